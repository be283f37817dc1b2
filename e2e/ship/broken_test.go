//go:build e2e

package ship

import (
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func TestABrokenWebdmIsUndone(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{})
	c.Install(t, rig.BusyBase(t, "core24"))
	c.Install(t, rig.Release(t, "1.0.0")+".snap")
	c.Shell(t, "snap connect webdm:snapd-control; snap set webdm packages.settle=1s packages.ready=15s")
	d := c.SignIn(t)
	d.Shell(t, "echo soup | webdm content put - menu.txt")
	isBack := func() {
		t.Helper()
		d.AwaitText(t, "/api/v2/agent", `"version":"1.0.0"`)
		if got := d.Expect(t, 200, "GET", "/healthz", "", nil) + d.Expect(t, 200, "GET", "/underlay/menu.txt", "", nil); got != "{\"status\":\"ok\"}\nsoup\n" {
			t.Errorf("the old version answers %q", got)
		}
		d.Run(t, "systemctl", "is-enabled", "snap.webdm.agent")
	}

	// The owner has only the API.
	d.CopyIn(t, rig.BrokenWebdm(t, "2.0.0", rig.CannotStart), "/var/snap/webdm/common/state/catalog/next.snap")
	d.AwaitText(t, "/api/v2/packages/webdm", `"update_version":"2.0.0"`)
	if job := d.AwaitJob(t, d.Begin(t, "PATCH", "webdm", ""), snapops.JobFailed); !strings.Contains(job.Error, "the new webdm does not work") {
		t.Errorf("the job is %+v", job)
	}
	isBack()
	d.AwaitText(t, "/api/v2/packages/webdm", `"update_rejected":true`)

	// The old agent is running again, as after a power cut, and must not answer for the new one.
	d.CopyIn(t, rig.BrokenWebdm(t, "2.0.2", rig.NeverAnswers), "/root/next.snap")
	var change string
	d.Outlive(t, "snap.webdm.agent", func() { change = d.Run(t, "snap", "install", "--dangerous", "--no-wait", "/root/next.snap") })
	if out, err := d.Command("snap", "watch", strings.TrimSpace(change)).CombinedOutput(); !strings.Contains(string(out), "the new webdm does not work") {
		t.Fatalf("the upgrade gave %s (%v)", out, err)
	}
	isBack()

	// snapd begins this one, and the power fails while it is judged.
	d.CopyIn(t, rig.BrokenWebdm(t, "2.0.1", rig.NeverAnswers), "/root/next.snap")
	d.Run(t, "snap", "install", "--dangerous", "--no-wait", "/root/next.snap")
	rig.Eventually(t, 2*time.Minute, func() error {
		return d.Command("grep", "-q", "spoiled", "/var/snap/webdm/common/state/auth/auth.db").Run()
	})
	d.Reboot(t)
	rig.Eventually(t, 3*time.Minute, func() error { return d.Get("/api/v2/agent", new(any)) })
	isBack()
}
