//go:build e2e

package rig

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Figure is one row of the table that `make bench` prints.
type Figure struct {
	// What was measured; Ours and Peer with their units, the peer by name.
	What, Ours, Peer string
	// Result is what Target is about, usually a ratio.
	Result, Target string
	Met            bool
}

// Report adds the row to the table. A missed target is reported, not failed.
func (f Figure) Report(t testing.TB) {
	t.Helper()
	verdict := map[bool]string{true: "met", false: "**missed**"}[f.Met]
	if f.Target == "" {
		verdict = ""
	}
	row := "| " + strings.Join([]string{f.What, f.Ours, f.Peer, f.Result, f.Target, verdict}, " | ") + " |"
	t.Log(row)
	if path := os.Getenv("BENCH_TABLE"); path != "" {
		table, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
		Must(t, err)
		defer table.Close()
		_, err = fmt.Fprintln(table, row)
		Must(t, err)
	}
}

// Median gives the middle value, or the upper of the two in the middle.
func Median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

// MedianOf measures that many times, and gives the Median.
func MedianOf[T cmp.Ordered](rounds int, measure func() T) T {
	values := make([]T, rounds)
	for i := range values {
		values[i] = measure()
	}
	return Median(values)
}

// Rounds is how often each side of a comparison is measured.
const Rounds = 5

// Comparison is the medians of two sides, and of their ratio in each round, with the lowest and the highest of those ratios.
type Comparison struct{ Ours, Peer, Ratio, Lowest, Highest float64 }

// Compare measures the two in turns, and lets each go first in every other round.
func Compare(ours, peer func() float64) Comparison {
	var own, other, ratios [Rounds]float64
	for i := range Rounds {
		if i%2 == 0 {
			own[i], other[i] = ours(), peer()
		} else {
			other[i], own[i] = peer(), ours()
		}
		ratios[i] = own[i] / other[i]
	}
	return Comparison{Median(own[:]), Median(other[:]), Median(ratios[:]), slices.Min(ratios[:]), slices.Max(ratios[:])}
}

// String gives the ratio with its spread, for a Figure's Result.
func (c Comparison) String() string {
	return fmt.Sprintf("%.2f× (%.2f to %.2f)", c.Ratio, c.Lowest, c.Highest)
}

// Wrk loads url from host for three seconds, and returns the requests a second.
// Any answer but a success ends the test.
func Wrk(t testing.TB, host *Host, connections int, url string, headers ...string) float64 {
	t.Helper()
	Need(t, "wrk", "wrk")
	args := []string{"-t1", "-d3s", "--timeout=10s", "-c", strconv.Itoa(connections), url}
	for _, header := range headers {
		args = append(args, "-H", header)
	}
	report := Output(t, host.Command("wrk", args...))
	match := regexp.MustCompile(`Requests/sec:\s+([\d.]+)`).FindStringSubmatch(report)
	if match == nil || strings.Contains(report, "Non-2xx") {
		t.Fatalf("wrk saw failures:\n%s", report)
	}
	rate, err := strconv.ParseFloat(match[1], 64)
	Must(t, err)
	return rate
}
