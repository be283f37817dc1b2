//go:build e2e

package rig

import (
	"testing"
	"time"
)

// Outlive does to a service what a power cut in the middle of a change of revision does: it starts the service again
// just after snapd has stopped it. begin has to start that change, and must not wait for it.
func (c *Container) Outlive(t testing.TB, unit string, begin func()) {
	t.Helper()
	dropIn := "/run/systemd/system/" + unit + ".service.d"
	c.WriteFile(t, dropIn+"/pause.conf", "[Service]\nExecStopPost=systemctl kill --kill-whom=main --signal=STOP snapd.service\n")
	c.Run(t, "systemctl", "daemon-reload")
	begin()
	Eventually(t, 2*time.Minute, func() error {
		return c.Command("sh", "-c", `grep -q stopped /proc/$(systemctl show --value -p MainPID snapd)/status`).Run()
	})
	c.Shell(t, "rm -r "+dropIn+"; systemctl daemon-reload; systemctl start "+unit)
	// By then it has looked up which revision is the current one.
	Eventually(t, time.Minute, func() error {
		return c.Command("sh", "-c", `grep -qz ^SNAP_REVISION= /proc/$(systemctl show --value -p MainPID `+unit+`)/environ`).Run()
	})
	c.Run(t, "systemctl", "kill", "--kill-whom=main", "--signal=CONT", "snapd.service")
}
