package responder

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/wire"
	"webdm/internal/order"
)

const maxTTL = math.MaxUint32

func (r *Responder) host() string { return r.Names.Label() + advert.Domain }

// claimedNames returns the names that no other device may use, the host's first.
func (r *Responder) claimedNames() []string {
	names := []string{r.host()}
	for _, rr := range r.instances {
		names = append(names, rr.Header().Name)
	}
	return slices.Compact(names)
}

func (r *Responder) records(l *linkState) []dns.RR {
	return slices.Concat(l.addresses, r.instances, r.pointers)
}

// missingFamily returns an NSEC record if the link lacks IPv4 or IPv6.
func (r *Responder) missingFamily(l *linkState) []dns.RR {
	if len(named(l.addresses, r.host(), dns.TypeA)) > 0 && len(named(l.addresses, r.host(), dns.TypeAAAA)) > 0 {
		return nil
	}
	return []dns.RR{advert.Denial(r.host(), l.addresses)}
}

func response(answer, extra []dns.RR) *dns.Msg {
	return &dns.Msg{MsgHdr: dns.MsgHdr{Response: true, Authoritative: true}, Answer: answer, Extra: extra}
}

// named returns the records that answer a question.
func named(records []dns.RR, name string, rrtype uint16) []dns.RR {
	var found []dns.RR
	for _, rr := range records {
		if h := rr.Header(); (rrtype == dns.TypeANY || rrtype == h.Rrtype) && strings.EqualFold(h.Name, name) {
			found = append(found, rr)
		}
	}
	return found
}

// plain copies records without the cache-flush bit, to live at most ttl seconds.
func plain(records []dns.RR, ttl uint32) []dns.RR {
	copies := make([]dns.RR, len(records))
	for i, rr := range records {
		copies[i] = dns.Copy(rr)
		h := copies[i].Header()
		h.Class, h.Ttl = h.Class&^wire.TopBit, min(h.Ttl, ttl)
	}
	return copies
}

func goodbyes(records []dns.RR) []dns.RR { return plain(records, 0) }

// same compares two records apart from lifetime and cache-flush bit.
func same(a, b dns.RR) bool {
	if a == b {
		return true
	}
	if a.Header().Rrtype != b.Header().Rrtype || !strings.EqualFold(a.Header().Name, b.Header().Name) {
		return false
	}
	pair := plain([]dns.RR{a, b}, 0)
	return dns.IsDuplicate(pair[0], pair[1])
}

func contains(records []dns.RR, rr dns.RR) bool {
	return slices.ContainsFunc(records, func(other dns.RR) bool { return same(rr, other) })
}

// compareProposals orders two sets of records by class, type and raw data, as
// RFC 6762 section 8.2 does to pick a winner.
func compareProposals(a, b []dns.RR) int {
	return slices.CompareFunc(sortKeys(a), sortKeys(b), bytes.Compare)
}

func sortKeys(records []dns.RR) [][]byte {
	var keys [][]byte
	for _, rr := range plain(records, 0) {
		packed := make([]byte, dns.Len(rr)+1)
		end, err := dns.PackRR(rr, packed, 0, nil, false)
		if err != nil {
			continue
		}
		h := rr.Header()
		key := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, h.Class), h.Rrtype)
		keys = append(keys, append(key, packed[end-int(h.Rdlength):end]...))
	}
	order.Sort(keys, bytes.Compare)
	return keys
}
