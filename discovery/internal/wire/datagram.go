package wire

import (
	"encoding/binary"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The calls here cannot block, so they are made raw. Through package net, the
// first one after a rest wakes the runtime's monitor thread, which takes longer
// than working out the answer.

// sockaddr has room for a sockaddr_in or a sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (s *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(s[2:])
	if binary.NativeEndian.Uint16(s[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(s[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(s[8:])), port)
}

func (s *sockaddr) set(to netip.AddrPort, link int) {
	binary.BigEndian.PutUint16(s[2:], to.Port())
	if to.Addr().Is4() {
		binary.NativeEndian.PutUint16(s[:], unix.AF_INET)
		copy(s[4:], to.Addr().AsSlice())
		return
	}
	binary.NativeEndian.PutUint16(s[:], unix.AF_INET6)
	copy(s[8:], to.Addr().AsSlice())
	binary.NativeEndian.PutUint32(s[24:], uint32(link))
}

// readDatagram waits for the next datagram. Its sender's address has no zone.
func readDatagram(conn *net.UDPConn, buffer []byte) (n int, from netip.AddrPort, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, from, err
	}
	var sender sockaddr
	var length uintptr
	var errno unix.Errno
	err = raw.Read(func(fd uintptr) bool {
		size := uint32(len(sender))
		length, _, errno = unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)),
			unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&sender)), uintptr(unsafe.Pointer(&size)))
		return errno != unix.EAGAIN
	})
	if err == nil && errno != 0 {
		err = errno
	}
	return int(length), sender.get(), err
}

// writeDatagram drops data rather than wait, so that a stalled link cannot hold up the others.
func writeDatagram(conn *net.UDPConn, data []byte, to netip.AddrPort, link int) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	var receiver sockaddr
	receiver.set(to, link)
	_ = raw.Control(func(fd uintptr) {
		_, _, _ = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
			unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&receiver)), uintptr(len(receiver)))
	})
}
