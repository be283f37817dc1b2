//go:build e2e

package fleetadmin_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/fleetadmin"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/fleet/link"
	"webdm/e2e/rig"
	"webdm/snapops"
)

// standIn has one snap, which takes any version at once and from nowhere. What it leaves out is never called for that.
type standIn struct {
	fleet.Manager
	version atomic.Value
}

func (*standIn) Engine() string                  { return "stand-in" }
func (*standIn) SetManaged(string, []string)     {}
func (*standIn) Jobs() []snapops.Job             { return nil }
func (*standIn) Job(string) (snapops.Job, error) { return snapops.Job{}, os.ErrNotExist }
func (*standIn) Catalog() []snapops.CatalogFile  { return nil }

func (s *standIn) Local(name string) (snapops.Package, bool) {
	version, _ := s.version.Load().(string)
	return snapops.Package{Name: name, Version: version, Revision: "x1", Unsigned: true, Health: snapops.Health{State: snapops.HealthOK}}, true
}

func (s *standIn) List(context.Context, snapops.Filter) ([]snapops.Package, snapops.StoreState, error) {
	hello, _ := s.Local("hello")
	return []snapops.Package{hello}, snapops.StoreNone, nil
}

func (s *standIn) Do(_ context.Context, request snapops.Request) (snapops.Job, error) {
	s.version.Store(request.Version)
	return snapops.Job{}, nil
}

func (*standIn) Wait(context.Context, string) (snapops.Job, error) {
	return snapops.Job{Kind: string(snapops.Upgrade), Status: snapops.JobDone}, nil
}

// scale is a NATS server with a group of devices, each with a connection and a fleet service of its own.
type scale struct {
	devices, version int
	admin            *fleetadmin.Admin
	monitor          string
	// bytes has what passed through the server for each device, in each rollout.
	bytes []float64
}

func newScale(b *testing.B, devices int) *scale {
	// Each device syncs its release, which on one shared disk would be all that is measured.
	dir, err := os.MkdirTemp("/dev/shm", "webdm-fleet")
	rig.Must(b, err)
	b.Cleanup(func() { _ = os.RemoveAll(dir) })
	server := rig.Start(b, exec.Command(rig.NATSServer(b), "-a", "127.0.0.1", "-p", "-1", "-m", "-1", "-js", "-sd", b.TempDir()))
	url := "nats://" + server.Await(b, `client connections on (\S+)`)[1]
	s := &scale{devices: devices, monitor: "http://" + server.Await(b, `http monitor on (\S+)`)[1]}
	s.admin, err = fleetadmin.Connect(agent.FleetConfig{URL: url})
	rig.Must(b, err)
	b.Cleanup(s.admin.Close)
	_, err = s.admin.Devices(b.Context())
	rig.Must(b, err)

	var services []*fleet.Service
	b.Cleanup(func() {
		var closing sync.WaitGroup
		for _, service := range services {
			closing.Go(func() { _ = service.Close() })
		}
		closing.Wait()
	})
	for i := range devices {
		name, engine := fmt.Sprint("till-", i), &standIn{}
		service := fleet.New(fleet.Options{
			Dir: filepath.Join(dir, name), Settings: link.Settings{URL: url, Group: "shops", Device: name}, Log: slog.New(slog.DiscardHandler), Events: events.NewHub(),
			Proxy: func() outbound.Settings { return outbound.Settings{} }, Snaps: func(context.Context) (fleet.Manager, error) { return engine, nil },
			Audit: func(string) {}, OnRelease: func() {},
		})
		rig.Must(b, service.Open())
		services = append(services, service)
	}
	rig.Eventually(b, 5*time.Minute, func() error {
		known, err := s.admin.Devices(b.Context())
		return rig.Unless(len(known) == devices, "%d devices have reported (%v)", len(known), err)
	})
	return s
}

func (s *scale) traffic(b *testing.B) float64 {
	response, err := http.Get(s.monitor + "/varz")
	rig.Must(b, err)
	defer response.Body.Close()
	var counters struct {
		In  float64 `json:"in_bytes"`
		Out float64 `json:"out_bytes"`
	}
	rig.Must(b, json.NewDecoder(response.Body).Decode(&counters))
	return counters.In + counters.Out
}

// rollOut gives the seconds until every device has reported the next version.
func (s *scale) rollOut(b *testing.B) float64 {
	s.version++
	before, began := s.traffic(b), time.Now()
	plan := fmt.Sprintf("group: shops\nstages: [100]\nsnaps: {hello: {version: \"%d\"}}\n", s.version)
	_, err := s.admin.Apply(b.Context(), strings.NewReader(plan), fleetadmin.ApplyOptions{})
	rig.Must(b, err)
	if tally, err := s.admin.Wait(b.Context(), "shops", fleetadmin.WaitOptions{}); err != nil || tally.Converged != s.devices {
		b.Fatalf("the rollout ended as %+v (%v)", tally, err)
	}
	seconds := time.Since(began).Seconds()
	s.bytes = append(s.bytes, (s.traffic(b)-before)/float64(s.devices))
	return seconds
}

func BenchmarkRollout(b *testing.B) {
	large, small := newScale(b, 5000), newScale(b, 500)
	times := rig.Compare(func() float64 { return large.rollOut(b) }, func() float64 { return small.rollOut(b) })
	rig.Figure{
		What: "A rollout to 5,000 devices with a stand-in engine", Ours: fmt.Sprintf("%.1f s", times.Ours), Peer: fmt.Sprintf("500 devices: %.1f s", times.Peer),
		Result: times.String(), Target: "≤ 10×", Met: times.Ratio <= 10,
	}.Report(b)
	next := func(s *scale) func() float64 {
		return func() (bytes float64) { bytes, s.bytes = s.bytes[0], s.bytes[1:]; return bytes }
	}
	bytes := rig.Compare(next(large), next(small))
	rig.Figure{
		What: "That rollout's traffic for each device", Ours: fmt.Sprintf("%.1f kB", bytes.Ours/1e3), Peer: fmt.Sprintf("500 devices: %.1f kB", bytes.Peer/1e3),
		Result: bytes.String(), Target: "≤ 1×", Met: bytes.Ratio < 1.005,
	}.Report(b)
}
