package responder

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/wire"
)

// network is one link with a clock of its own, on which packets take up to 5 ms.
type network struct {
	now         time.Time
	random      *rand.Rand
	lossPercent int
	devices     []*device
	inFlight    []delivery
	sent        []sentPacket
}

type device struct {
	*Responder
	address netip.Addr
	// Devices hear each other only within a segment.
	segment int
}

type delivery struct {
	at     time.Time
	to     *device
	packet wire.Packet
}

type sentPacket struct {
	wire.Packet
	at time.Time
}

func newNetwork(seed uint64) *network {
	return &network{now: time.Unix(1000, 0), random: rand.New(rand.NewPCG(seed, 0))}
}

func linkWith(prefixes ...string) []links.Link {
	link := links.Link{Index: 1, Name: "eth0"}
	for _, prefix := range prefixes {
		link.Prefixes = append(link.Prefixes, netip.MustParsePrefix(prefix))
	}
	return []links.Link{link}
}

// boot starts a device at 192.0.2.host.
func (n *network) boot(host byte, previous string) *device {
	d := &device{address: netip.AddrFrom4([4]byte{192, 0, 2, host})}
	d.Responder = New(Config{
		Advert: advert.Advert{ID: fmt.Sprint("id", host), Port: 4200}, Names: advert.NewNames("webdm", previous), Rand: n.random,
		Send:  func(p wire.Packet) { n.send(d, p) },
		Owns:  func(addr netip.Addr) bool { return addr == d.address },
		Taken: func(string) bool { return false },
	})
	d.SetLinks(n.now, linkWith(d.address.String()+"/24"))
	n.devices = append(n.devices, d)
	return d
}

func overTheWire(msg *dns.Msg) *dns.Msg {
	data, err := msg.Pack()
	if err != nil {
		panic(err)
	}
	return wire.Parse(data)
}

func (n *network) send(from *device, p wire.Packet) {
	p.Msg = overTheWire(p.Msg)
	n.sent = append(n.sent, sentPacket{p, n.now})
	for _, to := range n.devices {
		if !p.Remote.IsValid() && to.segment == from.segment && n.random.IntN(100) >= n.lossPercent {
			n.inFlight = append(n.inFlight, delivery{
				at: n.now.Add(time.Duration(n.random.IntN(5000)) * time.Microsecond), to: to,
				packet: wire.Packet{Msg: p.Msg, Link: 1, Local: wire.Group4, Remote: netip.AddrPortFrom(from.address, wire.Port)},
			})
		}
	}
}

func (n *network) run(duration time.Duration) {
	for end := n.now.Add(duration); n.now.Before(end); {
		next := end
		for _, d := range n.devices {
			next = wire.Earliest(next, d.Due())
		}
		for _, flight := range n.inFlight {
			next = wire.Earliest(next, flight.at)
		}
		if next.After(n.now) {
			n.now = next
		}
		if i := slices.IndexFunc(n.inFlight, func(f delivery) bool { return !f.at.After(n.now) }); i >= 0 {
			flight := n.inFlight[i]
			n.inFlight = slices.Delete(n.inFlight, i, i+1)
			flight.to.Handle(n.now, flight.packet)
		}
		for _, d := range n.devices {
			d.Tick(n.now)
		}
	}
}

// hear gives every device a multicast from a stranger's port, and returns what they send at once.
func (n *network) hear(msg *dns.Msg, port uint16) []sentPacket {
	before := len(n.sent)
	for _, d := range n.devices {
		d.Handle(n.now, wire.Packet{Msg: overTheWire(msg), Link: 1, Local: wire.Group4, Remote: netip.AddrPortFrom(netip.MustParseAddr("192.0.2.250"), port)})
	}
	return n.sent[before:]
}

// names has an empty string for a device that holds none.
func (n *network) names() []string {
	names := make([]string, len(n.devices))
	for i, d := range n.devices {
		if len(d.Won()) > 0 {
			names[i] = d.Names.Label()
		}
	}
	return names
}

func query(name string, qtype uint16) *dns.Msg {
	return &dns.Msg{Question: []dns.Question{{Name: name, Qtype: qtype, Qclass: dns.ClassINET}}}
}
