//go:build e2e

package fleet

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// The time runs from the command to its end, and holds the 2 s for which each agent watches the new version.
func BenchmarkConverge(b *testing.B) {
	seconds := map[int]float64{}
	for _, agents := range []int{10, 100} {
		b.Run(fmt.Sprint(agents), func(b *testing.B) {
			f := newFleet(b, 3, agents)
			f.pushHello(b, "1.0", runs)
			rig.Output(b, f.apply(hello("1.0", ""), "--wait"))
			f.pushHello(b, "2.0", runs)
			began := time.Now()
			expect(b, rig.Output(b, f.apply(hello("2.0", ""), "--wait")), fmt.Sprint(agents, " converged"))
			seconds[agents] = time.Since(began).Seconds()
		})
	}
	rig.Figure{
		What: "Upgrade a fleet of 100 agents, with a 2 s health watch", Ours: fmt.Sprintf("%.1f s", seconds[100]), Peer: fmt.Sprintf("10 agents: %.1f s", seconds[10]),
		Result: fmt.Sprintf("%.1f×", seconds[100]/seconds[10]), Target: "≤ 10×", Met: seconds[100] <= 10*seconds[10],
	}.Report(b)
}

// Loopback's counter has both directions, with their IP and TCP headers. A wake-up causes the same exchange as a heartbeat.
func BenchmarkIdleTraffic(b *testing.B) {
	f := newFleet(b, 1, 1)
	f.pushHello(b, "1.0", runs)
	rig.Output(b, f.apply(hello("1.0", ""), "--wait"))
	during := func(work func(), wait time.Duration) float64 {
		counter := func() float64 {
			var links []struct {
				Stats64 struct{ Rx struct{ Bytes float64 } }
			}
			rig.Must(b, json.Unmarshal([]byte(f.host.IP(b, "-json", "-stats", "link", "show", "lo")), &links))
			return links[0].Stats64.Rx.Bytes
		}
		time.Sleep(3 * time.Second)
		before := counter()
		work()
		time.Sleep(wait)
		return counter() - before
	}
	const day, quiet = 24 * time.Hour, 4 * time.Minute
	pings := during(func() {}, quiet)
	owner := f.connect(b, "owner", "owner")
	heartbeat := during(func() { rig.Must(b, owner.Publish("webdm.wake", nil)) }, 2*time.Second)
	perDay := pings*float64(day/quiet) + heartbeat*float64(day/client.FleetHeartbeat)
	rig.Figure{
		What: "A day's traffic of an idle device in a fleet, without TLS", Ours: fmt.Sprintf("%.0f kB", perDay/1e3),
		Peer: fmt.Sprintf("the pings of NATS alone: %.0f kB", pings*float64(day/quiet)/1e3), Result: fmt.Sprintf("%.1f kB a heartbeat", heartbeat/1e3),
	}.Report(b)
}
