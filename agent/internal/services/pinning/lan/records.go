package lan

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"webdm/agent/internal/services/pinning/merkle"
)

// dat 13 asks for a TXT record under the first name, dat 14 for an SRV under the second.
const (
	dat13Suffix = ".dat.local."
	dat14Suffix = ".hyperswarm.local."

	packedPeerSize = 6
	// sender stands for the address that a packet came from.
	sender = "0.0.0.0."
)

// label is the start of an archive's discovery key, as it stands in names.
func label(discovery merkle.Hash) string { return hex.EncodeToString(discovery[:20]) }

func questions(label string) []*dns.Msg {
	return []*dns.Msg{
		{Question: []dns.Question{{Name: label + dat13Suffix, Qtype: dns.TypeTXT, Qclass: dns.ClassINET}}},
		{Question: []dns.Question{{Name: label + dat14Suffix, Qtype: dns.TypeSRV, Qclass: dns.ClassINET}}},
	}
}

// labelOf returns the label in a Dat question or answer, or "" for any other.
func labelOf(name string, recordType uint16) string {
	suffix := map[uint16]string{dns.TypeTXT: dat13Suffix, dns.TypeSRV: dat14Suffix}[recordType]
	if label, found := strings.CutSuffix(strings.ToLower(name), suffix); found && suffix != "" {
		return label
	}
	return ""
}

// answer says that the sender has the archive on port. token marks it as ours.
func answer(question dns.Question, port uint16, token string) *dns.Msg {
	header := func(recordType uint16) dns.RR_Header {
		return dns.RR_Header{Name: question.Name, Rrtype: recordType, Class: dns.ClassINET}
	}
	message := &dns.Msg{MsgHdr: dns.MsgHdr{Response: true, Authoritative: true}}
	if question.Qtype == dns.TypeSRV {
		message.Answer = []dns.RR{
			&dns.SRV{Hdr: header(dns.TypeSRV), Port: port, Target: sender},
			&dns.TXT{Hdr: header(dns.TypeTXT), Txt: []string{"id=" + token}},
		}
		return message
	}
	packed := binary.BigEndian.AppendUint16(make([]byte, 4), port)
	message.Answer = []dns.RR{&dns.TXT{Hdr: header(dns.TypeTXT), Txt: []string{"token=" + token, "peers=" + base64.StdEncoding.EncodeToString(packed)}}}
	return message
}

func carriesToken(message *dns.Msg, token string) bool {
	return slices.ContainsFunc(message.Answer, func(record dns.RR) bool {
		text, ok := record.(*dns.TXT)
		return ok && (slices.Contains(text.Txt, "token="+token) || slices.Contains(text.Txt, "id="+token))
	})
}

// portsIn returns where a record says that its sender listens. What it says of
// other machines is ignored, so that nobody can aim the agent at a third party.
func portsIn(record dns.RR, from netip.Addr) (ports []uint16) {
	switch record := record.(type) {
	case *dns.SRV:
		if record.Target == sender || record.Target == from.String()+"." {
			ports = append(ports, record.Port)
		}
	case *dns.TXT:
		for _, text := range record.Txt {
			encoded, found := strings.CutPrefix(text, "peers=")
			packed, err := base64.StdEncoding.DecodeString(encoded)
			for ; found && err == nil && len(packed) >= packedPeerSize; packed = packed[packedPeerSize:] {
				if address := netip.AddrFrom4([4]byte(packed)); address.IsUnspecified() || address == from {
					ports = append(ports, binary.BigEndian.Uint16(packed[4:]))
				}
			}
		}
	}
	return slices.DeleteFunc(ports, func(port uint16) bool { return port == 0 })
}
