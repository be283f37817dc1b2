package upstream

import (
	"net"
	"net/netip"
	"testing"
)

// These tests call the check that a socket passes before it connects. Only the last one connects, to its own listener.
func TestAnUpstreamCannotLeadToAnotherZone(t *testing.T) {
	zones := map[Zone][]string{
		Routed:    {"192.0.2.1:80", "192.168.1.20:80", "[2001:db8::1]:443", "[::ffff:192.0.2.1]:80"},
		Loopback:  {"127.0.0.1:4200", "127.9.9.9:80", "[::1]:80", "[::ffff:127.0.0.1]:80", "0.0.0.0:80", "[::]:80", "[::%lo]:80", "[::ffff:0.0.0.0]:80"},
		LinkLocal: {"169.254.7.7:80", "[fe80::1%eth0]:80", "[::ffff:169.254.7.7]:80"},
	}
	for home, upstreams := range zones {
		for _, upstream := range upstreams {
			var dialer guard
			if err := dialer.control("tcp", upstream, nil); err != nil {
				t.Errorf("the upstream itself is refused: %v", err)
			}
			dialer.settle(netip.MustParseAddrPort(upstream).Addr())
			dialer.settle(netip.IPv6Loopback())
			for zone, targets := range zones {
				for _, target := range targets {
					if err := dialer.control("tcp", target, nil); (err == nil) != (zone == Routed || zone == home) {
						t.Errorf("from %s to %s: %v", upstream, target, err)
					}
				}
			}
		}
	}
}

func TestAClientForAMissingFileKeepsTheZoneOfItsSync(t *testing.T) {
	client, err := NewClient(Source{URL: "http://feed.example"}, Routed, Patience, nil)
	if err != nil || client.guard.control("tcp", "127.0.0.1:80", nil) == nil {
		t.Errorf("the first connection may go to loopback (%v)", err)
	}
}

func TestARealConnectionPassesTheCheck(t *testing.T) {
	own, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer own.Close()
	for home, reaches := range map[Zone]bool{Loopback: true, Routed: false} {
		conn, err := (&guard{home: home}).dial(t.Context(), "tcp", own.Addr().String())
		if err == nil {
			_ = conn.Close()
		}
		if reaches != (err == nil) {
			t.Errorf("from the %s zone to loopback: %v", home, err)
		}
	}
}
