//go:build e2e

package snaps

import (
	"crypto/rand"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func TestLifeCycleOnSnapd(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{}, "WEBDM_PACKAGES_SETTLE=3s")
	d.AwaitText(t, "/api/v2/agent", `"engine":"snapd"`)
	t.Run("an upgrade that crashes is undone", func(t *testing.T) { crashingUpgrade(t, d) })
	t.Run("settings, interfaces and snapshots", func(t *testing.T) { settingsAndMore(t, d) })
}

func settingsAndMore(t *testing.T, d *rig.Device) {
	tuner := rig.Snap{
		Name:     "tuner",
		Services: map[string]string{"play": `echo "note: $(cat $SNAP_DATA/note)"; exec sleep 600`},
		Hooks:    map[string]string{"configure": `[ "$(snapctl get volume)" != 11 ] || { echo "volume goes up to 10" >&2; exit 1; }`},
		YAML:     "plugs:\n  system-observe:",
	}
	d.Offer(t, tuner.Pack(t))
	d.Run(t, "webdm", "install", "tuner")
	d.Shell(t, "echo first >/var/snap/tuner/current/note")
	d.Browse(t, "lifecycle.ts")
	if got := d.Shell(t, "snap get tuner volume; webdm get tuner volume; cat /var/snap/tuner/current/note"); got != "7\n7\nfirst\n" {
		t.Errorf("the setting and the data are %q", got)
	}
	if out, err := d.Command("webdm", "set", "tuner", "volume=11").CombinedOutput(); err == nil || !strings.Contains(string(out), "volume goes up to 10") {
		t.Errorf("a refused setting gave %s (%v)", out, err)
	}
	d.Shell(t, `webdm interfaces tuner | grep 'system-observe.*:system-observe'; webdm disconnect tuner:system-observe
		webdm interfaces tuner | grep 'system-observe.*not connected'`)

	// A refresh by name would override the hold, so update-all has to leave the snap out.
	tuner.Version = "2.0"
	d.Offer(t, tuner.Pack(t))
	d.Shell(t, "webdm hold tuner --for 2d; snap list tuner | grep held; webdm upgrade | grep 'tuner.*skipped.*held'")
	d.AwaitText(t, packages+"tuner", `"version":"1.0"`, `"held":true`, `"held_until"`)
	d.Shell(t, "webdm release tuner; webdm disable tuner; snap list tuner | grep disabled; webdm enable tuner")

	// Ubuntu Core makes no snapshot by itself, and neither does snapd with this option.
	d.Run(t, "snap", "set", "system", "snapshots.automatic.retention=no")
	d.Change(t, "DELETE", "tuner", "")
	var saved []snapops.Snapshot
	if d.Expect(t, 200, "GET", packages+"tuner/snapshots", "", &saved); len(saved) != 1 {
		t.Fatalf("the removal left the snapshots %+v", saved)
	}
	d.Shell(t, fmt.Sprintf("webdm install tuner; webdm snapshot restore tuner %d; webdm snapshot delete tuner %[1]d", saved[0].ID))
	d.AwaitText(t, packages+"tuner/logs?lines=5", "note: first")
	d.Shell(t, "webdm remove --purge tuner; test ! -e /var/snap/tuner; snap saved tuner 2>&1 | grep 'No snapshots'")
}

func TestStoreAndFaultsOnSnapd(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{})
	t.Run("changes begun elsewhere", func(t *testing.T) { changesBegunElsewhere(t, d) })
	t.Run("kills and restarts", func(t *testing.T) { killsAndRestarts(t, d) })
	t.Run("what a file needs", func(t *testing.T) { whatAFileNeeds(t, d) })
	t.Run("the store", func(t *testing.T) { theStore(t, d) })
	t.Run("a silent store", func(t *testing.T) { aSilentStore(t, d) })
}

