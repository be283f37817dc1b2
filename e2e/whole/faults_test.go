//go:build e2e

package whole

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// exercise writes to each store and checks it.
func exercise(t *testing.T, ledgers []*ledger) {
	t.Helper()
	for _, l := range ledgers {
		l.check(t)
		for range 3 {
			if err := l.write(); err != nil {
				t.Fatalf("%s: %v", l.name, err)
			}
		}
		l.check(t)
	}
}

func stocked(t *testing.T, d *device) []*ledger {
	d.boot()
	d.stock()
	ledgers := d.newLedgers()
	exercise(t, ledgers)
	return ledgers
}

// expectRefusals writes to each store until it is refused with those words. A database may have room left inside its file.
func expectRefusals(t *testing.T, ledgers []*ledger, words string) {
	t.Helper()
	for _, l := range ledgers {
		var err error
		for try := 0; err == nil && try < 20; try++ {
			err = l.write()
		}
		if err != nil && !strings.Contains(strings.ToLower(err.Error()), words) {
			t.Errorf("%s was refused with: %v", l.name, err)
		}
		if _, refused := errors.AsType[*client.Error](err); refused {
			for i := range l.slots {
				l.slots[i].unsure = false // A refusal changes nothing.
			}
		}
		t.Logf("%s: %v", l.name, err)
	}
}

func TestAFullDiskAndAReadOnlyOne(t *testing.T) {
	t.Parallel()
	card := newDisk(t)
	d := newDevice(t, rig.NewHost(t))
	d.StateDir = filepath.Join(card.dir, "state")
	ledgers := stocked(t, d)

	filler, err := os.Create(filepath.Join(card.dir, "filler"))
	rig.Must(t, err)
	fill := func() {
		for size := int64(64 << 20); size >= 4096; size /= 2 {
			for info, _ := filler.Stat(); syscall.Fallocate(int(filler.Fd()), 0, info.Size(), size) == nil; {
				info, _ = filler.Stat()
			}
		}
	}
	for _, l := range ledgers {
		fill()
		expectRefusals(t, []*ledger{l}, "disk")
	}
	fill()
	err = d.putFile("large", item{}.content(200_000))
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Status != 507 {
		t.Errorf("a full disk gave %v", err)
	}
	d.Kill()
	d.boot()
	d.AwaitText(t, "/healthz", `"ok"`)
	for _, l := range ledgers {
		if l.name != "a replicated archive" { // It is paused, if it was not whole.
			l.check(t)
		}
	}
	rig.Must(t, errors.Join(filler.Close(), os.Remove(filler.Name())))
	d.awaitPinsRecovered()
	exercise(t, ledgers)

	d.Stop()
	card.run("mount", "-o", "remount,ro", card.dir)
	d.boot()
	for _, l := range ledgers {
		l.check(t)
	}
	expectRefusals(t, ledgers, "read-only")
	card.run("mount", "-o", "remount,rw", card.dir)
	exercise(t, ledgers)
	rig.Eventually(t, time.Minute, func() error { return d.Command("list").Run() })
}

func (d *device) awaitPinsRecovered() {
	rig.Eventually(d.t, 2*time.Minute, func() error {
		pins, err := d.Pins(d.t.Context())
		stuck := slices.ContainsFunc(pins, func(pin client.Pin) bool { return pin.State == client.PinPaused || pin.State == client.PinFailed })
		return errors.Join(err, rig.Unless(!stuck, "the pins are %+v", pins))
	})
}

func TestADamagedDatabaseHarmsNoOtherService(t *testing.T) {
	t.Parallel()
	d := newDevice(t, rig.NewHost(t))
	ledgers := stocked(t, d)
	databases, _ := filepath.Glob(filepath.Join(d.StateDir, "*", "*.db"))
	if len(databases) != 6 {
		t.Fatalf("the databases are %q", databases)
	}
	random := rand.NewChaCha8([32]byte{byte(*seed)})
	for _, path := range databases {
		service := filepath.Base(filepath.Dir(path))
		// From the start, bbolt sees the damage when it opens the file. Past its two first pages, only when it reads on.
		for _, from := range []int{0, 2 * os.Getpagesize()} {
			d.Stop()
			good, err := os.ReadFile(path)
			rig.Must(t, err)
			damaged := append([]byte(nil), good...)
			_, _ = random.Read(damaged[from:])
			rig.Must(t, os.WriteFile(path, damaged, 0o600))
			d.boot()
			d.AwaitText(t, "/healthz", `"down":["`+service+`"]`)
			for _, l := range ledgers {
				if l.service != service && service != "auth" {
					l.check(t)
				} else if _, err := l.read(item{}); l.service == service && (err == nil || !strings.Contains(err.Error(), filepath.Base(path))) {
					t.Errorf("%s answers %v", l.name, err)
				}
			}
			rig.Must(t, errors.Join(os.WriteFile(path+".good", good, 0o600), os.Rename(path+".good", path)))
			if from > 0 {
				d.AwaitText(t, "/healthz", `"ok"`)
			}
		}
	}
	exercise(t, ledgers)
}

