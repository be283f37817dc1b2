package responder

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/wire"
)

func settled() (*network, *device) {
	n := newNetwork(1)
	d := n.boot(1, "")
	n.run(time.Minute)
	n.sent = nil
	return n, d
}

func TestOneShotReplies(t *testing.T) {
	for qtype, want := range map[uint16]string{
		dns.TypeA:     "WebDM.local.\t10\tIN\tA\t192.0.2.1",
		dns.TypeANY:   "WebDM.local.\t10\tIN\tA\t192.0.2.1",
		dns.TypeAAAA:  "WebDM.local.\t10\tIN\tNSEC\twebdm.local. A",
		dns.TypeHTTPS: "WebDM.local.\t10\tIN\tNSEC\twebdm.local. A",
	} {
		n, _ := settled()
		asked := query("WebDM.local.", qtype)
		asked.Id = 77
		sent := n.hear(asked, 40000)
		if len(sent) != 1 || sent[0].Remote.Port() != 40000 || sent[0].Id != 77 || !slices.Equal(sent[0].Question, asked.Question) ||
			len(sent[0].Answer) != 1 || sent[0].Answer[0].String() != want {
			t.Errorf("the reply for type %d is %v, want %s", qtype, sent, want)
		}
	}
}

func TestQuestionsThatGetNoAnswer(t *testing.T) {
	n, d := settled()
	knows := query("webdm.local.", dns.TypeA)
	knows.Answer = claim("webdm", "192.0.2.1").Answer
	n.hear(knows, wire.Port)
	n.hear(query("webdm-2.local.", dns.TypeA), wire.Port)
	n.hear(query("www.webdm.local.", dns.TypeA), 40000)
	n.hear(&dns.Msg{Question: slices.Repeat(knows.Question, maxQuestions+1)}, 40000)
	d.Handle(n.now, wire.Packet{Msg: query("webdm.local.", dns.TypeA), Link: 1, Local: d.address, Remote: netip.MustParseAddrPort("203.0.113.9:40000")})
	if n.run(time.Minute); len(n.sent) > 0 {
		t.Errorf("sent %v", n.sent)
	}
}

func TestMulticastsAtMostOnceASecond(t *testing.T) {
	n, _ := settled()
	for range 95 {
		n.hear(query("webdm.local.", dns.TypeA), wire.Port)
		n.run(100 * time.Millisecond)
	}
	if len(n.sent) != 10 {
		t.Errorf("sent %d answers in 9.5 s", len(n.sent))
	}
}

func TestUnicastRepliesAreBounded(t *testing.T) {
	n, _ := settled()
	for range 2 * maxUnicastReplies {
		n.hear(query("webdm.local.", dns.TypeA), 40000)
	}
	n.run(time.Second)
	if n.hear(query("webdm.local.", dns.TypeA), 40000); len(n.sent) != maxUnicastReplies+1 {
		t.Errorf("sent %d replies, want %d and one in the next second", len(n.sent), maxUnicastReplies)
	}
}

func TestSharedRecordsWaitAtRandomAndComeOnceASecond(t *testing.T) {
	n, _ := settled()
	delays := map[time.Duration]bool{}
	for _, class := range slices.Repeat([]uint16{dns.ClassINET, dns.ClassINET | wire.TopBit}, 20) {
		asked, began := query("_WebDM._TCP.local.", dns.TypePTR), n.now
		asked.Question[0].Qclass, n.sent = class, nil
		n.hear(asked, wire.Port)
		if n.run(2 * time.Second); len(n.sent) != 1 || len(n.sent[0].Answer) != 1 || n.sent[0].Remote.IsValid() != (class != dns.ClassINET) {
			t.Fatalf("sent %v", n.sent)
		}
		delay := n.sent[0].at.Sub(began)
		if delays[delay] = true; delay < 20*time.Millisecond || delay > 120*time.Millisecond {
			t.Errorf("an answer waited for %s", delay)
		}
	}
	if len(delays) < 20 {
		t.Errorf("the delays are not random: %v", delays)
	}
	n.sent = nil
	for i := range 1000 {
		n.hear(query([]string{"_webdm._tcp.local.", "webdm.local.", "_http._tcp.local."}[i%3], dns.TypeANY), wire.Port)
		n.run(10 * time.Millisecond)
	}
	for i := range n.sent[1:] {
		if gap := n.sent[i+1].at.Sub(n.sent[i].at); gap < time.Second || gap > 1200*time.Millisecond {
			t.Errorf("two answers were %s apart", gap)
		}
	}
}

func TestAnotherQuestionRightAfterAnAnswerIsAnsweredToo(t *testing.T) {
	n, _ := settled()
	n.hear(query("webdm.local.", dns.TypeA), wire.Port)
	n.hear(query("webdm.local.", dns.TypeA), wire.Port)
	n.hear(query("webdm._http._tcp.local.", dns.TypeA), wire.Port)
	const want = "webdm._http._tcp.local.\t120\tCLASS32769\tNSEC\twebdm._http._tcp.local. TXT SRV"
	if n.run(time.Minute); len(n.sent) != 2 || len(n.sent[1].Answer) != 1 || n.sent[1].Answer[0].String() != want {
		t.Errorf("sent %v", n.sent)
	}
}

func TestKnownAnswersMayFollowInAnotherPacket(t *testing.T) {
	n, d := settled()
	asked := query("_webdm._tcp.local.", dns.TypePTR)
	asked.Truncated = true
	n.hear(asked, wire.Port)
	n.run(390 * time.Millisecond)
	n.hear(&dns.Msg{Answer: d.pointers}, wire.Port)
	if n.run(time.Minute); len(n.sent) > 0 {
		t.Errorf("sent %v", n.sent)
	}
	n.hear(asked, wire.Port)
	if n.run(500 * time.Millisecond); len(n.sent) != 1 {
		t.Errorf("with nothing known, sent %v", n.sent)
	}
}

func TestDamagedPacketsLeaveItAnswering(t *testing.T) {
	n := newNetwork(1)
	d := n.boot(1, "")
	n.run(time.Minute)
	samples := slices.Clone(n.sent)
	for range 20000 {
		data, _ := samples[n.random.IntN(len(samples))].Pack()
		for range 1 + n.random.IntN(3) {
			data[n.random.IntN(len(data))] = byte(n.random.IntN(2) * n.random.IntN(256))
		}
		if msg := wire.Parse(data); msg != nil {
			d.Handle(n.now, wire.Packet{Msg: msg, Link: 1, Local: wire.Group4, Remote: netip.MustParseAddrPort("192.0.2.250:5353")})
		}
		n.run(10 * time.Millisecond)
	}
	if n.run(time.Minute); len(n.hear(query(d.host(), dns.TypeA), 40000)) != 1 {
		t.Errorf("%s is not answered", d.host())
	}
}

func FuzzPacket(f *testing.F) {
	n, _ := settled()
	for _, sent := range append(n.sent, sentPacket{Packet: wire.Packet{Msg: query("webdm.local.", dns.TypeA)}}) {
		data, _ := sent.Pack()
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		msg := wire.Parse(data)
		if msg == nil {
			return
		}
		n, d := settled()
		for _, from := range []string{"192.0.2.250:5353", "192.0.2.250:40000"} {
			d.Handle(n.now, wire.Packet{Msg: msg, Link: 1, Local: wire.Group4, Remote: netip.MustParseAddrPort(from)})
		}
		if n.run(10 * time.Second); len(n.hear(query(d.host(), dns.TypeA), 40000)) != 1 {
			t.Errorf("%s is not answered", d.host())
		}
	})
}
