//go:build e2e && slow

package backups

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

func TestADeviceWithSnapdComesBackFromAFile(t *testing.T) { replaceADevice(t, true, "file") }

func TestADeviceWithTheBuiltinEngineComesBack(t *testing.T) {
	replaceADevice(t, false, "file", "target")
}

func TestTheScheduleBacksUpByItselfAndWritesNothingInBetween(t *testing.T) {
	t.Parallel()
	a, disk := startAgent(t, rig.NewHost(t)), t.TempDir()
	a.Run(t, "backups", "target", "--same-disk", disk)
	a.Run(t, "backups", "set", "--every", "1m")
	rig.Eventually(t, 3*time.Minute, func() error {
		return rig.Unless(strings.Contains(a.Run(t, "backups", "status"), " ago"), "there is no backup")
	})
	a.Run(t, "backups", "set", "--every", "1d")
	stamp := write(t, filepath.Join(t.TempDir(), "stamp"), "")
	time.Sleep(45 * time.Second) // The schedule looks at the clock twice in that time.
	if written := shell(t, `find "$1" "$2" -newer "$3"`, a.StateDir, disk, stamp); written != "" {
		t.Errorf("an idle agent wrote %s", written)
	}
}

func TestTheSnapsOptionsComeBackAndOutlastItsHook(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{})
	c.Install(t, rig.BusyBase(t, "core24"))
	c.Install(t, rig.Release(t, "1.0.0")+".snap")
	d := c.SignIn(t)
	set := func(options string) {
		d.Shell(t, "snap set webdm "+options)
		d.AwaitUp(t)
	}
	d.Shell(t, "webdm doctor | sed -n 's/.*fix: sudo \\(snap connect\\)/\\1/p' | sh -e")
	set(`packages.settle=1s allowed-hosts='["till.example"]' feed.public=false`)
	d.Shell(t, "webdm backup --full - >/root/full.tar.gz")
	set("allowed-hosts=other.example underlay.enabled=false")
	if out := d.Shell(t, "webdm restore --yes - </root/full.tar.gz 2>&1"); strings.Contains(out, "Note:") {
		t.Errorf("the restore said %s", out)
	}
	for range 2 {
		d.Shell(t, "curl -f -H 'Host: till.example' "+rig.URL+"/healthz")
		d.AwaitText(t, "/api/v2/agent", `"underlay"`)
		set("log-level=info")
	}
}
