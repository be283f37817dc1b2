// Package advert defines what a device says about itself on the network. It sends nothing itself.
package advert

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"webdm/discovery/internal/links"
	"webdm/discovery/internal/wire"
)

// The service types that a device offers, and the keys of AgentType's TXT record.
const (
	AgentType = "_webdm._tcp"
	PageType  = "_http._tcp"

	KeyID           = "id"
	KeyVersion      = "version"
	KeyArchitecture = "arch"
)

const (
	// Domain ends every mDNS name.
	Domain = ".local."
	// MaxLabel is the length limit of one part of a DNS name.
	MaxLabel = 63
	// MaxText is the length limit of an id, a version or an architecture.
	MaxText = 64

	// The lifetimes, in seconds, that RFC 6762 section 10 recommends.
	hostTTL    = 120
	serviceTTL = 4500
)

// Advert is a device's description, whatever name it ends up with.
type Advert struct {
	ID, Version, Architecture string
	Port                      uint16
	// Only is the one address that the agent listens on; zero if it listens on all.
	Only netip.Addr
}

// Service is a DNS-SD service type with its TXT strings.
type Service struct {
	Type string
	Text []string
}

// Services returns what the device offers.
func (a Advert) Services() []Service {
	return []Service{
		{AgentType, []string{"txtvers=1", KeyID + "=" + a.ID, KeyVersion + "=" + a.Version, KeyArchitecture + "=" + a.Architecture}},
		{PageType, []string{"path=/"}},
	}
}

// Addresses returns where the agent can be reached on link.
func (a Advert) Addresses(link links.Link) []netip.Addr {
	if !a.Only.IsValid() {
		return link.Published()
	}
	if (links.Snapshot{link}).Owns(a.Only) {
		return []netip.Addr{a.Only}
	}
	return nil
}

// HostRecords returns the A and AAAA records of label on link.
func (a Advert) HostRecords(label string, link links.Link) []dns.RR {
	var records []dns.RR
	for _, addr := range a.Addresses(link) {
		if addr.Is4() {
			records = append(records, &dns.A{Hdr: unique(label+Domain, dns.TypeA, hostTTL), A: addr.AsSlice()})
		} else {
			records = append(records, &dns.AAAA{Hdr: unique(label+Domain, dns.TypeAAAA, hostTTL), AAAA: addr.AsSlice()})
		}
	}
	return records
}

// Denial returns the NSEC record which says that a name has no types of
// record but those in records, so that resolvers need not wait for more.
func Denial(name string, records []dns.RR) dns.RR {
	nsec := &dns.NSEC{Hdr: unique(name, dns.TypeNSEC, hostTTL), NextDomain: name}
	for _, rr := range records {
		nsec.TypeBitMap = append(nsec.TypeBitMap, rr.Header().Rrtype)
	}
	slices.Sort(nsec.TypeBitMap)
	nsec.TypeBitMap = slices.Compact(nsec.TypeBitMap)
	return nsec
}

// InstanceRecords returns the SRV and TXT records of the services of label.
func (a Advert) InstanceRecords(label string) []dns.RR {
	var records []dns.RR
	for _, service := range a.Services() {
		instance := label + "." + service.Type + Domain
		records = append(records,
			&dns.SRV{Hdr: unique(instance, dns.TypeSRV, hostTTL), Port: a.Port, Target: label + Domain},
			&dns.TXT{Hdr: unique(instance, dns.TypeTXT, serviceTTL), Txt: service.Text})
	}
	return records
}

// Pointers returns the PTR records that lead a browser to the services of label.
func (a Advert) Pointers(label string) []dns.RR {
	pointer := func(from, to string) dns.RR {
		return &dns.PTR{Hdr: dns.RR_Header{Name: from, Rrtype: dns.TypePTR, Class: dns.ClassINET, Ttl: serviceTTL}, Ptr: to}
	}
	var records []dns.RR
	for _, service := range a.Services() {
		name := service.Type + Domain
		records = append(records, pointer(name, label+"."+name), pointer("_services._dns-sd._udp"+Domain, name))
	}
	return records
}

func unique(name string, rrtype uint16, ttl uint32) dns.RR_Header {
	return dns.RR_Header{Name: name, Rrtype: rrtype, Class: dns.ClassINET | wire.TopBit, Ttl: ttl}
}
