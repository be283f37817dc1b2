package wire

import (
	"encoding/binary"

	"github.com/miekg/dns"
)

const (
	headerSize = 12
	// After its name, a question has a type and a class, and a record also a lifetime and the length of its data.
	questionTail, recordTail = 4, 10
)

// Parse decodes a datagram. It returns nil for one that must be ignored.
func Parse(data []byte) *dns.Msg {
	if len(data) > MaxSize || len(data) < headerSize {
		return nil
	}
	msg := new(dns.Msg)
	if msg.Unpack(data) != nil {
		msg = salvage(data)
	}
	if msg == nil || msg.Opcode != dns.OpcodeQuery || msg.Rcode != dns.RcodeSuccess {
		return nil
	}
	return msg
}

// salvage leaves out each record whose data cannot be read. Devices do send such NSEC records,
// and RFC 6762, section 6.1, forbids ignoring the whole message for one.
func salvage(data []byte) *dns.Msg {
	msg, offset := new(dns.Msg), headerSize
	if msg.Unpack(data[:headerSize]) != nil {
		return nil
	}
	count := func(section int) uint16 { return binary.BigEndian.Uint16(data[4+2*section:]) }
	for range count(0) {
		name, end, err := dns.UnpackDomainName(data, offset)
		if offset = end + questionTail; err != nil || offset > len(data) {
			return nil
		}
		msg.Question = append(msg.Question, dns.Question{Name: name, Qtype: binary.BigEndian.Uint16(data[end:]), Qclass: binary.BigEndian.Uint16(data[end+2:])})
	}
	for i, section := range []*[]dns.RR{&msg.Answer, &msg.Ns, &msg.Extra} {
		for range count(1 + i) {
			_, end, err := dns.UnpackDomainName(data, offset)
			if end += recordTail; err != nil || end > len(data) {
				return nil
			}
			if end += int(binary.BigEndian.Uint16(data[end-2:])); end > len(data) {
				return nil
			}
			if rr, _, err := dns.UnpackRR(data[:end], offset); err == nil {
				*section = append(*section, rr)
			}
			offset = end
		}
	}
	return msg
}
