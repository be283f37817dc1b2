//go:build e2e && signed

package signed

import (
	"testing"

	"webdm/snapops"
)

func wasUndone(job snapops.Job) bool { return job.RolledBack }

func wasKept(job snapops.Job) bool { return job.Status == snapops.JobDone && !job.RolledBack }

// expectUndone waits until the first revision serves its own data again, and will after a reboot too.
func (d device) expectUndone(s site) {
	d.t.Helper()
	d.awaitExternalJob(s.name, wasUndone)
	d.expectInstalled(s.name, "1.0 1 latest/stable")
	d.awaitPage(s, "first with the data of first")
	d.Run(d.t, "systemctl", "is-enabled", "snap."+s.name+".web.service")
	d.AwaitText(d.t, packages+s.name, `"version":"1.0"`, `"health":{"state":"ok"`)
}

func (d device) expectKept(s site) {
	d.t.Helper()
	d.awaitPage(s, "second with the data of first")
	d.AwaitText(d.t, packages+s.name, `"version":"2.0"`, `"health":{"state":"ok"`, `"probation_until"`)
	d.expectInstalled(s.name, "2.0 2 latest/stable")
}

func TestAnAutomaticRefreshThatCrashesIsUndoneAndNotRepeated(t *testing.T) {
	d, s := newDevice(t), site{"radio", 8101}
	d.installFromStore(s)
	d.release(s.crashing(t, "2.0"))
	d.AutoRefresh(t)
	d.expectUndone(s)

	// The other snap shows when the next automatic refresh is over.
	other := site{"clock", 8102}
	d.installFromStore(other)
	d.release(other.healthy(t, "2.0", "second"))
	d.AutoRefresh(t)
	d.expectKept(other)
	if refreshed := d.Shell(t, "snap watch --last=auto-refresh; snap tasks --last=auto-refresh | grep -c radio || true"); refreshed != "0\n" {
		t.Errorf("snapd went back to the revision that was undone")
	}
}

func TestOfTwoSnapsInOneAutomaticRefreshOnlyTheBadOneIsUndone(t *testing.T) {
	d, bad, good := newDevice(t), site{"radio", 8101}, site{"clock", 8102}
	d.installFromStore(bad)
	d.installFromStore(good)
	d.release(bad.crashing(t, "2.0"))
	d.release(good.healthy(t, "2.0", "second"))
	d.AutoRefresh(t)
	d.expectUndone(bad)
	d.expectKept(good)
	d.Shell(t, "snap changes | grep 'Auto-refresh.*clock.*radio'")
}

func TestASnapRefreshThatCrashesIsUndoneAndItsMendedRevisionIsTried(t *testing.T) {
	d, s := newDevice(t), site{"radio", 8101}
	d.installFromStore(s)
	d.release(s.crashing(t, "2.0"))
	d.Run(t, "snap", "refresh", "radio")
	d.expectUndone(s)

	d.checkForUpdates()
	if result := d.updateAll("radio"); result != "skipped" && result != "" {
		t.Errorf("update-all gave %q for the revision that was undone", result)
	}
	d.expectInstalled("radio", "1.0 1 latest/stable")

	d.release(s.healthy(t, "2.0", "mended"))
	d.checkForUpdates()
	var offered snapops.Package
	if d.Expect(t, 200, "GET", packages+"radio", "", &offered); !offered.UpdateAvailable || offered.UpdateRejected {
		t.Errorf("with a mended revision in the store, the package is %+v", offered)
	}
	if result := d.updateAll("radio"); result != snapops.JobDone {
		t.Errorf("update-all gave %q for the mended revision", result)
	}
	d.expectInstalled("radio", "2.0 3 latest/stable")
	d.awaitPage(s, "mended with the data of first")
}

func TestAGoodRefreshFromTheStoreIsKeptWhoeverBeganIt(t *testing.T) {
	d, ours, theirs := newDevice(t), site{"radio", 8101}, site{"clock", 8102}
	for _, s := range []site{ours, theirs} {
		d.installFromStore(s)
		d.release(s.healthy(t, "2.0", "second"))
	}
	if job := d.Change(t, "PATCH", "radio", ""); job.Version != "2.0" {
		t.Errorf("the job is %+v", job)
	}
	d.expectKept(ours)
	d.Run(t, "snap", "refresh", "clock")
	d.awaitExternalJob("clock", wasKept)
	d.expectKept(theirs)
}

func TestAnUpgradeFromTheStoreThatCrashesIsUndoneAndPassedOver(t *testing.T) {
	d, s := newDevice(t), site{"radio", 8101}
	d.installFromStore(s)
	d.release(s.crashing(t, "2.0"))
	if job := d.AwaitJob(t, d.Begin(t, "PATCH", "radio", ""), snapops.JobFailed); !job.RolledBack {
		t.Errorf("the job is %+v", job)
	}
	d.awaitPage(s, "first with the data of first")
	d.checkForUpdates()
	if result := d.updateAll("radio"); result != "skipped" && result != "" {
		t.Errorf("update-all gave %q for the revision that was undone", result)
	}
	d.expectInstalled("radio", "1.0 1 latest/stable")
}
