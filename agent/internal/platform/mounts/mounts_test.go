package mounts

import "testing"

func TestOnlyADiskThatWasPluggedInCounts(t *testing.T) {
	for line, want := range map[string]bool{
		`98 29 8:1 / /media/MY\040STICK rw,nosuid shared:51 - vfat /dev/sda1 rw,fmask=0022`: true,
		`98 29 8:1 / /media/MY\040STICK rw - fuseblk /dev/sda1 rw`:                          true,
		`98 29 7:3 / /media/MY\040STICK rw - ext4 /dev/loop3 rw`:                            false,
		`98 29 254:0 / /media/MY\040STICK rw - ext4 /dev/mapper/luks-1 rw`:                  false,
		`98 29 0:52 / /media/MY\040STICK rw - fuse.sshfs /dev/sda1 rw`:                      false,
		`98 29 0:53 / /media/MY\040STICK rw - cifs //nas/share rw`:                          false,
		`98 29 179:2 /var/lib/webdm /media/MY\040STICK rw - ext4 /dev/mmcblk0p2 rw`:         false,
	} {
		if got := parseMounts(line + "\n"); len(got) != 1 || got[0].Folder != "/media/MY STICK" || got[0].IsDisk != want {
			t.Errorf("%s gives %+v", line, got)
		}
	}
}

func TestOnlyOurOwnOptionsMarkAMountAsBrowsed(t *testing.T) {
	for line, want := range map[string]bool{
		"98 29 8:1 / /media/root/A ro,nosuid,nodev,noexec,relatime - vfat /dev/sda1 ro,dirsync,fmask=0022": true,
		"98 29 8:1 / /media/root/A ro,nosuid,nodev,noexec,relatime - vfat /dev/sda1 ro,fmask=0022":         false,
		"98 29 8:1 / /media/root/A rw,nosuid,nodev,noexec,relatime - vfat /dev/sda1 rw,dirsync":            false,
	} {
		if got := parseMounts(line + "\n"); len(got) != 1 || got[0].Browsed != want {
			t.Errorf("%s gives %+v", line, got)
		}
	}
}
