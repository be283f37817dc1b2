//go:build e2e

// Package access tests copied cards and the way back in, on the deb under real systemd.
package access

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const identityPath = "/api/v2/identity"

// board boots a container that passes for a Raspberry Pi with that serial number, and installs the deb over the card, if one is given.
func board(t *testing.T, lan *rig.LAN, address, serial, card string) *rig.Device {
	deb := rig.Release(t, "1.0.0") + ".deb"
	c := rig.NewContainer(t, rig.ContainerOptions{NoSnapd: true})
	lan.Join(t, c.Host, address)
	c.WriteFile(t, "/etc/board", "Revision\t: c03114\nSerial\t\t: "+serial+"\n")
	c.WriteFile(t, "/etc/no-environment", "")
	c.WriteFile(t, "/etc/systemd/system/webdm.service.d/board.conf", "[Unit]\nStartLimitIntervalSec=0\n[Service]\n"+
		"Environment=WEBDM_PAIRING_CODE=shop-front-7\nBindReadOnlyPaths=/etc/board:/proc/cpuinfo /etc/no-environment:/proc/1/environ\n")
	c.Shell(t, "rm /run/systemd/container")
	if card != "" {
		unpack := c.Command("tar", "-C", "/var/lib", "-x")
		unpack.Stdin = strings.NewReader(card)
		rig.Output(t, unpack)
	}
	c.InstallDeb(t, deb)
	d := &rig.Device{Container: c, API: rig.API{Host: c.Host}}
	d.AwaitUp(t)
	return d
}

// pair waits for a code to work, slowly enough not to be taken for a guesser.
func pair(t *testing.T, d *rig.Device, code string) {
	t.Helper()
	for range 8 {
		if status, answer, _ := d.Call("POST", "/api/v2/auth/pair", `{"code":"`+code+`"}`); status == http.StatusCreated {
			_, after, _ := strings.Cut(answer, `"token":"`)
			d.Token, _, _ = strings.Cut(after, `"`)
			return
		}
		time.Sleep(time.Second)
	}
	t.Fatalf("the code %s does not pair", code)
}

func idOf(t *testing.T, d *rig.Device) string {
	var identity struct{ ID string }
	d.Expect(t, 200, "GET", identityPath, "", &identity)
	return identity.ID
}

func TestACopiedCardBecomesASecondDeviceOrTakesTheFirstOnesPlace(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	first := board(t, lan, "192.0.2.1/24", "10000000a3e1b2c4", "")
	pair(t, first, "shop-front-7")
	first.Expect(t, 201, "MKCOL", "/underlay/menus", "", nil)
	first.AwaitText(t, "/api/v2/devices/self", `"webdm.local"`)
	id := idOf(t, first)
	card := first.Shell(t, "systemctl stop webdm; tar -C /var/lib -c webdm; systemctl start webdm")

	second := board(t, lan, "192.0.2.2/24", "100000005d7f9e01", card)
	second.Token = first.Token
	second.Expect(t, 401, "GET", identityPath, "", nil)
	pair(t, second, "shop-front-7")
	second.Expect(t, 200, "GET", "/underlay/menus", "", nil)
	first.AwaitText(t, "/api/v2/devices", idOf(t, second), "webdm-2.local")
	second.AwaitText(t, "/api/v2/devices", id, "webdm.local")

	// A container shows the signals of whichever host it is on.
	first.Shell(t, "echo 'Serial : 10000000c0ffee42' >/etc/board; echo docker >/run/systemd/container; systemctl restart webdm")
	if now := idOf(t, first); now != id {
		t.Errorf("a container on another host has the ID %s, after %s", now, id)
	}

	first.Shell(t, "systemctl stop webdm.socket webdm; webdm reset --identity; ! test -e /var/lib/webdm/device-id")
	second.Browse(t, "flow.ts", "FORMER_ID="+id)
	second.Token = first.Token
	second.AwaitText(t, "/api/v2/devices/self", `"webdm.local"`)
	second.AwaitText(t, "/api/v2/audit", "started on other hardware", "took back the identity "+id)
}

// plugIn gives the container a disk, as /dev/NAME, that holds a recovery file.
func plugIn(t *testing.T, d *rig.Device, name, code string) {
	rig.Need(t, "mkfs.ext4", "e2fsprogs")
	top, image := t.TempDir(), filepath.Join(t.TempDir(), "stick")
	rig.Must(t, os.WriteFile(filepath.Join(top, "WEBDM-Recovery.txt.txt"), []byte("\uFEFFCode: "+code+"\r\n"), 0o644))
	rig.Output(t, exec.Command("mkfs.ext4", "-q", "-d", top, image, "2M"))
	loop := strings.TrimSpace(rig.Output(t, exec.Command("losetup", "--find", "--show", "--read-only", image)))
	t.Cleanup(func() { rig.Output(t, exec.Command("losetup", "--detach", loop)) })
	numbers := strings.TrimSpace(rig.Output(t, exec.Command("stat", "--format", "0x%t 0x%T", loop)))
	d.Shell(t, fmt.Sprintf("mknod /dev/%s b %s; mkdir -p '/media/MY %[1]s'; mount -o ro /dev/%[1]s '/media/MY %[1]s'", name, numbers))
}

func TestWhoeverHoldsTheDeviceGetsBackInOnce(t *testing.T) {
	t.Parallel()
	d := board(t, rig.NewLAN(t), "192.0.2.1/24", "10000000a3e1b2c4", "")
	pair(t, d, "shop-front-7")
	refused := func(code string) {
		t.Helper()
		d.Expect(t, 403, "POST", "/api/v2/auth/pair", `{"code":"`+code+`"}`, nil)
	}

	// A user can have an image mounted, so a loop device does not count.
	plugIn(t, d, "loop9", "from an image")
	plugIn(t, d, "sda1", "from a stick")
	d.AwaitText(t, "/api/v2/audit", "opened a way in for one admin, from /media/MY sda1/")
	pair(t, d, "from a stick")
	refused("from an image")

	d.Shell(t, `mkdir -p /boot/firmware /boot/efi; echo from the card >/boot/firmware/webdm-recovery.txt
		chown nobody /boot/efi; setpriv --reuid=nobody sh -c 'echo from a user >/boot/efi/webdm-recovery.txt'; systemctl restart webdm`)
	d.AwaitText(t, "/api/v2/doctor", "users other than root can write to /boot/efi")
	for _, code := range []string{"shop-front-7", "from a stick", "from a user"} {
		refused(code)
	}
	pair(t, d, "from the card")
	d.AwaitText(t, "/api/v2/audit", "let an admin in with the code in /boot/firmware/", "let an admin in with the code in /media/MY sda1/")

	// Files that stay where they are cost no write, at a start or at a mount.
	const listing = "find /var/lib/webdm/.identity /var/lib/webdm/audit /var/lib/webdm/hardware.json -printf '%p %T@\n'"
	before := d.Shell(t, listing)
	d.Run(t, "systemctl", "restart", "webdm")
	// The agent may be reading the stick at this moment.
	rig.Eventually(t, time.Minute, func() error { return d.Command("umount", "/media/MY sda1").Run() })
	d.Run(t, "mount", "-o", "ro", "/dev/sda1", "/media/MY sda1")
	idOf(t, d)
	refused("from the card")
	if after := d.Shell(t, listing); after != before {
		t.Errorf("the state was\n%s\nand is\n%s", before, after)
	}
}
