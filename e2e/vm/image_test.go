//go:build e2e && vm

// Package vm tests webdm in a virtual machine with Debian's kernel, for what a container cannot show:
// AppArmor, a disk that loses power, a radio, and a clock of its own.
package vm

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"webdm/e2e/rig"
)

// imageRecipe turns the root in $0 into a disk, a kernel and an initial RAM disk in $1.
const imageRecipe = `
mkdir -p "$1/tree" "$1/initrd"; cd "$1"
cp -a "$0/." tree
kernel=$(ls tree/usr/lib/modules)
# qemu can start a kernel that is unpacked already.
packed=$(LC_ALL=C grep -abo -P '\x28\xb5\x2f\xfd' "tree/boot/vmlinuz-$kernel" | head -n 1 | cut -d: -f1)
tail -c "+$((packed + 1))" "tree/boot/vmlinuz-$kernel" | zstd -dcq >kernel || test -s kernel

mkdir initrd/bin initrd/dev initrd/root
cp tree/usr/bin/busybox initrd/bin
echo '#!/bin/busybox sh' >initrd/init
chroot tree modprobe --set-version "$kernel" --show-depends --all virtio_blk crc32c_generic ext4 | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
while read -r module; do
  xz -dcf "tree/usr${module#/usr}" >"initrd/${module##*/}.plain"
  echo "busybox insmod /${module##*/}.plain" >>initrd/init
done
echo 'busybox mount -t devtmpfs dev /dev; busybox mount -t ext4 /dev/vda /root; exec busybox switch_root /root /sbin/init' >>initrd/init
chmod +x initrd/init
(cd initrd; find . | bin/busybox cpio -o -H newc) >initrd.cpio

cd tree
echo device >etc/hostname
printf '127.0.0.1 localhost device\n' >etc/hosts
echo 5f1d3c0e9a7b4c21b8e6d4f2a0c19e73 >etc/machine-id
units=etc/systemd/system
mkdir -p $units/snapd.service.d $units/sysinit.target.wants $units/sockets.target.wants etc/systemd/system.conf.d etc/NetworkManager/conf.d
printf '[Service]\nEnvironment=SNAPPY_FORCE_API_URL=http://127.0.0.1:9/ SNAP_REEXEC=0\nTimeoutStartSec=600\nWatchdogSec=0\n' >$units/snapd.service.d/test.conf
printf '[Manager]\nDefaultTimeoutStartSec=600\n' >etc/systemd/system.conf.d/slow.conf
printf '[keyfile]\nunmanaged-devices=interface-name:eth0;interface-name:wlan1\n' >etc/NetworkManager/conf.d/test.conf
echo 'kernel.printk_ratelimit=0' >etc/sysctl.d/denials.conf
cat >$units/test-link.service <<END
[Unit]
DefaultDependencies=no
Before=sysinit.target
[Service]
Type=oneshot
ExecStart=sh -ec 'modprobe virtio_net; ip address add 192.0.2.1/24 dev eth0; ip link set eth0 up'
END
printf '[Socket]\nListenStream=2222\nAccept=yes\n' >$units/test-shell.socket
cat >$units/test-shell@.service <<'END'
[Unit]
CollectMode=inactive-or-failed
[Service]
StandardInput=socket
KillMode=process
Environment=HOME=/root PATH=/usr/sbin:/usr/bin:/snap/bin
ExecStart=sh -c 'read -r script; sh -ec "$$(echo $$script | base64 -d)" 2>&1; echo "status=$$?"'
END
ln -s ../test-link.service $units/sysinit.target.wants
ln -s ../test-shell.socket $units/sockets.target.wants
# Each of these costs seconds at every boot under emulation. A test unmasks those that it needs.
for unit in NetworkManager.service NetworkManager-wait-online.service wpa_supplicant.service hostapd.service udisks2.service \
  avahi-daemon.service avahi-daemon.socket systemd-timesyncd.service systemd-udev-trigger.service getty.target apt-daily.timer \
  apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_reap.service e2scrub_all.timer fstrim.timer ldconfig.service modprobe@drm.service \
  modprobe@efi_pstore.service modprobe@configfs.service modprobe@fuse.service dev-hugepages.mount dev-mqueue.mount sys-kernel-debug.mount \
  sys-kernel-tracing.mount systemd-pstore.service systemd-binfmt.service systemd-udev-load-credentials.service \
  systemd-network-generator.service; do
  ln -sf /dev/null $units/$unit
done
find etc/apparmor.d -maxdepth 1 -type f ! -name '*snap-confine*' -delete
rm usr/lib/systemd/system-generators/systemd-*
touch etc/.updated var/.updated
cd ..
mkfs.ext4 -q -E lazy_itable_init=0,lazy_journal_init=0 -d tree disk 3G
truncate -s 64M stick
rm -r tree initrd
`

// image gives a folder with the files disk, kernel and initrd.cpio. The first call on a machine builds it, and
// boots it once to install the snaps that stand in for snapd and the bases.
func image(t *testing.T) string {
	root := rig.DebianRoot(t, "--include=linux-image-amd64,tiny-initramfs,kmod,udev,apparmor,wpasupplicant,hostapd,dosfstools")
	key := sha256.Sum256([]byte(imageRecipe))
	dir := fmt.Sprintf("%s-vm-%x", root, key[:4])
	rig.Exclusively(t, "vm", func() {
		if _, err := os.Stat(dir); err == nil {
			return
		}
		rig.Need(t, "mkfs.ext4", "e2fsprogs")
		rig.Need(t, "zstd", "zstd")
		rig.Need(t, "xz", "xz-utils")
		rig.Must(t, os.RemoveAll(dir+".partial"))
		rig.Output(t, exec.Command("sh", "-ec", imageRecipe, root, dir+".partial"))
		m := newMachineFrom(t, dir+".partial")
		m.shell("snap wait system seed.loaded")
		for _, snap := range []string{rig.SnapdStandIn(t), rig.BusyBase(t, "core24"), rig.BusyBase(t, rig.BaseSnap)} {
			m.install(snap)
		}
		m.shell("rm /root/*.snap; systemd-run --on-active=1 systemctl poweroff")
		m.awaitOff()
		disk, err := os.OpenFile(dir+".partial/disk", os.O_WRONLY, 0)
		rig.Must(t, err)
		defer disk.Close()
		for number, block := range m.disk.stored {
			_, err := disk.WriteAt(block, number*blockSize)
			rig.Must(t, err)
		}
		rig.Must(t, os.Rename(dir+".partial", dir))
	})
	return dir
}
