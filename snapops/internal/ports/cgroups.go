package ports

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// The parts of the kernel's sock_diag interface that are needed here.
const (
	requestSize, answerSize = 56, 72
	listeningState          = 1 << 10
	cgroupAttribute         = 21
)

var errNoCgroupIDs = errors.New("the kernel does not say which control group a socket belongs to")

// listenersByCgroup is for the snap, which no plug lets into the descriptors of another user's process. Since Linux 5.8
// the kernel names the control group of each socket, by the inode of the group's folder.
func listenersByCgroup(pids []int) (found []Listener, seen bool) {
	groups := map[uint64]bool{}
	for _, pid := range pids {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/cgroup", pid))
		if errors.Is(err, os.ErrNotExist) || errors.Is(err, syscall.ESRCH) {
			continue
		}
		id := cgroupID(string(text))
		if groups[id] = true; id == 0 {
			return nil, false
		}
	}
	if len(groups) == 0 {
		return nil, true
	}
	defer dropNetAdmin()()
	for _, family := range []byte{unix.AF_INET, unix.AF_INET6} {
		err := eachListener(family, func(address netip.AddrPort, group uint64) {
			if groups[group] {
				found = append(found, listenerAt(address.Addr(), address.Port()))
			}
		})
		// A kernel without IPv6 has nothing to say of it.
		if err != nil && (family == unix.AF_INET || !errors.Is(err, unix.ENOENT)) {
			return nil, false
		}
	}
	return found, true
}

// cgroupID is 0 without a hierarchy of version 2.
func cgroupID(membership string) uint64 {
	for line := range strings.Lines(membership) {
		group, isUnified := strings.CutPrefix(strings.TrimSpace(line), "0::")
		for _, hierarchy := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified"} {
			var folder unix.Stat_t
			if isUnified && group != "/" && unix.Stat(filepath.Join(hierarchy, group), &folder) == nil {
				return folder.Ino
			}
		}
	}
	return 0
}

func eachListener(family byte, visit func(netip.AddrPort, uint64)) error {
	socket, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_INET_DIAG)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, _ := binary.Append(nil, binary.NativeEndian, unix.NlMsghdr{
		Len: unix.NLMSG_HDRLEN + requestSize, Type: unix.SOCK_DIAG_BY_FAMILY, Flags: unix.NLM_F_REQUEST | unix.NLM_F_DUMP,
	})
	request = binary.NativeEndian.AppendUint32(append(request, family, unix.IPPROTO_TCP, 0, 0), listeningState)
	if _, err := unix.Write(socket, append(request, make([]byte, requestSize-8)...)); err != nil {
		return err
	}
	for buffer := make([]byte, 32<<10); ; {
		n, err := unix.Read(socket, buffer)
		if err != nil {
			return err
		}
		messages, err := syscall.ParseNetlinkMessage(buffer[:n])
		if err != nil {
			return err
		}
		for _, message := range messages {
			if len(message.Data) < answerSize || message.Header.Type != unix.SOCK_DIAG_BY_FAMILY {
				return endOfDump(message.Data)
			}
			group := cgroupOf(message.Data[answerSize:])
			if group == 0 {
				return errNoCgroupIDs
			}
			address := netip.AddrFrom16([16]byte(message.Data[8:24])).Unmap()
			if family == unix.AF_INET {
				address = netip.AddrFrom4([4]byte(message.Data[8:12]))
			}
			visit(netip.AddrPortFrom(address, binary.BigEndian.Uint16(message.Data[4:])), group)
		}
	}
}

// endOfDump reads the negated error number with which both a finished and a refused dump end.
func endOfDump(data []byte) error {
	if len(data) < 4 || binary.NativeEndian.Uint32(data) == 0 {
		return nil
	}
	return unix.Errno(-int32(binary.NativeEndian.Uint32(data)))
}

func cgroupOf(attributes []byte) uint64 {
	for len(attributes) >= 12 {
		length := int(binary.NativeEndian.Uint16(attributes))
		if binary.NativeEndian.Uint16(attributes[2:]) == cgroupAttribute {
			return binary.NativeEndian.Uint64(attributes[4:])
		}
		attributes = attributes[min(max((length+3)&^3, 4), len(attributes)):]
	}
	return 0
}

// dropNetAdmin holds until restore is called. The kernel checks whether the asker has CAP_NET_ADMIN, only to add a
// detail, and AppArmor would log a denial each time. It is not consulted about a capability that the thread lacks.
func dropNetAdmin() (restore func()) {
	runtime.LockOSThread()
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var before [2]unix.CapUserData
	if unix.Capget(&header, &before[0]) != nil {
		return runtime.UnlockOSThread
	}
	without := before
	without[0].Effective &^= 1 << unix.CAP_NET_ADMIN
	_ = unix.Capset(&header, &without[0]) // At worst, the denial is logged.
	return func() {
		_ = unix.Capset(&header, &before[0])
		runtime.UnlockOSThread()
	}
}
