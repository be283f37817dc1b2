//go:build e2e

package ship

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const (
	freedesktop = "/org/freedesktop/"
	manager     = freedesktop + "NetworkManager"
)

// busCalls is every D-Bus call of the snap, as an object's path, an interface beneath org.freedesktop, and methods.
var busCalls = []string{
	freedesktop + "DBus DBus Hello AddMatch GetNameOwner",
	freedesktop + "systemd1 systemd1.Manager ListUnits",
	freedesktop + "systemd1/unit/snap_2ex_2eservice DBus.Properties GetAll",
	freedesktop + "login1 login1.Manager Inhibit Reboot PowerOff",
	freedesktop + "hostname1 hostname1 SetStaticHostname",
	freedesktop + "timedate1 DBus.Properties GetAll",
	freedesktop + "timedate1 timedate1 ListTimezones SetTimezone SetNTP SetTime",
	"/ Avahi.Server GetHostName EntryGroupNew",
	"/Client1/EntryGroup1 Avahi.EntryGroup AddAddress AddService Commit Free",
	freedesktop + "UDisks2 DBus.ObjectManager GetManagedObjects",
	freedesktop + "UDisks2/block_devices/sda1 UDisks2.Filesystem Mount Unmount",
	"/org/freedesktop DBus.ObjectManager GetManagedObjects",
	manager + " NetworkManager ActivateConnection AddAndActivateConnection2 CheckpointCreate CheckpointAdjustRollbackTimeout CheckpointRollback CheckpointDestroy",
	manager + "/Devices/1 NetworkManager.Device.Wireless RequestScan",
	manager + "/Settings/1 NetworkManager.Settings.Connection GetSettings Update2",
}

// filesRead has an example of each file of the machine that the snap opens.
var filesRead = []string{
	"/proc/", "/proc/1234/cgroup", "/proc/1234/statm", "/proc/1234/mountinfo", "/proc/1234/fd/", "/proc/1234/net/tcp6", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat", "/proc/uptime",
	"/proc/sys/kernel/hostname", "/proc/sys/kernel/osrelease", "/proc/sys/kernel/random/boot_id",
	"/sys/class/net/", "/sys/class/thermal/", "/sys/devices/virtual/dmi/id/product_uuid", "/sys/firmware/devicetree/base/serial-number",
	"/etc/localtime", "/etc/os-release", "/etc/resolv.conf", "/run/snapd.socket", "/run/systemd/resolve/resolv.conf", "/run/systemd/units/",
	"/var/lib/snapd/hostfs/etc/os-release", "/var/lib/snapd/hostfs/boot/firmware/webdm-recovery.txt", "/run/mnt/ubuntu-seed/webdm-recovery.txt",
	"/boot/firmware/", "/boot/efi/", "/media/root/STICK/a.snap", "/run/media/root/STICK/a.snap", "/mnt/a.snap",
	"/var/lib/snapd/snaps/shop_1.snap", "/snap/shop/1/meta/snap.yaml", "/var/snap/shop/common/", "/root/snap/shop/common/",
}

// notOpened are the paths in the source that are only asked about, which AppArmor allows, or that the snap never reaches.
var notOpened = []string{
	"/run/snapd/ns/", "/var/lib/snapd/seccomp/bpf/", "/run/systemd/timesync/synchronized", "/run/systemd/system", "/sys/fs/cgroup", "/sys/devices/", "/dev", "/proc/self/fd/",
	"/run/systemd/private", "/var/lib/webdm", "/etc/webdm/",
}

// TestTheSnapsPolicy stands in for a kernel that mediates D-Bus, which Debian's does not.
func TestTheSnapsPolicy(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{Avahi: true, NetworkManager: true, UDisks: true})
	rig.NewLAN(t).Join(t, c.Host, "192.0.2.1/24")
	c.Install(t, rig.BusyBase(t, "core24"))
	c.Install(t, rig.Release(t, "1.0.0")+".snap")
	d := c.SignIn(t)
	c.Shell(t, rig.ConnectPlugs+"; snap connect webdm:udisks2; snap connect webdm:network-manager; snap set webdm packages.settle=1s")

	monitor := rig.Start(t, c.Command("busctl", "monitor", "--json=short"))
	rig.Eventually(t, time.Minute, func() error {
		c.Run(t, "busctl", "list")
		return rig.Unless(strings.Contains(monitor.Output(), "ListNames"), "the monitor hears nothing")
	})
	c.Run(t, "snap", "restart", "webdm")
	d.AwaitUp(t)
	for _, version := range []string{"1", "2"} {
		c.CopyIn(t, rig.Snap{Name: "shop", Version: version, Services: map[string]string{"web": "exec busybox httpd -f -p 8080"}}.Pack(t), "/root/shop.snap")
		c.Run(t, "webdm", "install", "--unsigned", "/root/shop.snap")
	}
	d.AwaitText(t, "/api/v2/packages/shop", `"ui_port":8080`)
	d.AwaitText(t, "/api/v2/devices/self", `"responder":"avahi"`)
	c.Shell(t, "webdm device timezone europe/rome; webdm device hostname till; webdm device time; webdm usb list; webdm network")
	seen := callsIn(t, monitor.Output())

	rules := generatedPolicy(t, c)
	for _, line := range busCalls {
		words := strings.Fields(line)
		for _, member := range words[2:] {
			seen = append(seen, busCall{words[0], "org.freedesktop." + words[1], member})
		}
	}
	for _, call := range seen {
		if !rules.allowCall(call) {
			t.Errorf("no plug allows %+v", call)
		}
	}
	for _, path := range filesRead {
		if !rules.allowReading(path) {
			t.Errorf("no plug allows reading %s", path)
		}
	}
	if rules.allowCall(busCall{freedesktop + "systemd1", "org.freedesktop.systemd1.Manager", "Subscribe"}) || rules.allowReading("/sys/fs/cgroup/system.slice/cgroup.procs") {
		t.Error("the policy is read as allowing what it is known to refuse")
	}
}

