package agent_test

import (
	"encoding/json"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

// inbox is a JSON webhook, which also counts heartbeats.
type inbox struct {
	*httptest.Server
	down     atomic.Bool
	beats    atomic.Int32
	mu       sync.Mutex
	messages []client.Notification
}

func startInbox(t *testing.T) *inbox {
	in := new(inbox)
	in.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var message client.Notification
		switch {
		case in.down.Load():
			panic(http.ErrAbortHandler)
		case r.Method == http.MethodGet:
			in.beats.Add(1)
		case json.NewDecoder(r.Body).Decode(&message) != nil:
			w.WriteHeader(http.StatusBadRequest)
		default:
			in.mu.Lock()
			defer in.mu.Unlock()
			in.messages = append(in.messages, message)
		}
	}))
	t.Cleanup(in.Close)
	return in
}

func setting(t *testing.T, namesAndValues ...string) func(*agent.Config) {
	return func(config *agent.Config) {
		for pair := range slices.Chunk(namesAndValues, 2) {
			must(t, config.Set(pair[0], pair[1]))
		}
	}
}

func (in *inbox) got(kind string) []client.Notification {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(in.messages), func(m client.Notification) bool { return m.Kind != kind })
}

// unattended is an agent whose window opens an hour after its clock starts.
type unattended struct {
	*agenttest.Agent
	*inbox
	t     *testing.T
	clock *fakeClock
}

func startUnattended(t *testing.T, changes ...func(*agent.Config)) unattended {
	t.Parallel()
	u := unattended{t: t, inbox: startInbox(t), clock: newFakeClock(time.Date(2027, 1, 3, 1, 0, 0, 0, time.UTC))}
	usual := setting(t, "updates.window", "Sun 02:00-04:00", "packages.settle", "1s", "packages.probation", "0s",
		"notify.url", u.inbox.URL+"/hooks/secret", "notify.heartbeat_url", u.inbox.URL+"/ping/secret")
	u.Agent = agenttest.Start(t, append([]func(*agent.Config){u.clock.use, usual}, changes...)...)
	return u
}

// until lets time pass in steps, with real time between them.
func (u unattended) until(what string, step time.Duration, holds func() bool) {
	u.t.Helper()
	agenttest.Eventually(u.t, what, func() bool {
		u.clock.pass(step)
		return holds()
	})
}

func (u unattended) awaitJobs() []snapops.Job {
	u.t.Helper()
	for {
		jobs, err := u.Jobs(u.t.Context())
		must(u.t, err)
		running := slices.IndexFunc(jobs, func(job snapops.Job) bool { return job.Status == snapops.JobRunning })
		if running < 0 {
			return jobs
		}
		_, err = u.WaitJob(u.t.Context(), jobs[running].ID, nil)
		must(u.t, err)
	}
}

func (u unattended) expectVersions(want string) {
	u.t.Helper()
	u.awaitJobs()
	installed, _, err := u.Packages(u.t.Context(), snapops.Filter{InstalledOnly: true})
	must(u.t, err)
	var got []string
	for _, p := range installed {
		got = append(got, p.Name+p.Version)
	}
	if strings.Join(got, " ") != want {
		u.t.Fatalf("at %s the snaps are %v, want %s", u.clock.Now(), got, want)
	}
}

func (u unattended) offerNext(names ...string) {
	for _, name := range names {
		u.Offer(snap{Name: name, Version: "2", Service: steady})
	}
}

