package pinning

import (
	"cmp"
	"context"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/merkle"
)

const (
	maxPinsPerAccount = 100
	maxPins           = 256
)

var errNoSuchPin = route.NotFound("that archive is not pinned: list the pins to see them")

// pinsWhere lists matching pins in order of addition.
func (s *Service) pinsWhere(matches func(pin) bool) []pin {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.pins), func(p pin) bool { return !matches(p) })
}

func ownedBy(account string) func(pin) bool {
	return func(p pin) bool { return p.Account == account }
}

func identifiedBy(account string, key merkle.Key) func(pin) bool {
	return func(p pin) bool { return p.Account == account && p.key == key }
}

func (s *Service) find(account string, key merkle.Key) (pin, error) {
	if found := s.pinsWhere(identifiedBy(account, key)); len(found) > 0 {
		return found[0], nil
	}
	return pin{}, errNoSuchPin
}

// add pins an archive. For one that is pinned already, it applies change.
func (s *Service) add(ctx context.Context, account string, key merkle.Key, change api.PinChange) (p pin, created bool, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	if p, err = s.find(account, key); err != nil {
		if err := s.checkRoomFor(account, key); err != nil {
			return p, false, err
		}
		p, created = pin{Account: account, Key: key.Hex(), CreatedAt: time.Now().UTC(), key: key}, true
	}
	p, err = s.save(ctx, p, change)
	return p, created, err
}

func (s *Service) checkRoomFor(account string, key merkle.Key) error {
	switch {
	case len(s.pinsWhere(ownedBy(account))) >= maxPinsPerAccount:
		return route.Conflict("the account has %d pins, which is the limit: remove some first", maxPinsPerAccount)
	case len(s.pins) >= maxPins:
		return route.Conflict("the device has %d pins, which is the limit: remove some first", maxPins)
	}
	// An archive that is on disk already has no download to pause, so it is refused.
	if size, quota := s.diskUsage(key), s.quotaOf(account); size > 0 && quota.Usage+size > quota.Quota {
		return route.Conflict("%s", quotaAdvice(size, quota.Usage, quota.Quota))
	}
	return nil
}

func (s *Service) update(ctx context.Context, account string, key merkle.Key, change api.PinChange) (pin, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	p, err := s.find(account, key)
	if err != nil {
		return p, err
	}
	return s.save(ctx, p, change)
}

// save writes p with change applied. The caller holds s.writing.
func (s *Service) save(ctx context.Context, p pin, change api.PinChange) (_ pin, err error) {
	if change.Name != nil {
		if p.Name, err = cleanName(*change.Name); err != nil {
			return p, err
		}
	}
	if change.Domains != nil {
		if p.Domains, err = cleanDomains(*change.Domains); err != nil {
			return p, err
		}
	}
	if err := s.checkAddresses(p); err != nil {
		return p, err
	}
	if err := s.db.Update(func(tx *bolt.Tx) error { return cmp.Or(putPin(tx, &p), route.Confirm(ctx)) }); err != nil {
		return p, err
	}
	pins := slices.Clone(s.pins)
	if i := slices.IndexFunc(pins, identifiedBy(p.Account, p.key)); i >= 0 {
		pins[i] = p
	} else {
		pins = append(pins, p)
	}
	s.adopt(pins)
	return p, nil
}

// checkAddresses keeps each name and domain to one archive. Accounts that pin
// the same archive may share them.
func (s *Service) checkAddresses(p pin) error {
	if i := slices.IndexFunc(p.Domains, s.options.IsOwnHost); i >= 0 {
		return route.BadRequest("%q names the device itself, where sites are at /NAME/: give the pin a name, or use another domain", p.Domains[i])
	}
	for _, other := range s.pins {
		if other.key == p.key {
			continue
		}
		if p.Name != "" && p.Name == other.Name {
			return route.Conflict("the name %q is taken: choose another", p.Name)
		}
		for _, domain := range p.Domains {
			if slices.Contains(other.Domains, domain) {
				return route.Conflict("the domain %q is taken: remove it from the other pin first", domain)
			}
		}
	}
	return nil
}

// remove unpins what matches, and reports whether anything did.
func (s *Service) remove(ctx context.Context, matches func(pin) bool) (bool, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	gone, kept := s.pinsWhere(matches), slices.DeleteFunc(slices.Clone(s.pins), matches)
	if len(gone) == 0 {
		return false, nil
	}
	err := s.db.Update(func(tx *bolt.Tx) error {
		for _, p := range gone {
			wasLast := !slices.ContainsFunc(kept, func(other pin) bool { return other.key == p.key })
			if err := deletePin(tx, p, wasLast); err != nil {
				return err
			}
		}
		return route.Confirm(ctx)
	})
	if err == nil {
		s.adopt(kept)
	}
	return true, err
}

// ReleaseAccount removes the pins and the quota of an account that is going away.
func (s *Service) ReleaseAccount(account string) error {
	if _, err := s.remove(context.Background(), ownedBy(account)); err != nil {
		return err
	}
	return s.setQuota(account, 0)
}