// gated is a snap whose install waits in a hook until the test lets it go on.
func gated(t *testing.T, d *rig.Device, name string) (file string, awaitGate, release func()) {
	common := "/var/snap/" + name + "/common/"
	hook := "touch $SNAP_COMMON/waiting; until [ -e $SNAP_COMMON/go ]; do sleep 0.1; done"
	return rig.Snap{Name: name, Hooks: map[string]string{"install": hook}}.Pack(t),
		func() {
			rig.Eventually(t, time.Minute, func() error { return d.Command("test", "-e", common+"waiting").Run() })
		},
		func() { d.Run(t, "touch", common+"go") }
}

func changesBegunElsewhere(t *testing.T, d *rig.Device) {
	file, awaitGate, _ := gated(t, d, "stuck")
	d.CopyIn(t, file, "/root/stuck.snap")
	d.Run(t, "snap", "install", "--no-wait", "--dangerous", "/root/stuck.snap")
	awaitGate()
	d.AwaitText(t, packages+"stuck", `"status":"installing"`)
	var refusal struct{ Job string }
	d.Expect(t, 400, "POST", packages+"stuck/start", "", &refusal)
	d.Run(t, "webdm", "jobs", "cancel", refusal.Job)
	if job := d.AwaitJob(t, refusal.Job, snapops.JobCancelled); !job.External {
		t.Errorf("the job is %+v", job)
	}
	d.Expect(t, 404, "GET", packages+"stuck?installed_only=true", "", nil)

	d.Install(t, rig.Snap{Name: "by-hand"}.Pack(t))
	d.AwaitText(t, packages+"by-hand", `"status":"installed"`)
	d.AwaitText(t, "/api/v2/audit", `"who":"snapd"`, "by-hand")
	for _, needed := range []string{"snapd", rig.BaseSnap} {
		d.Expect(t, 400, "DELETE", packages+needed, "", nil)
	}
}

func killsAndRestarts(t *testing.T, d *rig.Device) {
	file, awaitGate, release := gated(t, d, "patient")
	d.Offer(t, file)
	id := d.Begin(t, "PUT", "patient", "")
	awaitGate()
	d.KillAgent(t)
	d.Expect(t, 400, "PUT", packages+"patient", "", nil)
	release()
	d.AwaitJob(t, id, snapops.JobDone)
	d.AwaitText(t, packages+"patient", `"status":"installed"`)
	var jobs []snapops.Job
	d.Expect(t, 200, "GET", "/api/v2/jobs?package=patient", "", &jobs)
	if changes := d.Run(t, "snap", "changes", "patient"); strings.Count(changes, "Install") != 1 || len(jobs) != 1 {
		t.Errorf("one install became the jobs %+v and the changes\n%s", jobs, changes)
	}

	// snapd aborts a hook when it stops, so that is this job's true outcome.
	file, awaitGate, _ = gated(t, d, "cut-off")
	d.Offer(t, file, rig.Snap{Name: "queued"}.Pack(t))
	id = d.Begin(t, "PUT", "cut-off", "")
	awaitGate()
	d.Run(t, "systemctl", "stop", "snapd.socket", "snapd")
	t.Cleanup(func() { d.Run(t, "systemctl", "start", "snapd.socket", "snapd") })
	queued := d.Begin(t, "PUT", "queued", "")
	d.AwaitText(t, "/api/v2/jobs/"+queued, `"status":"running"`, "restarting")
	d.AwaitText(t, packages+"?installed_only=true", "by-hand")
	d.Run(t, "systemctl", "start", "snapd.socket", "snapd")
	d.AwaitJob(t, queued, snapops.JobDone)
	if job := d.AwaitJob(t, id, snapops.JobFailed); !strings.Contains(job.Error, "aborted") {
		t.Errorf("the job is %+v", job)
	}
}

