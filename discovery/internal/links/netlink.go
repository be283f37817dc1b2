package links

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"

	"webdm/internal/await"

	"golang.org/x/sys/unix"

	"webdm/internal/order"
)

// Read asks the kernel for the links. Package net would not tell a link's
// kind, nor that an IPv6 address is still being checked for duplicates.
func Read() (Snapshot, error) {
	var all Snapshot
	err := dump(unix.RTM_GETLINK, unix.RTM_NEWLINK, unix.SizeofIfInfomsg, func(head []byte, attrs attributes) {
		all = append(all, parseLink(head, attrs))
	})
	if err != nil {
		return nil, fmt.Errorf("cannot list network links: %w", err)
	}
	err = dump(unix.RTM_GETADDR, unix.RTM_NEWADDR, unix.SizeofIfAddrmsg, func(head []byte, attrs attributes) {
		index := int(binary.NativeEndian.Uint32(head[4:]))
		if i := slices.IndexFunc(all, func(l Link) bool { return l.Index == index }); i >= 0 {
			all[i].addAddress(head, attrs)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("cannot list network addresses: %w", err)
	}
	for _, link := range all {
		order.Sort(link.Prefixes, func(a, b netip.Prefix) int { return ByReach(a.Addr(), b.Addr()) })
	}
	return all, nil
}

var kernelFlags = map[uint32]net.Flags{
	unix.IFF_UP:          net.FlagUp,
	unix.IFF_RUNNING:     net.FlagRunning,
	unix.IFF_MULTICAST:   net.FlagMulticast,
	unix.IFF_LOOPBACK:    net.FlagLoopback,
	unix.IFF_POINTOPOINT: net.FlagPointToPoint,
}

func parseLink(head []byte, attrs attributes) Link {
	info := parseAttributes(attrs[unix.IFLA_LINKINFO])
	link := Link{
		Index:    int(binary.NativeEndian.Uint32(head[4:])),
		Name:     attrs.text(unix.IFLA_IFNAME),
		kind:     info.text(unix.IFLA_INFO_KIND),
		enslaved: attrs[unix.IFLA_MASTER] != nil && info.text(unix.IFLA_INFO_SLAVE_KIND) != "vrf",
	}
	if changes := attrs[unix.IFLA_CARRIER_CHANGES]; len(changes) == 4 {
		link.Epoch = binary.NativeEndian.Uint32(changes)
	}
	for bit, flag := range kernelFlags {
		if binary.NativeEndian.Uint32(head[8:])&bit != 0 {
			link.flags |= flag
		}
	}
	return link
}

func (l *Link) addAddress(head []byte, attrs attributes) {
	raw := attrs[unix.IFA_LOCAL]
	if raw == nil {
		raw = attrs[unix.IFA_ADDRESS]
	}
	addr, ok := netip.AddrFromSlice(raw)
	bits, flags := int(head[1]), head[2]
	switch {
	case !ok:
	case flags&unix.IFA_F_TENTATIVE != 0:
		l.tentative = append(l.tentative, addr)
	default:
		l.Prefixes = append(l.Prefixes, netip.PrefixFrom(addr, bits))
	}
}

func dump(request int, reply uint16, headSize int, visit func(head []byte, attrs attributes)) error {
	raw, err := syscall.NetlinkRIB(request, unix.AF_UNSPEC)
	if err != nil {
		return err
	}
	messages, err := syscall.ParseNetlinkMessage(raw)
	if err != nil {
		return err
	}
	for _, m := range messages {
		if m.Header.Type == reply && len(m.Data) >= headSize {
			visit(m.Data[:headSize], parseAttributes(m.Data[headSize:]))
		}
	}
	return nil
}

type attributes map[uint16][]byte

func parseAttributes(data []byte) attributes {
	attrs := attributes{}
	for len(data) >= unix.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(data))
		if size < unix.SizeofRtAttr || size > len(data) {
			break
		}
		attrs[binary.NativeEndian.Uint16(data[2:])&^unix.NLA_F_NESTED] = data[unix.SizeofRtAttr:size]
		padded := (size + unix.RTA_ALIGNTO - 1) &^ (unix.RTA_ALIGNTO - 1)
		data = data[min(padded, len(data)):]
	}
	return attrs
}

func (a attributes) text(key uint16) string {
	return string(bytes.TrimRight(a[key], "\x00"))
}

// Watch signals whenever a link or an address may have changed, until ctx ends.
func Watch(ctx context.Context) (<-chan struct{}, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot watch network links: %w", err)
	}
	events := os.NewFile(uintptr(fd), "netlink")
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		_ = events.Close()
		return nil, fmt.Errorf("cannot watch network links: %w", err)
	}
	context.AfterFunc(ctx, func() { _ = events.Close() })

	changed := make(chan struct{}, 1)
	go func() {
		// Only the fact of a message matters, and ENOBUFS means that some were missed.
		var start [unix.SizeofNlMsghdr]byte
		for {
			if _, err := events.Read(start[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
				return
			}
			await.Wake(changed)
		}
	}()
	return changed, nil
}
