//go:build e2e

package unattended

import (
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

const (
	holdLength = 14 * 24 * time.Hour
	// keepsNotes writes its version into both kinds of data, once.
	keepsNotes = `for dir in "$SNAP_DATA" "$SNAP_COMMON"; do [ -e "$dir/note" ] || echo "$SNAP_VERSION" >"$dir/note"; done; ` + idles
	spoils     = `echo spoiled >"$SNAP_DATA/note"; echo spoiled >"$SNAP_COMMON/note"; exit 1`
)

type device struct{ *rig.Device }

func TestAWindowAndACleanUpOnSnapd(t *testing.T) {
	t.Parallel()
	d := device{rig.NewDevice(t, rig.ContainerOptions{}, "TZ=UTC", "WEBDM_PACKAGES_SETTLE=2s", "WEBDM_PACKAGES_PROBATION=3s")}
	d.Install(t, service("good", "1", keepsNotes).Pack(t))
	d.Install(t, service("bad", "1", keepsNotes).Pack(t))
	d.Offer(t, service("good", "2", keepsNotes).Pack(t), service("bad", "2", spoils).Pack(t))
	for _, name := range []string{"good", "bad"} {
		d.AwaitText(t, "/api/v2/packages/"+name, `"state":"ok"`, `"update_version":"2"`)
	}
	// Each step builds on the one before.
	_ = t.Run("the window", d.oneWindow) && t.Run("the clean-up", d.cleanUp) && t.Run("the end of the hold", d.holdEnds)
}

func (d device) oneWindow(t *testing.T) {
	// The agent has to see the window closed for a few seconds.
	opens := time.Now().UTC().Add(5 * time.Second).Truncate(time.Minute).Add(time.Minute)
	d.Run(t, "webdm", "updates", "window", windowFrom(opens))
	d.awaitOwnHold(t)
	expect(t, d.Run(t, "snap", "refresh", "--time", "--abs-time"), "hold: "+d.hold(t)[:len("2006-01-02T15:04")])

	var jobs []snapops.Job
	rig.Eventually(t, 4*time.Minute, func() error {
		time.Sleep(time.Second)
		jobs = nil
		rig.Must(t, d.Get("/api/v2/jobs", &jobs))
		ended := slices.ContainsFunc(jobs, func(job snapops.Job) bool {
			return job.Kind == string(snapops.UpgradeAll) && job.Status != snapops.JobRunning
		})
		return rig.Unless(ended, "the window has not run: %+v", jobs)
	})
	for _, job := range jobs {
		if slices.Contains([]snapops.Action{snapops.Upgrade, snapops.UpgradeAll}, snapops.Action(job.Kind)) && (job.CreatedAt.Before(opens) || job.By != "update window") {
			t.Errorf("the window opened at %s, and there is the job %+v", opens, job)
		}
	}
	d.expectRunning(t, "good", "2")
	d.expectRunning(t, "bad", "1")
	rig.Eventually(t, patience, func() error { return rig.Unless(len(d.notifications(t)) > 0, "there is no message") })
}

func (d device) cleanUp(t *testing.T) {
	var before client.Disk
	rig.Eventually(t, patience, func() error {
		before = d.disk(t)
		listed := slices.ContainsFunc(before.Leftovers, func(l snapops.Leftover) bool { return l.Package == "good" && l.Kind == "revision" && l.Name == "x1" })
		return rig.Unless(listed, "the leftovers are %+v", before.Leftovers)
	})
	expect(t, d.Run(t, "webdm", "clean"), "good", "x1")
	d.Run(t, "test", "-e", "/var/lib/snapd/snaps/good_x1.snap")

	d.Run(t, "webdm", "clean", "--yes")
	d.Shell(t, "test ! -e /var/lib/snapd/snaps/good_x1.snap; test ! -e /var/snap/good/x1")
	d.expectRunning(t, "good", "2")
	d.expectRunning(t, "bad", "1")
	after := d.disk(t)
	was, now := useOf(t, before, "good"), useOf(t, after, "good")
	if was.OldRevisions == 0 || now.OldRevisions != 0 || now.Code == 0 || now.Data == 0 || now.Data != was.Data || len(after.Leftovers) > 0 {
		t.Errorf("the disk had %+v, and has %+v", before, after)
	}
}

func (d device) holdEnds(t *testing.T) {
	// A new agent has to know its own hold, and what it has told.
	d.KillAgent(t)
	d.Run(t, "webdm", "updates", "window", "off")
	rig.Eventually(t, patience, func() error { return rig.Unless(d.hold(t) == "", "snapd is still held") })

	closed := windowFrom(time.Now().UTC().Add(12 * time.Hour))
	owners := time.Now().UTC().Add(3 * holdLength).Format(time.RFC3339)
	d.Run(t, "snap", "set", "system", "refresh.hold="+owners)
	d.Run(t, "webdm", "updates", "window", closed)
	d.AwaitText(t, "/api/v2/updates", `"snapd_held_until":"`+owners)
	d.Run(t, "webdm", "updates", "window", "off")
	time.Sleep(2 * time.Second)
	if hold := d.hold(t); hold != owners {
		t.Errorf("the owner's hold until %s has become %q", owners, hold)
	}

	told := d.notifications(t)
	if len(told) != 1 || told[0].Kind != "upgrade-undone" || told[0].Title != "A change to bad was undone" {
		t.Errorf("the messages are %+v", told)
	}
}

func windowFrom(opens time.Time) string {
	return opens.Format("Mon 15:04-") + opens.Add(10*time.Minute).Format("15:04")
}

// hold is snapd's own word, and empty if there is none.
func (d device) hold(t testing.TB) string {
	var system struct{ Refresh struct{ Hold string } }
	rig.Must(t, json.Unmarshal([]byte(d.Run(t, "snap", "get", "-d", "system")), &system))
	return system.Refresh.Hold
}

func (d device) awaitOwnHold(t testing.TB) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		hold := d.hold(t)
		until, _ := time.Parse(time.RFC3339, hold)
		return rig.Unless((time.Until(until)-holdLength).Abs() < time.Hour, "snapd is held until %q", hold)
	})
}

// expectRunning asks snapd and systemd, and wants the data that version 1 wrote.
func (d device) expectRunning(t testing.TB, name, version string) {
	t.Helper()
	const script = `snap list "$0" | awk 'NR == 2 { print $2 }'; systemctl is-active "snap.$0.main"; cat "/var/snap/$0/current/note" "/var/snap/$0/common/note"`
	if got, want := strings.Fields(d.Run(t, "sh", "-c", script, name)), []string{version, "active", "1", "1"}; !slices.Equal(got, want) {
		t.Errorf("the version, state and data of %s are %q, want %q", name, got, want)
	}
}

func (d device) notifications(t testing.TB) []client.Notification {
	return notifications(t, func(args ...string) *exec.Cmd { return d.Command("webdm", args...) })
}

func (d device) disk(t testing.TB) (disk client.Disk) {
	rig.Must(t, json.Unmarshal([]byte(d.Run(t, "webdm", "disk", "--json")), &disk))
	return disk
}

func useOf(t testing.TB, disk client.Disk, name string) snapops.DiskUse {
	t.Helper()
	i := slices.IndexFunc(disk.Snaps, func(use snapops.DiskUse) bool { return use.Package == name })
	if i < 0 {
		t.Fatalf("%s is not among %+v", name, disk.Snaps)
	}
	return disk.Snaps[i]
}