func whatAFileNeeds(t *testing.T, d *rig.Device) {
	d.Offer(t, rig.Snap{Name: "orphan", Base: "core99"}.Pack(t))
	if refusal := d.Expect(t, 400, "PUT", packages+"orphan", "", nil); !strings.Contains(refusal, "missing-base") || !strings.Contains(refusal, "core99") {
		t.Errorf("a missing base gave %s", refusal)
	}

	file := rig.Snap{Name: "forged"}.Pack(t)
	d.CopyIn(t, file, "/root/forged.snap")
	d.WriteFile(t, "/root/forged.assert", rig.ForgedAssertion(t, file))
	if out, err := d.Command("webdm", "install", "/root/forged.snap").CombinedOutput(); err == nil || !strings.Contains(string(out), "--unsigned") {
		t.Errorf("a file with no assertions gave %s (%v)", out, err)
	}
	if out, err := d.Command("webdm", "install", "/root/forged.snap", "/root/forged.assert").CombinedOutput(); err == nil || !strings.Contains(string(out), "signature") {
		t.Errorf("a bad signature gave %s (%v)", out, err)
	}
	d.AwaitText(t, packages+"forged", `"status":"uninstalled"`, `"error":"snapd does not accept`)
}

func theStore(t *testing.T, d *rig.Device) {
	noise := make([]byte, 1<<20)
	_, _ = rand.Read(noise)
	large := rig.Snap{Name: "large", Files: map[string]string{"noise": string(noise)}}.Pack(t)
	d.Store.Add(t, rig.StoreSnap{Name: "large", File: large, DownloadTime: time.Minute})
	d.Store.Add(t, rig.StoreSnap{Name: "radio", Summary: "Plays stations", Publisher: "acme", Featured: true, Channels: []string{"stable", "edge"}})
	d.KillAgent(t) // It remembers an empty store.

	d.AwaitText(t, packages, `"name":"radio"`, `"source":"store"`, "by-hand")
	d.AwaitText(t, packages+"?q=stations", `"name":"radio"`)
	d.AwaitText(t, packages+"radio.acme", `"vendor":"acme"`)
	d.AwaitText(t, packages+"radio/channels", "latest/edge", "latest/stable")
	d.Expect(t, 404, "PUT", packages+"radio.other", "", nil)
	d.Expect(t, 404, "PUT", packages+"unheard-of", "", nil)

	id := d.Begin(t, "PUT", "large", "")
	rig.Eventually(t, time.Minute, func() error {
		var p snapops.Package
		err := d.Get(packages+"large", &p)
		return rig.Unless(p.Status == "installing" && *p.DownloadProgress > 0 && *p.DownloadProgress < 100, "the package is %+v (%v)", p, err)
	})
	d.Shell(t, "systemctl kill --kill-whom=main --signal=KILL snapd; systemctl restart snapd")
	d.AwaitText(t, "/api/v2/jobs/"+id, `"status":"running"`, "Download")
	d.Expect(t, 202, "POST", "/api/v2/jobs/"+id+"/cancel", "", nil)
	d.AwaitJob(t, id, snapops.JobCancelled)

	// Nothing in the stand-in store is signed, so snapd fails what it has downloaded.
	failed := d.AwaitJob(t, d.Begin(t, "PUT", "radio", `{"channel":"edge"}`), snapops.JobFailed)
	d.AwaitText(t, packages+"radio", `"status":"uninstalled"`, `"failed_job":"`+failed.ID+`"`, "assertions")
}

func aSilentStore(t *testing.T, d *rig.Device) {
	d.Store.SetSilent(true)
	defer d.Store.SetSilent(false)
	d.Expect(t, 503, "PUT", packages+"never-asked", "", nil)
	answer := d.Shell(t, "curl -si -H 'Authorization: Bearer "+d.Token+"' "+rig.URL+packages+"?q=hand")
	if !strings.Contains(answer, "Webdm-Store: unreachable") || !strings.Contains(answer, `"name":"by-hand"`) {
		t.Errorf("a search answered %s", answer)
	}
	file := rig.Snap{Name: "offline"}.Pack(t)
	d.CopyIn(t, file, "/root/"+filepath.Base(file))
	d.Shell(t, "webdm install --unsigned /root/offline_1.0.snap; snap list offline")
	d.Browse(t, "silent.ts")
}
