//go:build e2e

// Package ship tests the release: the deb, the snap, `make install` and the ARM builds.
package ship

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

func TestTheDeb(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{NoSnapd: true}, "WEBDM_PACKAGES_SETTLE=1s")
	d.Reboot(t)
	// No connection has been made since the boot.
	d.Run(t, "systemctl", "is-active", "webdm.service")
	t.Run("main job", func(t *testing.T) { d.MainJob(t, "builtin") })
	t.Run("what it installs", func(t *testing.T) { whatTheDebInstalls(t, d) })
	t.Run("an upgrade keeps all state", func(t *testing.T) { upgradeTheDeb(t, d) })
	t.Run("checkup and backup on the page", func(t *testing.T) { d.Browse(t, "backup.ts") })
	t.Run("the socket starts the agent", func(t *testing.T) {
		d.Shell(t, `systemctl stop webdm.service; test "$(systemctl show --value -p Result webdm)" = success`)
		d.Expect(t, 200, "GET", "/api/v2/agent", "", nil)
	})
	t.Run("the watchdog ends an agent that hangs", func(t *testing.T) { watchdog(t, d) })

	if journal := d.Run(t, "journalctl", "--unit=webdm"); strings.Contains(journal, d.Token) || strings.Contains(journal, "#/pair/") {
		t.Errorf("the journal holds a secret:\n%s", journal)
	}
	d.Shell(t, "dpkg --purge webdm; test ! -e /etc/webdm; test -s /var/lib/webdm/device-id; test -z \"$(ss -Hltn sport = :4200)\"")
}

func whatTheDebInstalls(t *testing.T, d *rig.Device) {
	d.Shell(t, `zcat /usr/share/man/man1/webdm.1.gz | grep 'webdm doctor'
		bash -c '. /usr/share/bash-completion/completions/webdm; complete -p webdm'
		systemd-analyze verify --man=no webdm.service webdm.socket`)
	report := strings.Fields(d.Shell(t, "systemd-analyze security webdm.service | grep 'Overall exposure' | cut -d: -f2"))
	if exposure, err := strconv.ParseFloat(report[0], 64); err != nil || exposure > 4 {
		t.Errorf("systemd rates the unit's exposure as %s of 10", report)
	}
	if out, err := d.Command("webdm", "serve", "--listen", "4300").CombinedOutput(); err == nil || !strings.Contains(string(out), "another webdm agent is using /var/lib/webdm") {
		t.Errorf("a second agent printed %s (%v)", out, err)
	}
	// The container has loopback alone.
	if out, err := d.Command("webdm", "doctor").CombinedOutput(); err == nil || !strings.Contains(string(out), "fix: plug in a cable") {
		t.Errorf("the doctor printed %s (%v)", out, err)
	}
}

func upgradeTheDeb(t *testing.T, d *rig.Device) {
	d.Offer(t, rig.Snap{Name: "steady", Services: map[string]string{"run": "exec sleep 600"}}.Pack(t))
	d.Change(t, "PUT", "steady", "")
	d.Shell(t, "echo 'allowed_hosts: [till.example]' >>/etc/webdm/config.yaml")
	const facts = "cat /var/lib/webdm/device-id; pgrep -fx 'sleep 600'; webdm list; webdm catalog list; tail -n 1 /etc/webdm/config.yaml"
	before := d.Shell(t, facts)
	d.InstallDeb(t, rig.Release(t, "1.0.1")+".deb")
	d.AwaitText(t, "/api/v2/agent", `"version":"1.0.1"`)
	if after := d.Shell(t, facts); after != before {
		t.Errorf("before the upgrade:\n%safter it:\n%s", before, after)
	}
	d.Shell(t, "curl -f -H 'Host: till.example' "+rig.URL+"/healthz")
}

func watchdog(t *testing.T, d *rig.Device) {
	d.WriteFile(t, "/etc/systemd/system/webdm.service.d/quick.conf", "[Service]\nWatchdogSec=3\nWatchdogSignal=SIGKILL\n")
	d.Shell(t, "systemctl daemon-reload; systemctl restart webdm")
	property := func(name string) string { return d.Run(t, "systemctl", "show", "--value", "--property="+name, "webdm") }
	pid, fed := property("MainPID"), property("WatchdogTimestampMonotonic")
	rig.Eventually(t, time.Minute, func() error {
		return rig.Unless(property("WatchdogTimestampMonotonic") != fed, "the watchdog is not fed")
	})
	d.Shell(t, fmt.Sprint("kill -STOP ", pid))
	d.AwaitUp(t)
	d.Shell(t, "journalctl --unit=webdm | grep 'Watchdog timeout'")
}
