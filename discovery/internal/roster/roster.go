// Package roster keeps the list of agents that can be heard on the network.
// Like package responder, it has no sockets and no clock of its own.
package roster

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/wire"
	"webdm/internal/order"
)

const (
	// MaxDevices bounds the list on each link. Once it is full, newcomers are ignored.
	MaxDevices = 256
	// MaxAddresses bounds the addresses of one device.
	MaxAddresses = 8

	// A device that is silent for lifetime is gone, whatever TTL it claimed.
	lifetime = 110 * time.Second
	// The roll is called every rollInterval, and every retryInterval while
	// a device has been silent for longer than overdue.
	rollInterval  = 30 * time.Second
	retryInterval = 5 * time.Second
	overdue       = 90 * time.Second

	serviceName = advert.AgentType + advert.Domain
)

// Device is an agent as it describes itself.
type Device struct {
	Host                      string // such as webdm-2.local
	Port                      int
	Addresses                 []netip.Addr
	ID, Version, Architecture string
}

// Config connects a Roster to its surroundings.
type Config struct {
	Send func(wire.Packet)
	// IsSelf reports whether a device with this id, heard from this address, is the caller.
	IsSelf func(id string, from netip.Addr) bool
	Rand   *rand.Rand
}

// Roster follows the agents on all its links.
type Roster struct {
	Config
	links   map[int]*linkState
	touched bool
}

type linkState struct {
	links.Link
	entries  map[string]*entry // by instance name, in lower case
	lastRoll time.Time
	nextRoll time.Time
	interval time.Duration // doubles up to rollInterval
}

// New returns a Roster that has no links yet.
func New(config Config) *Roster {
	return &Roster{Config: config}
}

// SetLinks forgets the devices on links that are gone, and asks on those that changed.
func (r *Roster) SetLinks(now time.Time, current []links.Link) {
	states := map[int]*linkState{}
	for _, link := range current {
		l := r.links[link.Index]
		if l == nil {
			l = &linkState{entries: map[string]*entry{}}
		}
		if !slices.Equal(l.Prefixes, link.Prefixes) || link.Moved(l.Link) {
			l.interval, l.nextRoll = time.Second, now.Add(r.jitter())
		}
		l.Link, states[link.Index] = link, l
	}
	r.links, r.touched = states, true
}

// jitter spreads out the questions of devices that act on the same event (RFC 6762 section 5.2).
func (r *Roster) jitter() time.Duration {
	return time.Duration(20+r.Rand.IntN(100)) * time.Millisecond
}

// Handle learns from a packet.
func (r *Roster) Handle(now time.Time, p wire.Packet) {
	l := r.links[p.Link]
	switch {
	case l == nil || p.OneShot() || !p.Local.IsMulticast():
	case p.Response:
		r.learn(now, l, p)
	case l.interval == rollInterval && isRollCall(p):
		// The answers come to everyone, so one call serves the whole link (section 7.3).
		r.rollCalled(now, l)
	}
}

func rollCall() dns.Question {
	return dns.Question{Name: serviceName, Qtype: dns.TypePTR, Qclass: dns.ClassINET}
}

func isRollCall(p wire.Packet) bool {
	return len(p.Answer) == 0 && len(p.Ns) == 0 && !p.Truncated && slices.Contains(p.Question, rollCall())
}

func (r *Roster) rollCalled(now time.Time, l *linkState) {
	l.lastRoll, l.nextRoll = now, now.Add(l.interval+r.jitter())
	l.interval = min(2*l.interval, rollInterval)
}

func (l *linkState) rollDue() time.Time {
	due := l.nextRoll
	for _, e := range l.entries {
		retry := e.heard.Add(overdue)
		if allowed := l.lastRoll.Add(retryInterval); allowed.After(retry) {
			retry = allowed
		}
		due = wire.Earliest(due, retry)
	}
	return due
}

// Due returns when Tick has work to do next; zero if never.
func (r *Roster) Due() time.Time {
	var due time.Time
	for _, l := range r.links {
		due = wire.Earliest(due, l.rollDue())
		for _, e := range l.entries {
			due = wire.Earliest(due, e.heard.Add(lifetime))
		}
	}
	return due
}

// Tick drops silent devices and calls the roll. The call lists no known
// answers, because an answer is the only sign that a device still has power.
func (r *Roster) Tick(now time.Time) {
	for _, l := range r.links {
		before := len(l.entries)
		maps.DeleteFunc(l.entries, func(_ string, e *entry) bool { return now.Sub(e.heard) >= lifetime })
		r.touched = r.touched || len(l.entries) != before
		if !l.rollDue().After(now) {
			r.Send(wire.Packet{Msg: &dns.Msg{Question: []dns.Question{rollCall()}}, Link: l.Index})
			r.rollCalled(now, l)
		}
	}
}

// Touched reports whether Devices may have changed since Touched was last called.
func (r *Roster) Touched() bool {
	touched := r.touched
	r.touched = false
	return touched
}

// Devices returns the other agents in order of name. One that is heard on
// several links appears once.
func (r *Roster) Devices() []Device {
	type identity struct{ host, id string }
	merged := map[identity]Device{}
	for _, index := range slices.Sorted(maps.Keys(r.links)) {
		for _, e := range r.links[index].entries {
			if !e.complete() || e.self {
				continue
			}
			key := identity{e.host, e.id}
			addresses := slices.AppendSeq(merged[key].Addresses, maps.Keys(e.addresses))
			order.Sort(addresses, links.ByReach)
			addresses = slices.Compact(addresses)
			merged[key] = Device{
				Host: strings.TrimSuffix(e.host, "."), Port: e.port, Addresses: addresses[:min(len(addresses), MaxAddresses)],
				ID: e.id, Version: e.version, Architecture: e.architecture,
			}
		}
	}
	devices := order.Sorted(maps.Values(merged), byName)
	return devices[:min(len(devices), MaxDevices)]
}

// byName puts webdm-2 before webdm-10.
func byName(a, b Device) int {
	stem := func(d Device) string { return strings.TrimRight(strings.TrimSuffix(d.Host, ".local"), "-0123456789") }
	return cmp.Or(cmp.Compare(stem(a), stem(b)), cmp.Compare(len(a.Host), len(b.Host)), cmp.Compare(a.Host, b.Host), cmp.Compare(a.ID, b.ID))
}
