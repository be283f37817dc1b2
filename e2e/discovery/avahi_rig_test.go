//go:build e2e

package discovery_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const busConfig = `<busconfig>
  <listen>unix:path=%s</listen>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>`

// avahi is a real Avahi daemon on a system bus of its own.
type avahi struct {
	*rig.Process
	host        *rig.Host
	bus, config string
	// busEnv points a program at that bus.
	busEnv string
}

func needAvahi(t testing.TB) {
	t.Helper()
	if _, err := exec.LookPath("avahi-daemon"); err != nil {
		// Masked first, or installing it would start it on the machine's real network.
		const units = "/etc/systemd/system"
		rig.Must(t, os.MkdirAll(units, 0o755))
		for _, unit := range []string{"avahi-daemon.service", "avahi-daemon.socket"} {
			if err := os.Symlink(os.DevNull, filepath.Join(units, unit)); !errors.Is(err, os.ErrExist) {
				rig.Must(t, err)
			}
		}
	}
	rig.Need(t, "avahi-daemon", "avahi-daemon")
	rig.Need(t, "avahi-resolve", "avahi-utils")
	rig.Need(t, "dbus-daemon", "dbus-daemon")
}

// newAvahi starts the bus but not the daemon. Settings are lines of avahi-daemon.conf after [server].
func newAvahi(t testing.TB, host *rig.Host, settings ...string) *avahi {
	t.Helper()
	needAvahi(t)
	// The test's own folder may have too long a path for a socket.
	dir, err := os.MkdirTemp("", "avahi")
	rig.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	a := &avahi{host: host, bus: filepath.Join(dir, "bus"), config: filepath.Join(dir, "avahi.conf")}
	a.busEnv = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + a.bus
	rig.Must(t, os.WriteFile(a.config, []byte("[server]\n"+strings.Join(settings, "\n")+"\n"), 0o644))
	rig.Must(t, os.WriteFile(a.bus+".conf", fmt.Appendf(nil, busConfig, a.bus), 0o644))
	rig.Start(t, host.Command("dbus-daemon", "--nofork", "--print-address", "--config-file", a.bus+".conf")).Await(t, "unix:path")
	return a
}

func (a *avahi) command(program string, args ...string) *exec.Cmd {
	cmd := a.host.Command(program, args...)
	cmd.Env = append(os.Environ(), a.busEnv)
	return cmd
}

// start gives the daemon a /run of its own, where it keeps its lock and socket.
func (a *avahi) start(t testing.TB) {
	t.Helper()
	a.Process = rig.Start(t, a.command("unshare", "--mount", "sh", "-c",
		`mount -t tmpfs tmpfs /run && exec avahi-daemon --no-drop-root --no-chroot --no-rlimits --file "$0"`, a.config))
	a.Await(t, "Network interface enumeration completed")
}

// askCold runs an Avahi client against a daemon that has only just started, and so has cached nothing.
func askCold(t testing.TB, host *rig.Host, settings []string, program string, args ...string) string {
	t.Helper()
	a := newAvahi(t, host, append(settings, "[publish]", "disable-publishing=yes")...)
	a.start(t)
	defer a.Stop()
	return rig.Output(t, a.command(program, args...))
}

// resolveCold looks name up over the IP family of want, and demands that address.
func resolveCold(t testing.TB, host *rig.Host, name, want string) {
	t.Helper()
	family, settings := "-4", []string{"use-ipv6=no"}
	if strings.Contains(want, ":") {
		family, settings = "-6", []string{"use-ipv4=no", "use-ipv6=yes"}
	}
	if got := strings.Fields(askCold(t, host, settings, "avahi-resolve", family, "--name", name)); len(got) != 2 || got[1] != want {
		t.Errorf("Avahi resolves %s to %v, want %s", name, got, want)
	}
}
