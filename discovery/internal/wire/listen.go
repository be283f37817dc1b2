package wire

import (
	"encoding/binary"
	"errors"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// hopLimit is what some resolvers demand as proof that no router was crossed.
const hopLimit = 255

// listen makes the socket by hand, because package net replaces a group
// address with the wildcard.
func listen(at endpoint, port int) (*net.UDPConn, error) {
	family, bind := unix.AF_INET6, bind6
	if at.addr.Is4() {
		family, bind = unix.AF_INET, bind4
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "mdns")
	defer func() { _ = file.Close() }()
	if port == Port {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1); err != nil {
			return nil, err
		}
	}
	if err := bind(fd, at, port); err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

func bind4(fd int, at endpoint, port int) error {
	link := &unix.IPMreqn{Multiaddr: Group4.As4(), Ifindex: int32(at.link)}
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TTL, hopLimit),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, hopLimit),
		// Or the socket would hear every link on which anyone has joined the group.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0),
		unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, link),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: at.addr.As4(), Port: port}),
	)
	if err != nil || !at.addr.IsMulticast() {
		return err
	}
	// Replies must leave by this link even when no route leads to the asker.
	var index [4]byte
	binary.BigEndian.PutUint32(index[:], uint32(at.link))
	return errors.Join(
		unix.SetsockoptInet4Addr(fd, unix.IPPROTO_IP, unix.IP_UNICAST_IF, index),
		unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, link),
	)
}

func bind6(fd int, at endpoint, port int) error {
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, hopLimit),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, hopLimit),
		unix.Bind(fd, &unix.SockaddrInet6{Addr: at.addr.As16(), Port: port, ZoneId: uint32(at.link)}),
	)
	if err != nil || !at.addr.IsMulticast() {
		return err
	}
	return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP,
		&unix.IPv6Mreq{Multiaddr: Group6.As16(), Interface: uint32(at.link)})
}
