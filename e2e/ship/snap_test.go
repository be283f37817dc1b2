//go:build e2e

package ship

import (
	"strings"
	"testing"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func TestTheSnap(t *testing.T) {
	t.Parallel()
	first, second := rig.Release(t, "1.0.0")+".snap", rig.Release(t, "1.0.1")+".snap"
	c := rig.NewContainer(t, rig.ContainerOptions{})
	c.Install(t, rig.BusyBase(t, "core24"))
	c.Install(t, first)
	d := c.SignIn(t)

	// The doctor's fixes are the commands that connect the plugs.
	findings, _ := d.Command("webdm", "doctor").Output()
	if !strings.Contains(string(findings), "fix: sudo snap connect webdm:snapd-control") {
		t.Fatalf("the doctor printed %s", findings)
	}
	d.Shell(t, rig.ConnectPlugs+"; webdm doctor | grep 'every plug that webdm needs is connected'")

	if out, err := d.Command("snap", "set", "webdm", "packages.settle=soon").CombinedOutput(); err == nil || !strings.Contains(string(out), "packages.settle cannot be") {
		t.Errorf("a bad setting gave %s (%v)", out, err)
	}
	// The snap has a /boot of its own, and has to find the machine's. The next change restarts it.
	d.WriteFile(t, "/boot/firmware/webdm-recovery.txt", "code: from the card\n")
	d.Run(t, "snap", "set", "webdm", "packages.settle=2s", "allowed-hosts=till.example")
	d.AwaitUp(t)
	d.Shell(t, "curl -f -H 'Host: till.example' "+rig.URL+"/healthz")

	d.AwaitText(t, "/api/v2/audit", "opened a way in for one admin")

	d.AwaitText(t, "/api/v2/agent", `"engine":"snapd"`, `"version":"1.0.0"`)
	d.MainJob(t, "snapd", rig.BareBase(t))
	d.Expect(t, 400, "DELETE", "/api/v2/packages/webdm", "", nil)

	d.Browse(t, "itself.ts", "SNAP_FILE="+second)
	d.AwaitText(t, "/api/v2/agent", `"version":"1.0.1"`)
	var jobs []snapops.Job
	d.Expect(t, 200, "GET", "/api/v2/jobs?package=webdm", "", &jobs)
	// The new agent answers while its hook is still judging it.
	if last := d.AwaitJob(t, jobs[0].ID, snapops.JobDone); last.Version != "1.0.1" {
		t.Errorf("webdm's own jobs are %+v", jobs)
	}
}
