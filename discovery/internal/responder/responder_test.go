package responder

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/wire"
)

func distinct(names []string) bool {
	return !slices.Contains(names, "") && len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
}

func claim(label, address string) *dns.Msg {
	rr, _ := dns.NewRR(label + ".local. 120 IN A " + address)
	return response([]dns.RR{rr}, nil)
}

func TestProbesThenAnnouncesThenRests(t *testing.T) {
	n := newNetwork(1)
	d := n.boot(1, "")
	n.run(600 * time.Millisecond)
	if sent := n.hear(query("webdm.local.", dns.TypeA), 40000); len(sent) > 0 {
		t.Errorf("answered before the name was won: %v", sent)
	}
	n.run(time.Hour)
	var got []int64
	for i, p := range n.sent {
		if isProbe := !p.Response && len(p.Ns) > 0; isProbe != (i < 3) {
			t.Errorf("packet %d is\n%v", i, p.Msg)
		}
		got = append(got, p.at.Sub(n.sent[0].at).Milliseconds())
	}
	if want := []int64{0, 250, 500, 750, 1750, 3750}; !slices.Equal(got, want) || !d.Due().IsZero() {
		t.Errorf("sent at %v ms with more due at %v, want %v and no more", got, d.Due(), want)
	}
}

func TestDevicesEndWithDistinctNamesAndKeepThem(t *testing.T) {
	for seed := range uint64(100) {
		n := newNetwork(seed)
		for host := range 2 + n.random.IntN(10) {
			n.boot(byte(host+1), "")
			n.run(time.Duration(n.random.IntN(2)*n.random.IntN(900)) * time.Millisecond)
		}
		n.run(time.Minute)
		names := n.names()
		if !distinct(names) || !slices.Contains(names, "webdm") || !slices.Contains(names, "webdm-2") {
			t.Fatalf("seed %d: the names are %q", seed, names)
		}
		rebooted := newNetwork(seed + 1)
		for host, name := range names {
			rebooted.boot(byte(host+1), name)
		}
		if rebooted.run(time.Minute); !slices.Equal(rebooted.names(), names) {
			t.Fatalf("seed %d: %q became %q", seed, names, rebooted.names())
		}
	}
}

func TestLossOnlyDelaysDistinctNames(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(seed)
		n.lossPercent = 20
		for host := range 6 {
			n.boot(byte(host+1), "")
		}
		for range 6 {
			n.run(30 * time.Second)
			for _, d := range n.devices {
				n.hear(query(d.host(), dns.TypeA), wire.Port)
			}
		}
		if n.run(time.Minute); !distinct(n.names()) {
			t.Fatalf("seed %d: the names are %q", seed, n.names())
		}
	}
}

func TestTheLaterAddressWinsATie(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(seed)
		n.boot(200, "")
		n.boot(99, "")
		if n.run(time.Minute); !slices.Equal(n.names(), []string{"webdm", "webdm-2"}) {
			t.Fatalf("seed %d: the names are %q", seed, n.names())
		}
	}
}

func TestTheHolderDefendsItsName(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(seed)
		n.boot(1, "")
		n.run(time.Second + time.Duration(seed)*100*time.Millisecond)
		n.boot(200, "")
		if n.run(time.Minute); !slices.Equal(n.names(), []string{"webdm", "webdm-2"}) {
			t.Fatalf("seed %d: the names are %q", seed, n.names())
		}
	}
}

func TestOneOfTwoHoldersGivesWayWhenNetworksJoin(t *testing.T) {
	for seed := range uint64(50) {
		n := newNetwork(seed)
		n.boot(1, "")
		n.boot(2, "").segment = 1
		n.run(time.Minute)
		n.devices[1].segment = 0
		n.hear(query("webdm.local.", dns.TypeA), wire.Port)
		if n.run(time.Minute); !slices.Equal(slices.Sorted(slices.Values(n.names())), []string{"webdm", "webdm-2"}) {
			t.Fatalf("seed %d: the names are %q", seed, n.names())
		}
	}
}

func TestAStaleClaimCostsNoName(t *testing.T) {
	n := newNetwork(1)
	n.boot(1, "")
	n.run(time.Minute)
	n.hear(claim("webdm", "192.0.2.250"), wire.Port)
	if n.names()[0] != "" {
		t.Error("a conflict did not lead to probing")
	}
	if n.run(time.Minute); n.names()[0] != "webdm" {
		t.Errorf("the name is %q", n.names()[0])
	}
}

func TestARivalForEveryNameSlowsProbing(t *testing.T) {
	n := newNetwork(1)
	d := n.boot(1, "")
	for range 6000 {
		n.run(10 * time.Millisecond)
		n.hear(claim(d.Names.Label(), "192.0.2.250"), wire.Port)
	}
	if limit := conflictBurst + int(time.Minute/conflictPause); len(n.sent) < conflictBurst || len(n.sent) > limit {
		t.Errorf("sent %d probes in a minute, want %d to %d", len(n.sent), conflictBurst, limit)
	}
}

func TestAChangedAddressIsTakenBackAndAnnounced(t *testing.T) {
	n := newNetwork(1)
	d := n.boot(1, "")
	n.run(time.Minute)
	n.sent, d.address = nil, netip.MustParseAddr("192.0.2.7")
	d.SetLinks(n.now, linkWith("192.0.2.7/24"))
	n.run(time.Minute)
	if got := n.sent[0].Answer[0].(*dns.A); got.A.String() != "192.0.2.1" || got.Hdr.Ttl != 0 {
		t.Errorf("first sent %v", got)
	}
	if got := n.sent[1].Answer[0].(*dns.A); got.A.String() != "192.0.2.7" || got.Hdr.Ttl == 0 || got.Hdr.Class&wire.TopBit == 0 {
		t.Errorf("then sent %v", got)
	}
}

func TestGoodbyeIsOwedOnlyForAnAnnouncedName(t *testing.T) {
	n := newNetwork(1)
	d := n.boot(1, "")
	if d.Goodbye(); len(n.sent) > 0 {
		t.Error("said goodbye for a name that may be another's")
	}
	n.run(time.Minute)
	announced := n.sent[len(n.sent)-1].Answer
	d.Goodbye()
	if !slices.EqualFunc(n.sent[len(n.sent)-1].Answer, announced, func(got, was dns.RR) bool { return same(got, was) && got.Header().Ttl == 0 }) {
		t.Errorf("the goodbye is\n%v", n.sent[len(n.sent)-1].Msg)
	}
}
