//go:build e2e

package discovery_test

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/e2e/rig"
)

// socket speaks raw mDNS on one link of a host.
type socket struct {
	*net.UDPConn
	group netip.AddrPort
}

// openSocket is a full member of the group on port 5353 or, with port 0, a one-shot asker.
func openSocket(t testing.TB, host *rig.Host, network string, port int) (s socket) {
	t.Helper()
	rig.Must(t, host.Inside(func() error {
		link, err := net.InterfaceByName("eth0")
		if err != nil {
			return err
		}
		s.group = netip.MustParseAddrPort("224.0.0.251:5353")
		if network == "udp6" {
			s.group = netip.MustParseAddrPort("[ff02::fb%" + strconv.Itoa(link.Index) + "]:5353")
		}
		if port == 0 {
			s.UDPConn, err = net.ListenUDP(network, nil)
		} else {
			s.UDPConn, err = net.ListenMulticastUDP(network, link, net.UDPAddrFromAddrPort(s.group))
		}
		return err
	}))
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func (s socket) send(t testing.TB, msg *dns.Msg) {
	t.Helper()
	data, err := msg.Pack()
	rig.Must(t, err)
	_, err = s.WriteToUDPAddrPort(data, s.group)
	rig.Must(t, err)
}

// next returns the first response that is wanted, or nil after wait.
func (s socket) next(wait time.Duration, wanted func(*dns.Msg) bool) *dns.Msg {
	_ = s.SetReadDeadline(time.Now().Add(wait))
	var buffer [9000]byte
	for {
		n, err := s.Read(buffer[:])
		if err != nil {
			return nil
		}
		if msg := new(dns.Msg); msg.Unpack(buffer[:n]) == nil && msg.Response && wanted(msg) {
			return msg
		}
	}
}

func question(name string, qtype uint16) *dns.Msg {
	return &dns.Msg{MsgHdr: dns.MsgHdr{Id: dns.Id()}, Question: []dns.Question{{Name: name + ".", Qtype: qtype, Qclass: dns.ClassINET}}}
}

// ask sends a one-shot query, as an Android browser does, and returns nil if no reply repeats its ID.
func (s socket) ask(t testing.TB, name string, qtype uint16) *dns.Msg {
	t.Helper()
	query := question(name, qtype)
	s.send(t, query)
	return s.next(time.Second, func(reply *dns.Msg) bool { return reply.Id == query.Id })
}

// awaitAddresses asks until name has exactly those addresses of one family.
func (s socket) awaitAddresses(t testing.TB, name string, qtype uint16, want ...string) (reply *dns.Msg) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		if reply = s.ask(t, name, qtype); reply == nil || !slices.Equal(addresses(reply.Answer), want) {
			return fmt.Errorf("the reply for %s is %v, want %v", name, reply, want)
		}
		return nil
	})
	return reply
}

func addresses(records []dns.RR) (found []string) {
	for _, rr := range records {
		switch rr := rr.(type) {
		case *dns.A:
			found = append(found, rr.A.String())
		case *dns.AAAA:
			found = append(found, rr.AAAA.String())
		}
	}
	return found
}

// states matches a response that gives address as live or, if not, takes it back.
func states(address string, live bool) func(*dns.Msg) bool {
	return func(msg *dns.Msg) bool {
		return slices.ContainsFunc(msg.Answer, func(rr dns.RR) bool {
			return slices.Contains(addresses([]dns.RR{rr}), address) && (rr.Header().Ttl > 0) == live
		})
	}
}

// advertisement is what a device called label, at address, would announce.
func advertisement(label, address string, text ...string) *dns.Msg {
	instance := label + "._webdm._tcp.local."
	header := func(name string, rrtype uint16) dns.RR_Header {
		return dns.RR_Header{Name: name, Rrtype: rrtype, Class: dns.ClassINET, Ttl: 120}
	}
	return &dns.Msg{MsgHdr: dns.MsgHdr{Response: true}, Answer: []dns.RR{
		&dns.PTR{Hdr: header("_webdm._tcp.local.", dns.TypePTR), Ptr: instance},
		&dns.SRV{Hdr: header(instance, dns.TypeSRV), Port: 4200, Target: label + ".local."},
		&dns.TXT{Hdr: header(instance, dns.TypeTXT), Txt: text},
		&dns.A{Hdr: header(label+".local.", dns.TypeA), A: net.ParseIP(address)},
	}}
}
