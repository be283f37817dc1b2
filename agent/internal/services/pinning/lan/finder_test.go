package lan

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/agent/internal/services/pinning/merkle"
)

var (
	archive   = merkle.Hash{1, 2, 3}
	neighbour = netip.MustParseAddr("192.0.2.7")
)

// watching returns a finder with no socket, and what it has found.
func watching(port uint16) (*Finder, *[]string) {
	var found []string
	f := newFinder(Options{
		Port:  func() uint16 { return port },
		Found: func(_ merkle.Hash, peer netip.AddrPort) { found = append(found, peer.String()) },
	})
	f.Watch([]merkle.Hash{archive})
	return f, &found
}

func deliver(t *testing.T, to *Finder, messages ...*dns.Msg) (replies []*dns.Msg) {
	for _, message := range messages {
		packet, err := message.Pack()
		if err != nil {
			t.Fatal(err)
		}
		replies = append(replies, to.handle(packet, neighbour, 1)...)
	}
	return replies
}

func TestBothKindsOfQuestionAreAnsweredOnce(t *testing.T) {
	asker, found := watching(0)
	seeder, echoes := watching(3282)
	asked := questions(label(archive))
	replies := deliver(t, seeder, slices.Concat(asked, slices.Repeat(asked, 50), questions(label(merkle.Hash{9})))...)
	if len(replies) > 10 || len(deliver(t, asker, asked...)) > 0 {
		t.Errorf("a flood got %d answers, or a finder with no port answered", len(replies))
	}
	deliver(t, asker, replies[:2]...)
	deliver(t, seeder, replies...)
	if !slices.Equal(*found, []string{"192.0.2.7:3282", "192.0.2.7:3282"}) || len(*echoes) > 0 {
		t.Errorf("the asker found %v, and the seeder %v", *found, *echoes)
	}
}

func TestOnlyTheSenderOfAnAnswerIsDialled(t *testing.T) {
	f, found := watching(0)
	for _, text := range []string{
		label(archive) + dat13Suffix + ` TXT "peers=wAACCQzSAAAAAAzT"`, // 192.0.2.9:3282, then the sender's 3283
		label(archive) + dat13Suffix + ` TXT "peers=AAAA" "peers=!"`,
		label(archive) + dat14Suffix + " SRV 0 0 3282 192.0.2.9.",
	} {
		record, err := dns.NewRR(text)
		if err != nil {
			t.Fatal(err)
		}
		deliver(t, f, &dns.Msg{MsgHdr: dns.MsgHdr{Response: true}, Answer: []dns.RR{record}})
	}
	if !slices.Equal(*found, []string{"192.0.2.7:3283"}) {
		t.Errorf("found %v", *found)
	}
}

func TestQuestionsSlowDownToOneAMinute(t *testing.T) {
	f, _ := watching(0)
	var waits []time.Duration
	for now := time.Now(); len(waits) < 8; {
		_, wait := f.due(now)
		waits, now = append(waits, wait/time.Second), now.Add(wait)
	}
	if !slices.Equal(waits, []time.Duration{1, 2, 4, 8, 16, 32, 60, 60}) {
		t.Errorf("the waits in seconds are %d", waits)
	}
}

func FuzzPacket(f *testing.F) {
	seeder, _ := watching(3282)
	for _, question := range questions(label(archive)) {
		asked, _ := question.Pack()
		f.Add(asked)
		for _, reply := range seeder.handle(asked, neighbour, 1) {
			answered, _ := reply.Pack()
			f.Add(answered)
		}
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		finder, found := watching(3282)
		finder.handle(packet, neighbour, 1)
		for _, peer := range *found {
			if netip.MustParseAddrPort(peer).Addr() != neighbour {
				t.Fatalf("%s would be dialled", peer)
			}
		}
	})
}
