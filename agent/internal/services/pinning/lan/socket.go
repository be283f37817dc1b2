package lan

import (
	"errors"
	"net"
	"os"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

var group = &net.UDPAddr{IP: net.IPv4(224, 0, 0, 251), Port: 5353}

// listen binds to the group's address, which package net cannot do. A socket
// on the wildcard would take unicast queries from the host's own responder.
func listen() (*ipv4.PacketConn, error) {
	syscall.ForkLock.RLock()
	descriptor, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err == nil {
		unix.CloseOnExec(descriptor)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(descriptor), "mdns")
	defer file.Close()
	if err := errors.Join(
		unix.SetsockoptInt(descriptor, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(descriptor, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1),
		unix.Bind(descriptor, &unix.SockaddrInet4{Addr: [4]byte(group.IP.To4()), Port: group.Port}),
	); err != nil {
		return nil, err
	}
	plain, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	conn := ipv4.NewPacketConn(plain)
	if err := errors.Join(conn.SetControlMessage(ipv4.FlagInterface, true), conn.SetMulticastTTL(255), conn.SetMulticastLoopback(true)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// joinLinks joins the group on every link that can carry it, and returns their indexes.
func joinLinks(conn *ipv4.PacketConn) (indexes []int) {
	links, _ := net.Interfaces()
	for _, link := range links {
		const needed = net.FlagUp | net.FlagMulticast
		if link.Flags&needed != needed || link.Flags&net.FlagPointToPoint != 0 {
			continue
		}
		if err := conn.JoinGroup(&link, group); err == nil || errors.Is(err, unix.EADDRINUSE) {
			indexes = append(indexes, link.Index)
		}
	}
	return indexes
}