// Go reads the clock without the C library, so the agent runs under qemu, which does use it and so can be lied to.
func TestAClockThatStartsIn1970AndJumps(t *testing.T) {
	t.Parallel()
	machine := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH]
	library := "/usr/lib/" + machine + "-linux-gnu/faketime/libfaketimeMT.so.1"
	rig.Need(t, "qemu-"+machine, "qemu-user")
	rig.Need(t, "faketime", "faketime")
	clock := filepath.Join(t.TempDir(), "clock")
	d := newDevice(t, rig.NewHost(t), "LD_PRELOAD="+library, "FAKETIME_TIMESTAMP_FILE="+clock, "FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1", "NO_FAKE_STAT=1")
	d.Program = append([]string{"qemu-" + machine}, d.Program...)
	setClock := func(to time.Time) {
		rig.Must(t, errors.Join(os.WriteFile(clock+".new", fmt.Appendf(nil, "%+d", to.Unix()-time.Now().Unix()), 0o644), os.Rename(clock+".new", clock)))
	}
	setClock(time.Unix(3600, 0))
	ledgers := stocked(t, d)
	d.AwaitText(t, "/api/v2/doctor", "the clock says 1970-01-01", "ntp on")
	code, err := d.NewPairingCode(t.Context(), []string{"admin"})
	rig.Must(t, err)

	for _, now := range []time.Time{time.Now(), time.Now().AddDate(1, 0, 0), time.Now()} {
		setClock(now)
		d.AwaitText(t, "/api/v2/doctor", fmt.Sprint("the clock says ", now.UTC().Year()))
		exercise(t, ledgers)
	}
	_, err = d.Pair(t.Context(), code.Code, "a phone that began in 1970")
	rig.Must(t, err)

	// A reboot without a clock battery.
	d.Kill()
	setClock(time.Unix(3600, 0))
	d.boot()
	exercise(t, ledgers)
}

func TestDBusRestarts(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{NoSnapd: true})
	d.Offer(t, rig.Snap{Name: "steady", Services: map[string]string{"run": "exec sleep 600"}}.Pack(t))
	d.Change(t, "PUT", "steady", "")
	d.Expect(t, 200, "GET", "/api/v2/device/time", "", nil)
	pid := d.Run(t, "systemctl", "show", "--value", "--property=MainPID", "webdm")

	d.Shell(t, "systemctl mask --runtime --now dbus.socket dbus.service")
	if _, answer, _ := d.Call("PATCH", "/api/v2/device", `{"hostname":"lost"}`); !strings.Contains(answer, "D-Bus") {
		t.Errorf("without D-Bus, a change of name answered %s", answer)
	}
	d.Expect(t, 200, "GET", "/api/v1/pilet", "", nil)
	d.AwaitText(t, "/api/v2/packages/steady", `"status":"installed"`)

	d.Shell(t, "systemctl unmask --runtime dbus.socket dbus.service; systemctl start dbus.socket dbus.service")
	rig.Eventually(t, time.Minute, func() error { return d.Command("webdm", "device", "hostname", "found").Run() })
	d.Change(t, "POST", "steady/restart", "")
	d.Run(t, "systemctl", "stop", "webdm-snap.steady.run")
	d.AwaitText(t, "/api/v2/packages/?installed_only=true", `"state":"stopped"`)
	if now := d.Run(t, "systemctl", "show", "--value", "--property=MainPID", "webdm"); now != pid {
		t.Errorf("the agent was %s, and is %s", pid, now)
	}
}
