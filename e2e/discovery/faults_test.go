//go:build e2e

package discovery_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/e2e/rig"
)

func TestAFifthOfPacketsLost(t *testing.T) {
	t.Parallel()
	rig.Need(t, "nft", "nftables")
	lan := rig.NewLAN(t)
	rig.Output(t, lan.Switch.Command("nft", `add table bridge lossy; add chain bridge lossy out { type filter hook forward priority 0; };
		add rule bridge lossy out numgen random mod 100 < 20 counter drop`))
	agents, phone := newAgents(t, lan, 3), join(t, lan, 100)
	startTogether(t, agents...)
	names := awaitAgreement(t, agents...)

	// One lookup is three tries, which all can be lost.
	for i, name := range names {
		rig.Eventually(t, patience, func() error {
			if got := askCold(t, phone, []string{"use-ipv6=no"}, "avahi-resolve", "-4", "--name", name); got != name+"\t"+v4(i+1)+"\n" {
				return fmt.Errorf("Avahi says %q for %s", got, name)
			}
			return nil
		})
	}
	if rules := rig.Output(t, lan.Switch.Command("nft", "list", "ruleset")); !regexp.MustCompile(`packets [1-9]`).MatchString(rules) {
		t.Errorf("no packet was dropped:\n%s", rules)
	}
}

func TestMalformedPackets(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	agent, phone := startAgent(t, join(t, lan, 1), "webdm.local"), join(t, lan, 2)
	sender, asker := openSocket(t, phone, "udp4", 5353), openSocket(t, phone, "udp4", 0)

	browse := question("_webdm._tcp.local", dns.TypePTR)
	browse.Answer = advertisement("other", v4(9), "id=9").Answer
	var samples [][]byte
	for _, msg := range []*dns.Msg{question("webdm.local", dns.TypeANY), browse, advertisement("other", v4(9), "id=9")} {
		msg.Compress = true
		data, err := msg.Pack()
		rig.Must(t, err)
		samples = append(samples, data)
	}
	const header = "\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00"
	packets := [][]byte{{}, []byte(header + "\xc0\x0c\x00\x01\x00\x01"), []byte(strings.Repeat("\xff", 9001)), make([]byte, 30000)}
	random := rand.New(rand.NewPCG(1, 2))
	for _, sample := range samples {
		for length := range sample {
			packets = append(packets, sample[:length])
		}
		for range 400 {
			damaged := slices.Clone(sample)
			for range 1 + random.IntN(3) {
				damaged[random.IntN(len(damaged))] = []byte{0, 0xc0, 0xff, byte(random.Uint32())}[random.IntN(4)]
			}
			packets = append(packets, damaged)
		}
	}
	for i, packet := range packets {
		_, err := sender.WriteToUDPAddrPort(packet, sender.group)
		rig.Must(t, err)
		if i%50 == 0 { // An answer shows that the agent has read this far.
			asker.awaitAddresses(t, "webdm.local", dns.TypeA, v4(1))
		}
	}
	rig.Must(t, sender.Close())
	resolveCold(t, phone, "webdm.local", v4(1))
	awaitName(t, agent, "webdm.local", "")
}

func TestTheListIsBoundedAndPlainText(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	agent, neighbour := startAgent(t, join(t, lan, 1), "webdm.local"), join(t, lan, 2)
	sender := openSocket(t, neighbour, "udp4", 5353)

	sender.send(t, advertisement("loop", "127.0.0.1", "id=1"))
	sender.send(t, advertisement("odd", v4(9), "id=2", `version=\027[2J\010`+strings.Repeat("x", 200)))
	awaitPeers(t, agent, "odd.local")
	if list, _ := peers(agent); !regexp.MustCompile(`^[ -~]{64}$`).MatchString(list[0].Version) {
		t.Errorf("the version is %q, want 64 printable characters", list[0].Version)
	}

	rig.Eventually(t, patience, func() error {
		for n := range 400 {
			sender.send(t, advertisement(fmt.Sprint("crowd-", n), v4(9), "id=3"))
			time.Sleep(time.Millisecond)
		}
		// The agent itself, and the device on loopback, take a place each.
		if list, err := peers(agent); len(list) < 255 || len(list) > 256 {
			return fmt.Errorf("the agent lists %d devices (%w), want its limit", len(list), err)
		}
		return nil
	})
}

func TestTheDoctorNamesALinkThatAFirewallCloses(t *testing.T) {
	t.Parallel()
	rig.Need(t, "nft", "nftables")
	device := join(t, rig.NewLAN(t), 1)
	rig.NewLAN(t).Join(t, device, "198.51.100.1/24")
	rig.Output(t, device.Command("nft", `add table inet wall; add chain inet wall in { type filter hook input priority 0; };
		add rule inet wall in iifname eth1 udp dport 5353 drop`))
	agent := startAgent(t, device, "webdm.local")
	rig.Eventually(t, patience, func() error {
		said, _ := agent.Command("doctor").CombinedOutput()
		return rig.Unless(strings.Contains(string(said), "webdm.local cannot be found on eth1"), "the doctor says:\n%s", said)
	})
}