func TestTheWindowGoesByEachSnapsMode(t *testing.T) {
	u := startUnattended(t)
	installRunning(t, u.Agent, "asked", "auto", "held")
	must(t, u.SetUpdateMode(t.Context(), "asked", " Notify"))
	must(t, u.SetUpdateMode(t.Context(), "held", "hold"))
	u.Call(u.Admin, "PUT", packagesPath+"auto/updates", `{"mode":"sometimes"}`).Expect(400, "automatic, notify or hold")
	u.offerNext("asked", "auto", "held")
	u.clock.pass(59 * time.Minute)
	u.expectVersions("asked1 auto1 held1")
	u.clock.pass(time.Minute)
	u.expectVersions("asked1 auto2 held1")
	u.until("the owner is told", time.Minute, func() bool { return len(u.got("update-waits")) > 0 })
	if told := u.got("update-waits"); len(told) != 1 || told[0].Title != "asked has an update" {
		t.Errorf("the owner was told %v", told)
	}
	must(t, u.SetUpdateMode(t.Context(), "held", "automatic"))
	u.clock.jump(7*24*time.Hour - u.clock.Now().Sub(time.Date(2027, 1, 3, 2, 0, 0, 0, time.UTC)))
	u.clock.pass(time.Minute)
	u.expectVersions("asked1 auto2 held2")
}

func TestNoUpgradeStartsOnceTheWindowHasClosed(t *testing.T) {
	u := startUnattended(t, settling(time.Minute))
	installRunning(t, u.Agent, "first", "second")
	u.offerNext("first", "second")
	u.clock.pass(time.Hour)
	awaitWatch(t, u.Agent, "first")
	u.clock.pass(2 * time.Hour)
	must(t, u.Keep(t.Context(), "first"))
	u.expectVersions("first2 second1")
}

func TestWithNoWindowNothingIsUpgraded(t *testing.T) {
	u := startUnattended(t)
	u.Call(u.Admin, "PATCH", "/api/v2/updates", `{"window":"someday"}`).Expect(400, "not a day of the week")
	u.Call(u.Admin, "PATCH", "/api/v2/updates", `{"window":"Off"}`).Expect(200, `"window":""`)
	installRunning(t, u.Agent, "clock")
	u.offerNext("clock")
	for range 8 * 24 {
		u.clock.pass(time.Hour)
	}
	u.expectVersions("clock1")
	u.Call(u.Admin, "PATCH", "/api/v2/updates", `{"window":""}`).Expect(200, `"window":"sun 02:00-04:00"`, `"from":"setting"`)
}

func TestMessagesWaitOnDiskAndHoldNoSecret(t *testing.T) {
	u := startUnattended(t)
	u.clock.pass(time.Minute)
	u.down.Store(true)
	code, err := u.NewPairingCode(t.Context(), []string{"admin"})
	must(t, err)
	pairWith(u.Agent, code.Code).Expect(201)
	shown := func() string { return u.Call(u.Admin, "GET", "/api/v2/notifications", "").Expect(200).Body }
	u.until("sending fails", time.Minute, func() bool { return strings.Contains(shown(), `"error":`) })
	failedTest := u.Call(u.Admin, "POST", "/api/v2/notifications/test", "").Expect(502).Body
	if all := shown() + failedTest + u.Call(u.Admin, "GET", "/api/v2/doctor", "").Body; strings.Contains(all, "secret") || !strings.Contains(all, `"waiting"`) {
		t.Errorf("the agent shows %s", all)
	}
	u.Stop()
	u.clock.forget()
	u.down.Store(false)
	u.Restart()
	u.until("the message arrives", time.Minute, func() bool { return len(u.got("admin-paired")) == 1 })
	if cuts := u.got("power-cut"); len(cuts) > 0 {
		t.Errorf("a clean stop was taken for a power cut: %v", cuts)
	}
}

