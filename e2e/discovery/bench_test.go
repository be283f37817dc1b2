//go:build e2e

package discovery_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/e2e/rig"
)

// contestants returns a socket from which to ask the agent, and one for Avahi,
// by name. Each has a network of its own, so that neither works on the other's questions.
func contestants(b *testing.B, port int) map[string]socket {
	ours, theirs := rig.NewLAN(b), rig.NewLAN(b)
	startAgent(b, join(b, ours, 1), "webdm.local")
	newAvahi(b, join(b, theirs, 1), "host-name=avahi").start(b)
	askers := map[string]socket{}
	for name, phone := range map[string]*rig.Host{"webdm.local": join(b, ours, 2), "avahi.local": join(b, theirs, 2)} {
		openSocket(b, phone, "udp4", 0).awaitAddresses(b, name, dns.TypeA, v4(1))
		askers[name] = openSocket(b, phone, "udp4", port)
	}
	return askers
}

func BenchmarkOneShotAnswer(b *testing.B) {
	askers, times := contestants(b, 0), map[string][]time.Duration{}
	for range 1000 {
		for name, asker := range askers {
			time.Sleep(3 * time.Millisecond) // Both limit their rate.
			start := time.Now()
			if asker.ask(b, name, dns.TypeA) == nil {
				b.Fatalf("a question for %s got no answer", name)
			}
			times[name] = append(times[name], time.Since(start))
		}
	}
	reportAnswers(b, "Answer a one-shot mDNS query", times)
}

func BenchmarkMulticastAnswer(b *testing.B) {
	askers, times := contestants(b, 5353), map[string][]time.Duration{}
	for range 25 {
		for name, asker := range askers {
			// A record is multicast at most once a second, so wait for a quiet one.
			for asker.next(1100*time.Millisecond, func(*dns.Msg) bool { return true }) != nil {
			}
			query := question(name, dns.TypeA)
			query.Id = 0
			start := time.Now()
			if asker.send(b, query); asker.next(2*time.Second, states(v4(1), true)) == nil {
				b.Fatalf("a question for %s got no answer", name)
			}
			times[name] = append(times[name], time.Since(start))
		}
	}
	reportAnswers(b, "Answer a full resolver's mDNS query", times)
}

func reportAnswers(b *testing.B, what string, times map[string][]time.Duration) {
	webdm, avahi := rig.Median(times["webdm.local"]), rig.Median(times["avahi.local"])
	ratio := float64(webdm) / float64(avahi)
	rig.Figure{
		What: what, Ours: fmt.Sprintf("%d µs", webdm.Microseconds()),
		Peer: fmt.Sprintf("Avahi %d µs", avahi.Microseconds()), Result: fmt.Sprintf("%.2f×", ratio), Target: "≤ 1×", Met: ratio <= 1,
	}.Report(b)
}

// BenchmarkAppear times new devices from the launch of their process. Each first has to lose webdm.local.
func BenchmarkAppear(b *testing.B) {
	lan := rig.NewLAN(b)
	observer := startAgent(b, join(b, lan, 1), "webdm.local")
	var names []string
	var slowest time.Duration
	for n := 2; n <= 6; n++ {
		agent := newAgent(b, join(b, lan, n))
		names = append(names, fmt.Sprintf("webdm-%d.local", n))
		start := time.Now()
		rig.Start(b, agent.Command("serve"))
		awaitPeers(b, observer, names...)
		slowest = max(slowest, time.Since(start))
	}
	reportTime(b, "A new device shows in another's list (slowest of 5)", slowest, 3*time.Second)
}

func BenchmarkPowerCut(b *testing.B) {
	lan := rig.NewLAN(b)
	observer, victim := startAgent(b, join(b, lan, 1), "webdm.local"), startAgent(b, join(b, lan, 2), "webdm-2.local")
	awaitPeers(b, observer, "webdm-2.local")
	victim.Kill()
	start := time.Now()
	rig.Eventually(b, 5*time.Minute, func() error { return lists(observer) })
	reportTime(b, "A device that lost power leaves the list", time.Since(start), 2*time.Minute)
}

func reportTime(b *testing.B, what string, took, target time.Duration) {
	seconds := fmt.Sprintf("%.1f s", took.Seconds())
	rig.Figure{What: what, Ours: seconds, Result: seconds, Target: fmt.Sprintf("≤ %.0f s", target.Seconds()), Met: took <= target}.Report(b)
}