type busCall struct{ Path, Interface, Member string }

// callsIn tells webdm's connections by the calls that nobody else in the container makes.
func callsIn(t *testing.T, monitored string) (calls []busCall) {
	bySender := map[string][]busCall{}
	for line := range strings.Lines(monitored) {
		var message struct {
			busCall
			Type, Sender string
		}
		if json.Unmarshal([]byte(line), &message) == nil && message.Type == "method_call" {
			bySender[message.Sender] = append(bySender[message.Sender], message.busCall)
		}
	}
	for _, mark := range []string{"ListUnits", "EntryGroupNew", "Inhibit", "SetTimezone", "SetStaticHostname"} {
		before := len(calls)
		for _, sent := range bySender {
			if slices.ContainsFunc(sent, func(call busCall) bool { return call.Member == mark }) {
				calls = append(calls, sent...)
			}
		}
		if len(calls) == before {
			t.Errorf("the bus carried no call of %s", mark)
		}
	}
	return calls
}

// generatedPolicy has snapd write the agent's profile, by showing it a kernel and a parser that take everything.
func generatedPolicy(t *testing.T, c *rig.Container) policy {
	const profile = "/var/lib/snapd/apparmor/profiles/snap.webdm.agent"
	c.Shell(t, `systemctl stop snapd.socket snapd; mount -t tmpfs none /sys/kernel; mkdir -p /sys/kernel/security/apparmor/features
cd /sys/kernel/security/apparmor; touch profiles; cd features; mkdir caps dbus domain file mount namespaces network ptrace signal
printf '#!/bin/sh\ncat >/dev/null\n' >/usr/sbin/apparmor_parser
mkdir -p /var/lib/snapd/apparmor/profiles; systemctl start snapd.socket snapd`)
	rig.Eventually(t, time.Minute, func() error { return c.Command("test", "-s", profile).Run() })
	text := c.Run(t, "cat", profile, "/etc/apparmor.d/abstractions/dbus-strict", "/etc/apparmor.d/abstractions/base", "/etc/apparmor.d/abstractions/nameservice-strict")
	if !strings.Contains(text, "#include <abstractions/dbus-strict>") {
		t.Fatal("the profile does not let the snap onto the bus")
	}
	return parsePolicy(text)
}

// The lists above are written by hand, and this keeps them whole.
func TestThePolicyTestKnowsEveryCallAndPath(t *testing.T) {
	t.Parallel()
	method := regexp.MustCompile(`(?:[cC]all\([^"\n]*(?:"", )?|shutDown\(ctx, |s\.power\()"(?:[\w.]*\.)?([A-Z]\w+)"`)
	path := regexp.MustCompile(`"(/(?:proc|sys|run|etc|var|dev|boot|snap|media|mnt|root)\b[^" ]*)"`)
	known, methods := strings.Fields(strings.Join(busCalls, " ")), 0
	for _, top := range []string{"agent/internal", "snapops", "discovery"} {
		rig.Must(t, filepath.WalkDir(rig.Path(top), func(name string, _ fs.DirEntry, err error) error {
			if !strings.HasSuffix(name, ".go") || strings.Contains(name, "test") || strings.Contains(name, "/builtin/") {
				return err
			}
			source, err := os.ReadFile(name)
			for _, match := range method.FindAllSubmatch(source, -1) {
				if methods++; !slices.Contains(known, string(match[1])) {
					t.Errorf("%s calls %s, which is not in busCalls", name, match[1])
				}
			}
			for _, match := range path.FindAllSubmatch(source, -1) {
				literal := strings.NewReplacer("%d/", "1234/", "self/mount", "1234/mount", "self/net", "1234/net").Replace(string(match[1]))
				if !slices.ContainsFunc(filesRead, func(example string) bool { return strings.HasPrefix(example, literal) }) &&
					!slices.ContainsFunc(notOpened, func(prefix string) bool { return strings.HasPrefix(literal, prefix) }) && !strings.Contains(string(source), `+ "`+literal) {
					t.Errorf("%s names %s, which is in neither filesRead nor notOpened", name, literal)
				}
			}
			return err
		}))
	}
	if methods < 20 {
		t.Errorf("only %d calls were found in the source, so the pattern has gone stale", methods)
	}
}
