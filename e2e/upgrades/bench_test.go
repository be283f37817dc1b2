//go:build e2e

package upgrades

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

// downtime asks for the page every 10 ms while change runs, and gives the time from the last answer of one version to the first of the next.
func (s *subject) downtime(version string, change func()) time.Duration {
	gap := make(chan time.Duration, 1)
	go func() {
		for last := time.Now(); s.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			if page, _ := s.fetch(s.port); strings.Contains(page, "version="+version+" ") {
				gap <- time.Since(last)
				return
			} else if strings.HasPrefix(page, "200 ") {
				last = time.Now()
			}
		}
	}()
	change()
	return <-gap
}

func BenchmarkUpgrades(b *testing.B) {
	s := newSubject(b, rig.NewDevice(b, rig.ContainerOptions{}), true)
	s.healthy()
	s.Shell(b, fmt.Sprintf("head -c 5M /dev/urandom >%s; head -c 5M /dev/urandom >%s", s.dir("current/big"), s.dir("common/big")))

	var returns []time.Duration
	for round := range 3 {
		broken, began := s.put(s.version(fmt.Sprint("1.", round), "exit 1")), time.Now()
		id := strings.TrimSpace(s.Run(b, "webdm", "install", "--no-wait", "--unsigned", broken))
		s.nextUndoing()
		s.shows("version=1 ")
		returns = append(returns, time.Since(began))
		s.AwaitJob(b, id, snapops.JobFailed)
	}
	slowest := slices.Max(returns).Round(100 * time.Millisecond)
	rig.Figure{What: "From asking for a version that exits at once until the old one serves, slowest of 3", Ours: slowest.String(),
		Result: slowest.String(), Target: "< 20 s", Met: slowest < 20*time.Second}.Report(b)

	var ours, theirs []time.Duration
	upgrades := []func(version, file string){func(version, file string) {
		ours = append(ours, s.downtime(version, func() { s.Run(b, "webdm", "install", "--unsigned", file) }))
		s.Run(b, "webdm", "keep", s.name)
	}, func(version, file string) {
		// With the agent away, none of its work is counted against the peer.
		s.Run(b, "systemctl", "stop", "webdm")
		theirs = append(theirs, s.downtime(version, func() { s.Run(b, "snap", "install", "--dangerous", file) }))
		s.Run(b, "systemctl", "start", "webdm")
		s.becomes(`"probation_until"`, `"status":"installed"`)
	}}
	for round := range 8 {
		for turn, upgrade := range upgrades {
			version := fmt.Sprint(2+round, ".", turn)
			upgrade(version, s.put(s.version(version, s.serves())))
		}
		slices.Reverse(upgrades)
	}
	mine, peers := rig.Median(ours).Round(time.Millisecond), rig.Median(theirs).Round(time.Millisecond)
	ratio := float64(mine) / float64(peers)
	rig.Figure{What: "Downtime of a good upgrade with 10 MB of data, median of 8", Ours: mine.String(), Peer: "snap install " + peers.String(),
		Result: fmt.Sprintf("%.2f×", ratio), Target: "≤ 1.25×", Met: ratio <= 1.25}.Report(b)
}
