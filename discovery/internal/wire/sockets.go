package wire

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"webdm/discovery/internal/links"
)

// sendTimeout keeps a stalled link from holding up the others.
const sendTimeout = 50 * time.Millisecond

// endpoint is what one socket is bound to.
type endpoint struct {
	link int
	addr netip.Addr
}

// Sockets is a set of sockets on port 5353, which it shares with other
// programs. Each is bound to a group or an address rather than to the
// wildcard, so that what it receives does not depend on who started last.
type Sockets struct {
	received chan Packet
	closed   chan struct{}
	open     map[endpoint]*net.UDPConn
}

// NewSockets returns an empty set.
func NewSockets() *Sockets {
	return &Sockets{received: make(chan Packet, 16), closed: make(chan struct{}), open: map[endpoint]*net.UDPConn{}}
}

// Received delivers the well-formed packets of all sockets.
func (s *Sockets) Received() <-chan Packet { return s.received }

// Listen makes the set hear multicast on joined, and take the packets sent
// straight to an address of direct. What can be opened is, despite an error.
func (s *Sockets) Listen(joined, direct []links.Link) error {
	wanted := map[endpoint]string{}
	for _, link := range joined {
		for _, prefix := range link.Prefixes {
			group := Group6
			if prefix.Addr().Is4() {
				group = Group4
			}
			wanted[endpoint{link.Index, group}] = link.Name
		}
	}
	for _, link := range direct {
		for _, prefix := range link.Prefixes {
			wanted[endpoint{link.Index, prefix.Addr()}] = link.Name
		}
	}
	for at, conn := range s.open {
		if _, ok := wanted[at]; !ok {
			_ = conn.Close()
			delete(s.open, at)
		}
	}
	var failure error
	for at, name := range wanted {
		if s.open[at] != nil {
			continue
		}
		conn, err := listen(at, Port)
		if err != nil {
			// An address that has just gone is no failure: a change of links follows.
			if !errors.Is(err, unix.EADDRNOTAVAIL) && !errors.Is(err, unix.ENODEV) {
				failure = fmt.Errorf("cannot listen on UDP port %d of %s: %w", Port, name, err)
			}
			continue
		}
		s.open[at] = conn
		go s.receive(at, conn)
	}
	return failure
}

// ListenOneShot opens a socket on a free port for each IP family of each link,
// from which Send asks as a plain resolver does.
func (s *Sockets) ListenOneShot(all []links.Link) {
	for _, link := range all {
		for group, wildcard := range map[netip.Addr]netip.Addr{Group4: netip.IPv4Unspecified(), Group6: netip.IPv6Unspecified()} {
			// A family that the kernel lacks leaves the other one to try.
			if conn, err := listen(endpoint{link.Index, wildcard}, 0); err == nil {
				at := endpoint{link.Index, group}
				s.open[at] = conn
				go s.receive(at, conn)
			}
		}
	}
}

func (s *Sockets) receive(at endpoint, conn *net.UDPConn) {
	buffer := make([]byte, MaxSize+1)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		if msg := Parse(buffer[:n]); msg != nil {
			select {
			case s.received <- Packet{Msg: msg, Link: at.link, Remote: from, Local: at.addr}:
			case <-s.closed:
				return
			}
		}
	}
}

// Send transmits p. A packet that cannot be sent counts as lost, which mDNS
// makes up for by repetition.
func (s *Sockets) Send(p Packet) {
	p.Compress = true
	data, err := p.Pack()
	if err != nil {
		return
	}
	if p.Remote.IsValid() {
		s.write(endpoint{p.Link, p.Local}, data, p.Remote)
		return
	}
	s.write(endpoint{p.Link, Group4}, data, netip.AddrPortFrom(Group4, Port))
	s.write(endpoint{p.Link, Group6}, data, netip.AddrPortFrom(Group6.WithZone(strconv.Itoa(p.Link)), Port))
}

func (s *Sockets) write(from endpoint, data []byte, to netip.AddrPort) {
	if conn := s.open[from]; conn != nil {
		_ = conn.SetWriteDeadline(time.Now().Add(sendTimeout))
		_, _ = conn.WriteToUDPAddrPort(data, to)
	}
}

// Close releases every socket.
func (s *Sockets) Close() {
	close(s.closed)
	_ = s.Listen(nil, nil)
}
