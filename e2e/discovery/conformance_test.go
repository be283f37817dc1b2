//go:build e2e

package discovery_test

import (
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"webdm/e2e/rig"
)

// captured is a response as it came off the wire.
type captured struct {
	dns.Msg
	hopLimit int
	// at is the kernel's own stamp, which a busy test cannot make late.
	at time.Time
}

func (s socket) startCapture(t testing.TB) {
	raw, err := s.SyscallConn()
	rig.Must(t, err)
	rig.Must(t, raw.Control(func(fd uintptr) { rig.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)) }))
	rig.Must(t, ipv4.NewPacketConn(s.UDPConn).SetControlMessage(ipv4.FlagTTL, true))
}

func (s socket) capture(t testing.TB) (got captured) {
	t.Helper()
	for data, control := make([]byte, 9000), make([]byte, 256); !got.Response; {
		rig.Must(t, s.SetReadDeadline(time.Now().Add(patience)))
		n, controlLength, _, _, err := s.ReadMsgUDP(data, control)
		rig.Must(t, err)
		rig.Must(t, got.Unpack(data[:n]))
		var ip ipv4.ControlMessage
		rig.Must(t, ip.Parse(control[:controlLength]))
		messages, err := unix.ParseSocketControlMessage(control[:controlLength])
		rig.Must(t, err)
		for _, message := range messages {
			if message.Header.Level == unix.SOL_SOCKET && message.Header.Type == unix.SCM_TIMESTAMPNS {
				got.at = time.Unix((*unix.Timespec)(unsafe.Pointer(&message.Data[0])).Unix())
			}
		}
		got.hopLimit = ip.TTL
	}
	return got
}

func TestServiceAnswersKeepToRFC6762(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	phone := openSocket(t, join(t, lan, 2), "udp4", 5353)
	phone.startCapture(t)
	agent := startAgent(t, join(t, lan, 1), "webdm.local")
	// The agent never asks for this type itself, so an answer with only this record is for the test.
	isAnswer := func(got captured) bool {
		return len(got.Answer) == 1 && got.Answer[0].Header().Name == "_http._tcp.local."
	}
	next := func() captured {
		got := phone.capture(t)
		if got.hopLimit != 255 {
			t.Errorf("the IP TTL is %d in %v", got.hopLimit, &got.Msg)
		}
		for _, rr := range slices.Concat(got.Answer, got.Extra) {
			if rr.Header().Rrtype == dns.TypeSRV && rr.Header().Ttl != 120 {
				t.Errorf("the lifetime is wrong in %v", rr)
			}
		}
		return got
	}
	var last captured
	for answers := 0; answers < 3; {
		for range 5 {
			phone.send(t, question("_HTTP._Tcp.LOCAL", dns.TypePTR))
			time.Sleep(50 * time.Millisecond)
		}
		got := next()
		// The agent reads its clock a moment before it sends, which on a busy machine can shorten the next gap.
		if gap := got.at.Sub(last.at); isAnswer(got) && gap < 250*time.Millisecond {
			t.Errorf("two multicasts were %s apart", gap)
		}
		if last = got; isAnswer(got) {
			answers++
		}
	}

	// A reply to one asker is not held back by the limit, so only the random delay is left.
	direct := question("_http._tcp.local", dns.TypePTR)
	direct.Id, direct.Question[0].Qclass = 77, dns.ClassINET|1<<15
	asked := time.Now()
	for phone.send(t, direct); last.Id != direct.Id; {
		last = next()
	}
	if delay := last.at.Sub(asked); delay < 20*time.Millisecond {
		t.Errorf("a shared record was sent after only %s", delay)
	}

	// The bitmap of this NSEC record claims more bytes than it has.
	damaged := advertisement("other", v4(9), "id=9")
	damaged.Answer = slices.Insert(damaged.Answer, 1, dns.RR(&dns.RFC3597{
		Hdr: dns.RR_Header{Name: "other.local.", Rrtype: dns.TypeNSEC, Class: dns.ClassINET, Ttl: 120}, Rdata: "00002040",
	}))
	if data, err := damaged.Pack(); err != nil || new(dns.Msg).Unpack(data) == nil {
		t.Fatalf("the record is not damaged (%v)", err)
	}
	phone.send(t, damaged)
	awaitPeers(t, agent, "other.local")
}
