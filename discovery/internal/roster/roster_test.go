package roster

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/wire"
)

// bench is a Roster on one link, with a clock of its own.
type bench struct {
	*Roster
	now   time.Time
	rolls int
	// onRoll plays the devices that answer.
	onRoll func()
}

func linkAt(addresses ...string) links.Link {
	link := links.Link{Index: 1, Name: "eth0"}
	for _, address := range addresses {
		link.Prefixes = append(link.Prefixes, netip.PrefixFrom(netip.MustParseAddr(address), 24))
	}
	return link
}

func newBench() *bench {
	b := &bench{now: time.Unix(1000, 0), onRoll: func() {}}
	b.Roster = New(Config{
		Send:   func(wire.Packet) { b.rolls++ },
		IsSelf: func(id string, _ netip.Addr) bool { return id == "self" },
		Rand:   rand.New(rand.NewPCG(1, 2)),
	})
	b.SetLinks(b.now, []links.Link{linkAt("192.0.2.100")})
	return b
}

func (b *bench) run(duration time.Duration) {
	for end := b.now.Add(duration); b.now.Before(end); {
		b.now = wire.Earliest(end, b.Due())
		before := b.rolls
		if b.Tick(b.now); b.rolls > before {
			b.onRoll()
		}
	}
}

func records(label, id string, addresses ...string) []dns.RR {
	a := advert.Advert{ID: id, Version: "1.2", Architecture: "arm64", Port: 4200}
	return slices.Concat(a.Pointers(label), a.InstanceRecords(label), a.HostRecords(label, linkAt(addresses...)))
}

func goodbye(records []dns.RR) []dns.RR {
	for _, rr := range records {
		rr.Header().Ttl = 0
	}
	return records
}

func pack(records []dns.RR) []byte {
	data, err := (&dns.Msg{MsgHdr: dns.MsgHdr{Response: true}, Answer: records}).Pack()
	if err != nil {
		panic(err)
	}
	return data
}

func (b *bench) receive(data []byte) {
	if msg := wire.Parse(data); msg != nil {
		b.Handle(b.now, wire.Packet{Msg: msg, Link: 1, Local: wire.Group4, Remote: netip.MustParseAddrPort("192.0.2.1:5353")})
	}
}

func (b *bench) hear(records []dns.RR) { b.receive(pack(records)) }

func (b *bench) expect(t *testing.T, want string) {
	t.Helper()
	if got := fmt.Sprint(b.Devices()); got != want {
		t.Errorf("the list is %s, want %s", got, want)
	}
}

const second = "[{webdm-2.local 4200 [192.0.2.2] b 1.2 arm64}]"

func TestListsOthersInOrder(t *testing.T) {
	b := newBench()
	b.hear(records("webdm-10", "c", "fe80::1", "192.0.2.10"))
	b.hear(records("webdm", "self", "192.0.2.100"))
	b.hear(records("loop", "d", "127.0.0.1"))
	for _, rr := range records("WebDM-2", "b", "192.0.2.2") {
		b.hear([]dns.RR{rr})
	}
	b.expect(t, "[{webdm-2.local 4200 [192.0.2.2] b 1.2 arm64} {webdm-10.local 4200 [192.0.2.10 fe80::1%eth0] c 1.2 arm64}]")
	b.SetLinks(b.now, nil)
	b.expect(t, "[]")
}

func TestOnlyItsOwnGoodbyeRemovesADevice(t *testing.T) {
	b := newBench()
	b.hear(records("webdm-2", "b", "192.0.2.2"))
	b.hear(goodbye(records("webdm-2", "loser", "192.0.2.3")))
	b.expect(t, second)
	b.Touched()
	b.hear(goodbye(records("webdm-2", "b", "192.0.2.2")))
	if b.expect(t, "[]"); !b.Touched() {
		t.Error("the goodbye is not reported")
	}
}

func TestASilentDeviceIsGoneWithinTwoMinutes(t *testing.T) {
	b := newBench()
	b.hear(records("webdm-2", "b", "192.0.2.2"))
	b.run(100 * time.Second)
	b.expect(t, second)
	b.run(20 * time.Second)
	b.expect(t, "[]")
}

func TestALiveDeviceOutlastsLostAnswers(t *testing.T) {
	b := newBench()
	b.hear(records("webdm-2", "b", "192.0.2.2"))
	b.onRoll = func() {
		if b.rolls%5 == 0 {
			b.hear(records("webdm-2", "b", "192.0.2.2"))
		}
	}
	for range 3600 {
		if b.run(time.Second); len(b.Devices()) != 1 {
			t.Fatalf("dropped after %d roll calls", b.rolls)
		}
	}
}

func TestOneRollCallServesTheWholeLink(t *testing.T) {
	b := newBench()
	if b.run(time.Hour); b.rolls < 115 || b.rolls > 125 {
		t.Errorf("called the roll %d times in an hour", b.rolls)
	}
	b.rolls = 0
	call, _ := (&dns.Msg{Question: []dns.Question{rollCall()}}).Pack()
	for range 10 {
		b.receive(call)
		b.run(rollInterval)
	}
	if b.rolls != 0 {
		t.Errorf("repeated another's call %d times", b.rolls)
	}
}

func TestANewAddressReplacesTheOld(t *testing.T) {
	b := newBench()
	b.hear(records("webdm-2", "b", "192.0.2.9"))
	b.run(2 * time.Second)
	b.hear(records("webdm-2", "b", "192.0.2.2"))
	b.expect(t, second)
}

func TestACrowdCannotPushADeviceOut(t *testing.T) {
	b := newBench()
	b.hear(records("a", "b", "192.0.2.2"))
	for n := range 3 * MaxDevices {
		b.hear(records(fmt.Sprint("crowd-", n), "c", "192.0.2.9"))
	}
	for n := range 3 * MaxAddresses {
		b.hear(records("a", "b", fmt.Sprint("192.0.2.", n+10)))
	}
	devices := b.Devices()
	if len(devices) != MaxDevices || len(b.links[1].entries) > MaxDevices+1 || devices[0].Host != "a.local" || len(devices[0].Addresses) != MaxAddresses {
		t.Errorf("lists %d devices of %d entries, the first being %v", len(devices), len(b.links[1].entries), devices[0])
	}
}

var wellFormed = regexp.MustCompile(`^[a-z0-9-]{1,63}\.local\n[ -~]{1,64}(\n[ -~]{0,64}){2}$`)

func listPlainly(t *testing.T, data []byte) (listed int) {
	b := newBench()
	b.receive(data)
	for _, d := range b.Devices() {
		if listed++; !wellFormed.MatchString(d.Host+"\n"+d.ID+"\n"+d.Version+"\n"+d.Architecture) || d.Port == 0 || len(d.Addresses) == 0 {
			t.Fatalf("listed %#v", d)
		}
	}
	return listed
}

func FuzzAnswer(f *testing.F) {
	f.Add(pack(records("webdm-2", "0123456789abcdef", "192.0.2.2")))
	f.Fuzz(func(t *testing.T, data []byte) { listPlainly(t, data) })
}

func TestDamagedPacketsGiveOnlyPlainText(t *testing.T) {
	sample, random, listed := pack(records("webdm-2", "0123456789abcdef", "192.0.2.2")), rand.New(rand.NewPCG(3, 4)), 0
	for range 5000 {
		data := slices.Clone(sample)
		for range 1 + random.IntN(4) {
			data[random.IntN(len(data))] = byte(random.Uint32())
		}
		listed += listPlainly(t, data)
	}
	if listed == 0 {
		t.Error("no packet was whole enough to test anything")
	}
}
