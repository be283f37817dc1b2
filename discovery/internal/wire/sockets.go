package wire

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"

	"webdm/discovery/internal/links"
)

// endpoint is what one socket is bound to.
type endpoint struct {
	link int
	addr netip.Addr
}

// Sockets is a set of sockets on port 5353, which it shares with other
// programs. Each is bound to a group or an address rather than to the
// wildcard, so that what it receives does not depend on who started last.
type Sockets struct {
	deliver func(Packet)
	open    map[endpoint]*net.UDPConn
}

// NewSockets returns an empty set, whose methods are for one goroutine at a
// time. Each socket calls deliver with its well-formed packets from a goroutine
// of its own, perhaps once more after Close.
func NewSockets(deliver func(Packet)) *Sockets {
	return &Sockets{deliver: deliver, open: map[endpoint]*net.UDPConn{}}
}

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
		n, from, err := readDatagram(conn, buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		if msg := Parse(buffer[:n]); msg != nil {
			s.deliver(Packet{Msg: msg, Link: at.link, Remote: from, Local: at.addr})
		}
	}
}

// Send transmits p. A packet that cannot be sent counts as lost, which mDNS
// makes up for by repetition.
func (s *Sockets) Send(p Packet) {
	// Compression costs more time than it saves on the usual answer, an address or two.
	p.Compress = len(p.Question)+len(p.Answer)+len(p.Ns)+len(p.Extra) > 3
	data, err := p.Pack()
	if err != nil {
		return
	}
	if p.Remote.IsValid() {
		s.write(endpoint{p.Link, p.Local}, data, p.Remote)
		return
	}
	s.write(endpoint{p.Link, Group4}, data, netip.AddrPortFrom(Group4, Port))
	s.write(endpoint{p.Link, Group6}, data, netip.AddrPortFrom(Group6, Port))
}

func (s *Sockets) write(from endpoint, data []byte, to netip.AddrPort) {
	if conn := s.open[from]; conn != nil {
		writeDatagram(conn, data, to, from.link)
	}
}

// Close releases every socket.
func (s *Sockets) Close() { _ = s.Listen(nil, nil) }