func TestAFailingSnapIsReportedOnceAndStopsTheHeartbeat(t *testing.T) {
	u := startUnattended(t)
	u.Install(site(t, "1", ""))
	u.Call(u.Admin, "PUT", packagesPath+"site/health", `{"url":"/"}`).Expect(204)
	awaitPackage(t, u.Agent, "site", "answers 200")
	u.until("the heart beats", 5*time.Minute, func() bool { return u.beats.Load() > 0 })
	writeFile(t, siteFile(u.Agent, "x1/status-"), "500")
	u.Call(u.Admin, "PUT", packagesPath+"site/health", `{"url":"/?again"}`).Expect(204)
	u.until("the failure is told", time.Minute, func() bool { return len(u.got("snap-failing")) > 0 })
	beats := u.beats.Load()
	for range 100 {
		u.clock.pass(5 * time.Minute)
	}
	if u.beats.Load() != beats || len(u.got("snap-failing")) != 1 {
		t.Errorf("a failing device sent %d heartbeats and %d messages", u.beats.Load()-beats, len(u.got("snap-failing")))
	}
	writeFile(t, siteFile(u.Agent, "x1/status-"), "200")
	u.Call(u.Admin, "PUT", packagesPath+"site/health", `{"url":"/"}`).Expect(204)
	u.until("the recovery is told", time.Minute, func() bool { return len(u.got("snap-failing-over")) == 1 && u.beats.Load() > beats })
}

func TestCleaningSparesWhatIsNeeded(t *testing.T) {
	u := startUnattended(t, setting(t, "packages.probation", "1h"))
	installRunning(t, u.Agent, "clock")
	u.Offer(snap{Name: "spare", Version: "1"}, snap{Name: "spare", Version: "2"})
	upgradeTo := func(version string) {
		u.Offer(snap{Name: "clock", Version: version, Service: steady})
		u.Run(snapops.Request{Action: snapops.Upgrade, Package: "clock"})
	}
	expectLeftovers := func(want ...string) {
		t.Helper()
		disk, err := u.Disk(t.Context())
		must(t, err)
		var got []string
		for _, left := range disk.Leftovers {
			if left.Kind != "snapshot" {
				got = append(got, left.Kind+" "+left.Package+left.Version)
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("the leftovers are %q, want %q", got, want)
		}
	}
	upgradeTo("2")
	expectLeftovers("file spare1")
	must(t, u.Keep(t.Context(), "clock"))
	u.Offer(snap{Name: "clock", Version: "3", Service: steady})
	u.Call(u.Admin, "PATCH", "/api/v2/updates", `{"window":"off"}`).Expect(200)
	u.clock.pass(24 * time.Hour)
	expectLeftovers("revision clock1", "file clock1", "file spare1")
	if job := finish(u.Agent, u.Call(u.Admin, "POST", "/api/v2/disk/clean", "")); job.Status != snapops.JobDone {
		t.Fatalf("the clean-up ended as %+v", job)
	}
	expectLeftovers()
	u.Call(u.Admin, "GET", "/api/v2/catalog", "").Expect(200, "clock_2.snap", "clock_3.snap", "spare_2.snap")
	upgradeTo("3")
	awaitLog(t, u.Agent, "clock", "data: 2")
}

// filesUnder gives each file's size and the time of its last change, and the same for each folder.
func filesUnder(t *testing.T, dir string) map[string][2]int64 {
	files := map[string][2]int64{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil //nolint:nilerr // It has just been deleted.
		}
		if info, err := entry.Info(); err == nil {
			files[strings.TrimPrefix(path, dir)] = [2]int64{info.Size(), info.ModTime().UnixNano()}
		}
		return nil
	}))
	return files
}

func TestAnIdleMonthWritesNothing(t *testing.T) {
	u := startUnattended(t, setting(t, "disk.auto_clean", "true"))
	installRunning(t, u.Agent, "clock")
	u.awaitJobs()
	// The note of what works is taken a moment after the install, by the real clock.
	agenttest.Eventually(t, "the snap is noted", func() bool { return filesUnder(t, u.Config.StateDir)["/packages/notes.json"][0] > 0 })
	u.clock.pass(time.Minute)
	before := filesUnder(t, u.Config.StateDir)
	for range 30 * 24 {
		u.clock.pass(time.Hour)
	}
	if after := filesUnder(t, u.Config.StateDir); !reflect.DeepEqual(before, after) || u.beats.Load() < 30*24 {
		t.Errorf("with %d heartbeats, the files went from\n%v to\n%v", u.beats.Load(), before, after)
	}
}
