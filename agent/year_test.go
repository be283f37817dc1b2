package agent_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"webdm/snapops"
)

// year runs the whole agent, with real snaps on the builtin engine, by a clock that is not real.
type year struct {
	unattended
	random *rand.Rand
	// bad has the versions that must not stay.
	bad map[string]bool
	// begun and ended are the numbers of the last jobs that were seen to.
	begun, ended, undone, cuts int
}

// inWindow says in its own way what "sat 23:00-03:30" means, which spans midnight and both changes of summer time.
func inWindow(t time.Time) bool {
	clock := t.Format("15:04")
	return t.Weekday() == time.Saturday && clock >= "23:00" || t.Weekday() == time.Sunday && clock < "03:30"
}

func (y *year) release(name string, week int) (version string, good bool) {
	version, script := strconv.Itoa(week+2), steady
	if good = y.random.IntN(3) > 0; !good {
		// Only the first writes anything, since that is kept until the owner deletes it.
		if script = []string{"exit 1", "exit 0"}[y.random.IntN(2)]; len(y.bad) == 0 {
			script = crashes
		}
		y.bad[name+version] = true
	}
	y.Offer(snap{Name: name, Version: version, Service: script})
	return version, good
}

// cut stops the agent wherever it is, and leaves what a boot that never shut down leaves.
func (y *year) cut() {
	y.Stop()
	y.clock.forget()
	y.checkNewJobs()
	writeFile(y.t, filepath.Join(y.Config.StateDir, "notify", "boot", "id"), "an earlier boot")
	y.clock.pass(time.Duration(y.random.IntN(300)) * time.Minute)
	y.cuts++
	y.Restart()
	y.finishJobs()
}

// journalled reads a job from disk, which works while the agent is down too.
func (y *year) journalled(number int) (job snapops.Job, found bool) {
	text, err := os.ReadFile(filepath.Join(y.Config.StateDir, "packages", "jobs", strconv.Itoa(number)+".json"))
	if err == nil {
		must(y.t, json.Unmarshal(text, &job))
	}
	return job, err == nil
}

// checkNewJobs looks at those that have begun since the clock last moved.
func (y *year) checkNewJobs() {
	for job, found := y.journalled(y.begun + 1); found; job, found = y.journalled(y.begun + 1) {
		if y.begun++; job.Kind == string(snapops.Upgrade) && !inWindow(y.clock.Now()) {
			y.t.Fatalf("%q began on %s", job.Summary, y.clock.Now().Format(time.UnixDate))
		}
	}
}

func (y *year) finishJobs() {
	for y.checkNewJobs(); y.ended < y.begun; y.checkNewJobs() {
		y.ended++
		job, err := y.WaitJob(y.t.Context(), strconv.Itoa(y.ended), nil)
		if must(y.t, err); job.RolledBack {
			y.undone++
		}
	}
}

func (y *year) step() {
	y.clock.pass(time.Duration(1+y.random.IntN(200)) * time.Minute)
	_, busy := y.journalled(y.begun + 1)
	switch luck := y.random.IntN(600); {
	case busy && luck < 50:
		time.Sleep(time.Duration(luck) * 4 * time.Millisecond) // So that it comes at any step of the job.
		y.cut()
	case busy:
		y.finishJobs()
	case luck == 0:
		y.cut()
	case luck < 3:
		y.clock.jump(time.Duration(y.random.IntN(60)-30) * time.Hour)
	case luck < 10:
		y.down.Store(luck < 5)
	}
}

// footprint leaves out the jobs and the audit trail, which take more than a year to reach their limits.
func (y *year) footprint() (files, jobs int, bytes int64) {
	for path, file := range filesUnder(y.t, y.Config.StateDir) {
		if strings.HasPrefix(path, "/packages/jobs/") {
			jobs++
		} else if !strings.Contains(path, "audit") {
			files, bytes = files+1, bytes+file[0]
		}
	}
	return files, jobs, bytes
}

func TestAYearWithNobodyLooking(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	must(t, err)
	y := &year{random: rand.New(rand.NewPCG(2027, 1)), bad: map[string]bool{}}
	y.unattended = startUnattended(t, setting(t, "packages.settle", "250ms", "updates.window", "sat 23:00-03:30", "disk.auto_clean", "true", "notify.heartbeat_url", ""))
	y.clock.jump(36 * time.Hour)
	y.clock.mu.Lock()
	y.clock.wall = y.clock.wall.In(berlin)
	y.clock.mu.Unlock()
	installRunning(t, y.Agent, "menu", "till")
	y.finishJobs()
	current, jobs := 0, 0
	var files [52]int
	var bytes [52]int64
	for week := range 52 {
		version, good := y.release("menu", week)
		if week%4 == 0 {
			y.release("till", week)
		}
		for end := time.Date(2027, 1, 11+7*week, 12, 0, 0, 0, berlin); y.clock.Now().Before(end); {
			y.step()
		}
		y.finishJobs()
		for _, name := range []string{"menu", "till"} {
			if p := packageOf(t, y.Agent, name); y.bad[name+p.Version] || p.Disabled || p.Health.State == snapops.HealthFailing {
				t.Fatalf("in week %d, %s stays at %s: %+v", week, name, p.Version, p.Health)
			}
		}
		if !good || packageOf(t, y.Agent, "menu").Version == version {
			current++
		}
		files[week], jobs, bytes[week] = y.footprint()
	}

	y.down.Store(false)
	y.until("every message has arrived", time.Hour, func() bool {
		return !strings.Contains(y.Call(y.Admin, "GET", "/api/v2/notifications", "").Body, `"waiting"`)
	})
	// A message that a cut interrupts comes again, with the same ID.
	distinct := func(kind string) int {
		ids := map[uint64]bool{}
		for _, message := range y.got(kind) {
			ids[message.ID] = true
		}
		return len(ids)
	}
	summary := fmt.Sprintf("%d bad releases, %d undone, %d reported; %d cuts, %d reported; %d weeks up to date\nfiles %v\nbytes %v",
		len(y.bad), y.undone, distinct("upgrade-undone"), y.cuts, distinct("power-cut"), current, files, bytes)
	t.Log(summary)
	// A cut or a jump can take a week's window away.
	if y.undone != distinct("upgrade-undone") || y.undone > len(y.bad) || y.undone < len(y.bad)*3/4 || y.cuts != distinct("power-cut") || y.cuts == 0 || current < 48 {
		t.Error("the year went wrong")
	}
	if slices.Min(files[44:]) > slices.Max(files[18:26]) || slices.Min(bytes[44:]) > slices.Max(bytes[18:26])*11/10 {
		t.Errorf("the disk still fills in the second half of the year, with %d of %d jobs kept", jobs, y.begun)
	}
	y.Call(y.Admin, "GET", "/api/v2/snapshots", "").Expect(200, "had written")
}
