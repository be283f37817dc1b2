// Package lan finds an archive's peers by multicast DNS, and lets them find us, in the ways of both dat 13
// and dat 14. It touches only its multicast socket.
package lan

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/internal/await"
)

const (
	firstRepeat   = time.Second
	slowestRepeat = time.Minute
	// answerGap is the least time between two equal answers on one link.
	answerGap     = 100 * time.Millisecond
	maxPacketSize = 9000
)

// Options configure a Finder.
type Options struct {
	// Port returns where we accept peers, or 0 when we do not.
	Port func() uint16
	// Found is told of each peer that answers for a watched archive.
	Found func(discovery merkle.Hash, peer netip.AddrPort)
}

// Finder is safe for concurrent use.
type Finder struct {
	options Options
	token   string
	conn    *ipv4.PacketConn
	added   chan struct{}
	closed  chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	topics map[string]*topic // by label
}

type topic struct {
	discovery merkle.Hash
	askAt     time.Time
	repeat    time.Duration
	answered  map[answerKind]time.Time
}

type answerKind struct {
	link       int
	recordType uint16
}

// Start opens the multicast socket.
func Start(options Options) (*Finder, error) {
	conn, err := listen()
	if err != nil {
		return nil, err
	}
	f := newFinder(options)
	f.conn = conn
	f.running.Go(f.receive)
	f.running.Go(f.keepAsking)
	return f, nil
}

func newFinder(options Options) *Finder {
	var random [16]byte
	rand.Read(random[:])
	return &Finder{
		options: options, token: hex.EncodeToString(random[:]),
		added: make(chan struct{}, 1), closed: make(chan struct{}), topics: map[string]*topic{},
	}
}

// Close stops all multicast.
func (f *Finder) Close() {
	close(f.closed)
	_ = f.conn.Close()
	f.running.Wait()
}

// Watch sets the archives to ask and answer for.
func (f *Finder) Watch(archives []merkle.Hash) {
	f.mu.Lock()
	defer f.mu.Unlock()
	topics := map[string]*topic{}
	for _, discovery := range archives {
		name := label(discovery)
		if topics[name] = f.topics[name]; topics[name] == nil {
			topics[name] = &topic{discovery: discovery, repeat: firstRepeat, answered: map[answerKind]time.Time{}}
		}
	}
	f.topics = topics
	await.Wake(f.added)
}

// keepAsking also announces us: we hear our own questions, and answer them.
func (f *Finder) keepAsking() {
	for {
		due, wait := f.due(time.Now())
		links := joinLinks(f.conn)
		for _, question := range due {
			for _, link := range links {
				f.send(question, link)
			}
		}
		select {
		case <-time.After(wait):
		case <-f.added:
		case <-f.closed:
			return
		}
	}
}

// due returns the questions to ask now, and the wait until the next.
func (f *Finder) due(now time.Time) (due []*dns.Msg, wait time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	wait = slowestRepeat
	for name, topic := range f.topics {
		if !now.Before(topic.askAt) {
			due = append(due, questions(name)...)
			topic.askAt, topic.repeat = now.Add(topic.repeat), min(2*topic.repeat, slowestRepeat)
		}
		wait = min(wait, topic.askAt.Sub(now))
	}
	return due, wait
}

// send ignores errors: a link may go down at any time, and questions are repeated.
func (f *Finder) send(message *dns.Msg, link int) {
	if packet, err := message.Pack(); err == nil {
		_, _ = f.conn.WriteTo(packet, &ipv4.ControlMessage{IfIndex: link}, group)
	}
}

func (f *Finder) receive() {
	packet := make([]byte, maxPacketSize)
	for {
		size, control, from, err := f.conn.ReadFrom(packet)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if source, ok := from.(*net.UDPAddr); err == nil && ok && control != nil {
			for _, reply := range f.handle(packet[:size], source.AddrPort().Addr().Unmap(), control.IfIndex) {
				f.send(reply, control.IfIndex)
			}
		}
	}
}

func (f *Finder) handle(packet []byte, from netip.Addr, link int) (replies []*dns.Msg) {
	// Most of a LAN's chatter is for others, and is not worth parsing.
	if !bytes.Contains(packet, []byte("\x03dat")) && !bytes.Contains(packet, []byte("\x0ahyperswarm")) {
		return nil
	}
	var message dns.Msg
	if message.Unpack(packet) != nil || carriesToken(&message, f.token) {
		return nil
	}
	port := f.options.Port()
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, record := range message.Answer {
		if topic := f.topics[labelOf(record.Header().Name, record.Header().Rrtype)]; topic != nil {
			for _, theirs := range portsIn(record, from) {
				f.options.Found(topic.discovery, netip.AddrPortFrom(from, theirs))
			}
		}
	}
	if message.Response || port == 0 {
		return nil
	}
	for _, question := range message.Question {
		topic, kind := f.topics[labelOf(question.Name, question.Qtype)], answerKind{link, question.Qtype}
		if topic != nil && time.Since(topic.answered[kind]) >= answerGap {
			topic.answered[kind] = time.Now()
			replies = append(replies, answer(question, port, f.token))
		}
	}
	return replies
}
