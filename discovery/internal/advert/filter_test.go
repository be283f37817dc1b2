package advert

import (
	"encoding/binary"
	"testing"

	"github.com/miekg/dns"
	"golang.org/x/net/bpf"
)

func TestOnlyQuestionsAboutServicesWakeZeroconf(t *testing.T) {
	machine, err := bpf.NewVM(worthWaking)
	if err != nil {
		t.Fatal(err)
	}
	const host, service = "webdm.local.", "_http._tcp.local."
	for _, c := range []struct {
		names          []string
		port           uint16
		response, want bool
	}{
		{[]string{service}, 5353, false, true},
		{[]string{"webdm." + service}, 5353, false, true},
		{[]string{"_services._dns-sd._udp.local."}, 5353, false, true},
		{[]string{host, service}, 5353, false, true},
		{[]string{host}, 5353, false, false},
		{[]string{service}, 40000, false, false},
		{[]string{service}, 5353, true, false},
	} {
		msg := dns.Msg{MsgHdr: dns.MsgHdr{Response: c.response}}
		for _, name := range c.names {
			msg.Question = append(msg.Question, dns.Question{Name: name, Qtype: dns.TypeANY, Qclass: dns.ClassINET})
		}
		data, _ := msg.Pack()
		header := make([]byte, 8)
		binary.BigEndian.PutUint16(header, c.port)
		if kept, err := machine.Run(append(header, data...)); err != nil || (kept > 0) != c.want {
			t.Errorf("%+v keeps %d bytes (%v)", c, kept, err)
		}
	}
}
