package rdf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

func serialize(t testing.TB, dataset Dataset) string {
	t.Helper()
	dataset, err := dataset.Canonicalize(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	text, _ := io.ReadAll(dataset.NQuads())
	return string(text)
}

func parse(t testing.TB, text string) Dataset {
	t.Helper()
	dataset, err := ParseNQuads(strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return dataset
}

func canonical(t testing.TB, text string) string {
	t.Helper()
	return serialize(t, parse(t, text))
}

// randomGraph returns lines with a %[N]s for each blank node. Its edges follow permutations, which makes many nodes look alike.
func randomGraph(random *rand.Rand) (lines []string, nodes int) {
	nodes = 1 + random.IntN(6)
	node := func(i int) string { return fmt.Sprintf("%%[%d]s", i+1) }
	for range 1 + random.IntN(3) {
		graph := []string{"", "", "<a:g>", "<a:h>", "blank"}[random.IntN(5)]
		predicate, graphs := []string{"<a:p>", "<a:p>", "<a:q>"}[random.IntN(3)], random.Perm(nodes)
		for from, to := range random.Perm(nodes) {
			lines = append(lines, fmt.Sprintf("%s %s %s %s .", node(from), predicate, node(to), strings.Replace(graph, "blank", node(graphs[from]), 1)))
		}
	}
	for range random.IntN(2) {
		lines = append(lines, node(random.IntN(nodes))+` <a:name> "x\ty"@en .`)
	}
	return lines, nodes
}

func disguise(random *rand.Rand, lines []string, nodes int) string {
	var labels []any
	for _, number := range random.Perm(nodes) {
		labels = append(labels, fmt.Sprint([]string{"_:c14n", "_:b", "_:é"}[random.IntN(3)], number))
	}
	lines = append(lines[:len(lines):len(lines)], lines[random.IntN(len(lines))])
	random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	return fmt.Sprintf(strings.Join(lines, "\n"), labels...)
}

func TestLabelsAndOrderNeverMatter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		lines, nodes := randomGraph(random)
		first := disguise(random, lines, nodes)
		want := canonical(t, first)
		if last := fmt.Sprint("_:c14n", nodes-1, " "); !strings.Contains(want, last) {
			t.Fatalf("nodes were merged:\n%s\nbecame\n%s", first, want)
		}
		for _, text := range []string{want, disguise(random, lines, nodes), disguise(random, lines, nodes)} {
			if got := canonical(t, text); got != want {
				t.Fatalf("%s\nbecame\n%s\nbut\n%s\nbecame\n%s", first, want, text, got)
			}
		}
	}
}

func TestNodesThatDifferOnlyByGraphGetTheSameLabels(t *testing.T) {
	const square = "_:a <a:p> %[1]s <a:g> .\n_:a <a:p> %[2]s <a:h> .\n_:d <a:p> %[1]s <a:h> .\n_:d <a:p> %[2]s <a:g> .\n"
	if one, other := canonical(t, fmt.Sprintf(square, "_:b", "_:c")), canonical(t, fmt.Sprintf(square, "_:c", "_:b")); one != other {
		t.Errorf("got\n%s\nand\n%s", one, other)
	}
}

func TestCanonicalLabelsInTheInputAreOrdinary(t *testing.T) {
	if got := canonical(t, `_:c14n7 <a:p> "x" .`); got != "_:c14n0 <a:p> \"x\" .\n" {
		t.Errorf("got %s", got)
	}
	if got := canonical(t, "_:c14n0 <a:p> \"x\" .\n_:new <a:p> \"y\" ."); !strings.Contains(got, "_:c14n0") || !strings.Contains(got, "_:c14n1") {
		t.Errorf("two nodes became one:\n%s", got)
	}
}

func TestLinesSortByTheirBytes(t *testing.T) {
	want := "<a:s> <a:p> \"a\" .\n<a:s> <a:p> \"a\" <a:g> .\n<a:s> <a:p> \"a\"@en .\n<a:s> <a:p> \"\uE000\" .\n<a:s> <a:p> \"😀\" .\n"
	lines := strings.SplitAfter(want, "\n")
	if got := canonical(t, lines[4]+lines[2]+lines[3]+lines[1]+lines[0]); got != want {
		t.Errorf("got\n%s", got)
	}
}

func repeat(count int, line func(i int) string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

func chain(length int) string {
	return repeat(length, func(i int) string { return fmt.Sprintf("_:n%d <a:next> _:n%d .", i, i+1) })
}

func TestWorkIsLimited(t *testing.T) {
	clique := repeat(100, func(i int) string { return fmt.Sprintf("_:n%d <a:p> _:n%d .", i/10, i%10) })
	for name, text := range map[string]string{"a clique": clique, "a long chain": chain(20_000)} {
		if _, err := parse(t, text).Canonicalize(t.Context()); !errors.Is(err, ErrTooComplex) {
			t.Errorf("%s gave %v", name, err)
		}
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if _, err := parse(t, clique).Canonicalize(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("a request that ended gave %v", err)
	}
	twins := repeat(20_000, func(i int) string { return fmt.Sprintf("_:a%d <a:p> _:b%[1]d .", i) })
	for _, ordinary := range []string{chain(300), twins} {
		if got := canonical(t, ordinary); strings.Count(got, "\n") != strings.Count(ordinary, "\n") {
			t.Errorf("statements were lost")
		}
	}
	crowd := repeat(maxBlankNodes+1, func(i int) string { return fmt.Sprintf("_:n%d <a:p> <a:o> .", i) })
	if _, err := parse(t, crowd).Canonicalize(t.Context()); !errors.Is(err, ErrTooLarge) {
		t.Errorf("too many blank nodes gave %v", err)
	}
}

// BenchmarkCanonicalize goes from text to text, on the file that e2e/underlay also gives to a peer.
func BenchmarkCanonicalize(b *testing.B) {
	text, err := os.ReadFile(os.Getenv("BENCH_NQUADS"))
	if err != nil {
		b.Fatalf("BENCH_NQUADS must name a file: %v", err)
	}
	input := string(text)
	var output bytes.Buffer
	for b.Loop() {
		dataset, err := parse(b, input).Canonicalize(b.Context())
		if err != nil {
			b.Fatal(err)
		}
		output.Reset()
		_, _ = output.ReadFrom(dataset.NQuads())
	}
}
