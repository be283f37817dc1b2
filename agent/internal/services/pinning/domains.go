package pinning

import (
	"context"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	// lookupPatience is how long an answer of the API waits for a domain's first lookup.
	lookupPatience = time.Second
	lookupWait     = 10 * time.Second
	lookupLifetime = time.Minute
	visitLifetime  = 24 * time.Hour
)

// domainChecker knows which domains lead to this device: those that resolve to
// it, and those that a visitor has arrived by, as through a router or a hosts
// file. It looks a domain up only when asked about it.
type domainChecker struct {
	resolve func(ctx context.Context, domain string) ([]netip.Addr, error)
	changed func()
	ctx     context.Context
	stop    context.CancelFunc
	lookups sync.WaitGroup

	mu      sync.Mutex
	domains map[string]*domainFacts
}

type domainFacts struct {
	resolvesHere        bool
	lookedUp, visitedAt time.Time
	// firstAnswer ends with the first lookup, or after lookupPatience.
	firstAnswer context.Context
}

func newDomainChecker(resolve func(context.Context, string) ([]netip.Addr, error), changed func()) *domainChecker {
	c := &domainChecker{resolve: resolve, changed: changed, domains: map[string]*domainFacts{}}
	c.ctx, c.stop = context.WithCancel(context.Background())
	return c
}

func (c *domainChecker) close() {
	c.mu.Lock()
	c.stop()
	c.mu.Unlock()
	c.lookups.Wait()
}

func (c *domainChecker) keepOnly(pins []pin) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.domains, func(domain string, _ *domainFacts) bool {
		return !slices.ContainsFunc(pins, func(p pin) bool { return slices.Contains(p.Domains, domain) })
	})
}

func (c *domainChecker) facts(domain string) *domainFacts {
	if c.domains[domain] == nil {
		c.domains[domain] = &domainFacts{}
	}
	return c.domains[domain]
}

func (c *domainChecker) visited(domain string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	facts := c.facts(domain)
	if facts.visitedAt.IsZero() {
		c.changed()
	}
	facts.visitedAt = time.Now()
}

// refresh starts a lookup for each domain of pins whose last is stale, and waits briefly for first ones.
func (c *domainChecker) refresh(pins []pin) {
	var answers []context.Context
	c.mu.Lock()
	for _, p := range pins {
		for _, domain := range p.Domains {
			facts := c.facts(domain)
			if time.Since(facts.lookedUp) > lookupLifetime && c.ctx.Err() == nil {
				c.startLookup(domain, facts)
			}
			if facts.firstAnswer != nil {
				answers = append(answers, facts.firstAnswer)
			}
		}
	}
	c.mu.Unlock()
	for _, answer := range answers {
		<-answer.Done()
	}
}

func (c *domainChecker) startLookup(domain string, facts *domainFacts) {
	answer, answered := context.WithTimeout(c.ctx, lookupPatience)
	if facts.lookedUp = time.Now(); facts.firstAnswer == nil {
		facts.firstAnswer = answer
	}
	c.lookups.Go(func() {
		defer answered()
		ctx, cancel := context.WithTimeout(c.ctx, lookupWait)
		defer cancel()
		addresses, _ := c.resolve(ctx, domain) // A domain that does not resolve does not work.
		here := slices.ContainsFunc(addresses, isOwnAddress)
		c.mu.Lock()
		defer c.mu.Unlock()
		if facts.resolvesHere != here {
			facts.resolvesHere = here
			c.changed()
		}
	})
}

func (c *domainChecker) leadsHere(domain string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	facts := c.domains[domain]
	return facts != nil && (facts.resolvesHere || time.Since(facts.visitedAt) < visitLifetime)
}

func isOwnAddress(address netip.Addr) bool {
	own, _ := net.InterfaceAddrs()
	return slices.ContainsFunc(own, func(candidate net.Addr) bool {
		prefix, err := netip.ParsePrefix(candidate.String())
		return err == nil && prefix.Addr() == address.Unmap()
	})
}
