//go:build e2e

package machine

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// One device with snapd serves all of these, since booting takes longer than they do.
func TestADeviceWithNoInternet(t *testing.T) {
	t.Parallel()
	lan, host, other := rig.NewLAN(t), rig.NewHost(t), rig.NewHost(t)
	lan.Join(t, host, "192.0.2.1/24")
	lan.Join(t, other, "192.0.2.2/24")
	d := rig.NewDevice(t, rig.ContainerOptions{UDisks: true, Host: host}, "WEBDM_MDNS_ENABLED=false")
	d.Store.SetSilent(true)
	call := documented(t, d, "/api/v2/system", "/api/v2/device")
	call(501, "GET", "/api/v2/network", "")

	call(204, "PATCH", "/api/v2/system/options", `{"Refresh.Timer ":"sun,03:00"}`)
	expectText(t, call(200, "GET", "/api/v2/system/options", ""), `"timer":"sun,03:00"`)
	expectText(t, refused(t, d, "system", "set", "refresh.retain=1", "refresh.timer=null"), "between 2 and 20")
	expectText(t, refused(t, d, "system", "set", "proxy.https=http://a b"), "not a proxy's address")
	expectText(t, d.Run(t, "webdm", "system", "get", "refresh.timer"), "sun,03:00")

	// The clock is the host's, so the container may neither set it nor run a real time service. e2e/vm does both.
	// This one is slow to stop, and timedated refuses a time until it has.
	d.WriteFile(t, "/etc/systemd/system/systemd-timesyncd.service", "[Service]\nExecStart=/usr/bin/sleep infinity\nExecStop=/usr/bin/sleep 1\n[Install]\nWantedBy=sysinit.target\n")
	d.Shell(t, "systemctl daemon-reload; webdm device ntp on")
	expectText(t, refused(t, d, "device", "set-time", "2031-02-03", "04:05"), "not permitted")
	expectText(t, call(200, "GET", "/api/v2/device/time", ""), `"ntp":true`)
	// With this, the system call reports success and does nothing.
	d.WriteFile(t, "/etc/systemd/system/systemd-timedated.service.d/test.conf", "[Service]\nSystemCallFilter=~clock_settime:0\n")
	d.Shell(t, "systemctl daemon-reload; systemctl stop systemd-timedated")
	call(204, "PUT", "/api/v2/device/time", `{"now":"2031-02-03T04:05:00Z"}`)
	expectText(t, call(200, "GET", "/api/v2/device/time", ""), `"ntp":true`)
	call(400, "PUT", "/api/v2/device/time", `{"now":"1970-01-02T00:00:00Z"}`)

	provider := rig.Snap{Name: "fonts", YAML: "slots: {fonts: {interface: content, read: [$SNAP/meta]}}"}
	user := rig.Snap{Name: "menu", Base: "other-base", YAML: "plugs: {fonts: {interface: content, target: $SNAP/meta, default-provider: fonts}}"}
	noise, err := exec.Command("head", "-c", "24M", "/dev/urandom").Output()
	rig.Must(t, err)
	large := rig.Snap{Name: "large", Files: map[string]string{"noise": string(noise)}}
	stick := plugIn(t, d, provider.Pack(t), user.Pack(t), rig.BusyBase(t, "other-base"), large.Pack(t))
	expectText(t, d.Run(t, "webdm", "usb", "list"), stick.name+"/menu_1.0.snap")
	expectText(t, d.Shell(t, "grep "+stick.name+" /proc/self/mountinfo"), "/media/root/SHOP ro,nosuid,nodev,noexec")

	neighbour := rig.StartAgent(t, other, "WEBDM_LISTEN=:4200", "WEBDM_MDNS_ENABLED=false")
	neighbour.Run(t, "install", "--unsigned", rig.Snap{Name: "radio"}.Pack(t))
	d.Browse(t, "system.ts", "NEIGHBOUR_TOKEN="+neighbour.Token)
	expectText(t, d.Run(t, "snap", "list"), "\nmenu ", "\nfonts ", "\nother-base ", "\nradio ")
	expectText(t, d.Run(t, "snap", "get", "-d", "system"), `"retain": 5`, `"https": "http://owner:secret@127.0.0.1:3128"`)
	if trail := d.Run(t, "webdm", "audit"); strings.Contains(trail, "secret") || !strings.Contains(trail, "set the clock from") {
		t.Errorf("the audit trail is\n%s", trail)
	}

	stick.failHalfWay(t, "large_1.0.snap")
	expectText(t, refused(t, d, "usb", "install", "--unsigned", stick.name+"/large_1.0.snap"), "plug it in again")
	if left := d.Shell(t, "find /var/lib/webdm -size +8M"); left != "" {
		t.Errorf("the failed copy has left %s", left)
	}
	d.Run(t, "systemctl", "stop", "webdm.socket", "webdm")
	if mounts := d.Run(t, "cat", "/proc/self/mountinfo"); strings.Contains(mounts, stick.name+" ") {
		t.Errorf("the stick is still mounted:\n%s", mounts)
	}
}

// stick is a loop device with an ext4 file system.
type stick struct{ image, name string }

func plugIn(t *testing.T, d *rig.Device, files ...string) stick {
	rig.Need(t, "mkfs.ext4", "e2fsprogs")
	tree := t.TempDir()
	rig.Output(t, exec.Command("cp", append(files, tree)...))
	s := stick{image: filepath.Join(t.TempDir(), "stick.img")}
	rig.Output(t, exec.Command("mkfs.ext4", "-q", "-b", "4096", "-L", "SHOP", "-d", tree, s.image, "96M"))
	device := strings.TrimSpace(rig.Output(t, exec.Command("losetup", "--find", "--show", s.image)))
	t.Cleanup(func() { rig.Output(t, exec.Command("losetup", "--detach", device)) })
	s.name = filepath.Base(device)
	number, err := os.ReadFile("/sys/class/block/" + s.name + "/dev")
	rig.Must(t, err)
	// A container has no udev, so this records what udev would have found, and that the disk is not built in.
	d.Shell(t, fmt.Sprintf(`mknod %s b $(echo %s | tr : ' '); mkdir -p /run/udev/data
{ blkid -p -o udev %[1]s; echo UDISKS_SYSTEM=0; } | sed 's/^/E:/; $a I:1' >/run/udev/data/b%[2]s; systemctl restart udisks2`, device, strings.TrimSpace(string(number))))
	rig.Eventually(t, time.Minute, func() error { return d.Command("udisksctl", "info", "--block-device", device).Run() })
	return s
}

// failHalfWay ends the disk in the middle of a file. Its last blocks are in the cache, since the search has read them.
func (s stick) failHalfWay(t *testing.T, file string) {
	var block int64
	_, err := fmt.Sscan(rig.Output(t, exec.Command("debugfs", "-R", "bmap "+file+" 3000", s.image)), &block)
	rig.Must(t, err)
	rig.Must(t, os.Truncate(s.image, block*4096))
	rig.Output(t, exec.Command("losetup", "--set-capacity", "/dev/"+s.name))
}
