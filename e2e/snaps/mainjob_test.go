//go:build e2e

// Package snaps tests snap management on real snapd and systemd.
package snaps

import (
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

const packages = "/api/v2/packages/"

func fetchPage(host *rig.Host, url string) (string, error) {
	response, err := host.HTTP().Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	return string(page), err
}

func awaitPage(t *testing.T, host *rig.Host, url, text string) {
	t.Helper()
	rig.Eventually(t, time.Minute, func() error {
		page, err := fetchPage(host, url)
		return rig.Unless(strings.Contains(page, text), "%s shows %q (%v), want %q", url, page, err, text)
	})
}

func TestBuiltinEngineOnSystemd(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{NoSnapd: true}, "WEBDM_PACKAGES_SETTLE=3s")
	d.AwaitText(t, "/api/v2/agent", `"engine":"builtin"`)
	t.Run("an upgrade that crashes is undone", func(t *testing.T) { crashingUpgrade(t, d) })
	t.Run("name and time", func(t *testing.T) { nameAndTime(t, d) })

	d.Expect(t, 204, "POST", "/api/v2/device/reboot", "", nil)
	awaitExit(t, d)
	d.Reboot(t)
	awaitPage(t, d.API.Host, "http://127.0.0.1:8123/note", "1.0")
	d.AwaitText(t, "/api/v2/device", `"hostname":"till-7"`)
	d.AwaitText(t, "/api/v2/audit", "rebooted the device")
	d.Run(t, "webdm", "device", "poweroff")
	awaitExit(t, d)
}

func awaitExit(t *testing.T, d *rig.Device) {
	t.Helper()
	select {
	case <-d.Exited():
	case <-time.After(2 * time.Minute):
		t.Fatal("the device did not shut down")
	}
}

func nameAndTime(t *testing.T, d *rig.Device) {
	d.Expect(t, 400, "PATCH", "/api/v2/device", `{"timezone":"Mars/Olympus"}`, nil)
	d.Expect(t, 400, "PATCH", "/api/v2/device", `{"hostname":"a b"}`, nil)
	d.Run(t, "webdm", "device", "hostname", " Till-7")
	d.Run(t, "webdm", "device", "timezone", "america/new york")
	if got := d.Shell(t, "hostnamectl hostname; timedatectl show --value -p Timezone"); got != "till-7\nAmerica/New_York\n" {
		t.Errorf("systemd says %q", got)
	}
	d.AwaitText(t, "/api/v2/device/time", `"timezone":"America/New_York"`)

	// A unit that only sleeps is enough of a time service for timedated.
	d.WriteFile(t, "/etc/systemd/system/tick.service", "[Service]\nExecStart=/bin/sleep 600\n[Install]\nWantedBy=multi-user.target\n")
	d.WriteFile(t, "/etc/systemd/ntp-units.d/10-tick.list", "tick.service\n")
	d.Shell(t, "systemctl daemon-reload; systemctl stop systemd-timedated; webdm device ntp on")
	d.AwaitText(t, "/api/v2/device/time", `"ntp":true`)
	d.Run(t, "systemctl", "is-active", "tick")
}

// crashingUpgrade leaves "counter" 1.0 serving on a port that it does not declare.
func crashingUpgrade(t *testing.T, d *rig.Device) {
	const serves = `[ -e $SNAP_DATA/note ] || echo $SNAP_VERSION >$SNAP_DATA/note; exec busybox httpd -f -p 8123 -h $SNAP_DATA`
	const crashes = `echo spoiled >$SNAP_DATA/note; sleep 2; echo "cannot read the database"; exit 1`
	d.Offer(t, rig.Snap{Name: "counter", Services: map[string]string{"web": serves}}.Pack(t))
	d.Change(t, "PUT", "counter", "")
	d.AwaitText(t, packages+"counter", `"ui_port":8123`, `"ui_uri":"http"`, `"state":"running"`, `"memory":`)

	d.Offer(t, rig.Snap{Name: "counter", Version: "2.0", Services: map[string]string{"web": crashes}}.Pack(t))
	id := d.Begin(t, "UPGRADE", "counter", "")
	d.AwaitText(t, "/api/v2/jobs/"+id, "Watching")
	if locks := d.Run(t, "systemd-inhibit", "--list"); !strings.Contains(locks, "webdm") {
		t.Errorf("no inhibitor is held:\n%s", locks)
	}
	d.KillAgent(t)
	job := d.AwaitJob(t, id, snapops.JobFailed)
	if !job.RolledBack || !strings.Contains(strings.Join(job.Log, "\n"), "cannot read the database") {
		t.Errorf("the job is %+v", job)
	}
	awaitPage(t, d.API.Host, "http://127.0.0.1:8123/note", "1.0")
	if all := d.Run(t, "webdm", "upgrade"); !strings.Contains(all, "2.0 was rolled back") {
		t.Errorf("update-all printed %s", all)
	}
	rig.Eventually(t, time.Minute, func() error {
		return rig.Unless(!strings.Contains(d.Run(t, "systemd-inhibit", "--list"), "webdm"), "the inhibitor is still held")
	})
}

func TestMakeRunGivesANewcomerTheWholeJob(t *testing.T) {
	t.Parallel()
	rig.Binary(t)
	rig.Examples(t) // The namespace has no network, so everything is compiled first.
	host, state := rig.NewHost(t), t.TempDir()
	run := host.Command("make", "-C", rig.Path(), "--assume-old=build", "run", "STATE="+state)
	run.Env = append(run.Environ(), "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/nonexistent", "WEBDM_PACKAGES_SETTLE=1s")
	run.Env = append(run.Env, rig.NoRecoveryFiles...)
	code := rig.Start(t, run).Await(t, `http://localhost:4200/#/pair/(\w+)`)[1]
	rig.API{Host: host}.Browse(t, rig.Path("e2e", "browser", "mainjob.ts"), "NAME=newcomer", "CODE="+code)
	token := rig.Output(t, exec.Command(rig.Path("bin", "webdm"), "token", "create", "newcomer", "--scope", "admin", "--state-dir", state))
	rig.API{Host: host, Token: strings.TrimSpace(token)}.Browse(t, "demo.ts")
	if listed := rig.Output(t, exec.Command(rig.Path("bin", "webdm"), "list", "--state-dir", state)); strings.Contains(listed, "hello-web") {
		t.Errorf("still installed: %s", listed)
	}
}
