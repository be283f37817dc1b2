package pinning

import (
	"cmp"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/replica"
	"webdm/internal/bytesize"
)

// overQuotaError names no account, since every account that pins the archive is told of it.
type overQuotaError struct{ wanted int64 }

func (overQuotaError) Error() string { return "the archive is over quota" }

// claim lets an archive grow if any account that pins it has the room. Promised
// room counts as taken, or two downloads could each stop half way.
func (s *Service) claim(key merkle.Key, used, wanted int64) (err error) {
	if wanted > used {
		err = s.options.Reserve.Check(wanted - used)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	archive := s.archives[key]
	if archive == nil {
		return replica.ErrClosed
	}
	if wanted > used && !s.anyoneHasRoom(key, wanted) {
		err = overQuotaError{wanted}
	}
	if err != nil {
		wanted = used
	}
	shrank := wanted < archive.claim
	archive.claim, archive.refused = wanted, err != nil
	if shrank {
		s.resumeRefused()
	}
	return err
}

func (s *Service) anyoneHasRoom(key merkle.Key, wanted int64) bool {
	for _, p := range s.pins {
		if p.key == key && wanted <= s.limit(p.Account)-s.claimedBeside(p) {
			return true
		}
	}
	return false
}

// claimedBeside adds up the claims of the other pins of p's account. The caller holds s.mu.
func (s *Service) claimedBeside(p pin) (bytes int64) {
	for _, other := range s.pins {
		if other.Account == p.Account && other.key != p.key {
			bytes += s.archives[other.key].claim
		}
	}
	return bytes
}

func (s *Service) limit(account string) int64 { return cmp.Or(s.quotas[account], s.options.Quota) }

func (s *Service) resumeRefused() {
	for _, archive := range s.archives {
		if archive.refused {
			archive.Resume()
		}
	}
}

func (s *Service) diskUsage(key merkle.Key) int64 {
	return replica.DiskUsage(s.archiveDir(folderName(key)))
}

// quotaOf charges an account in full for each archive, shared or not.
func (s *Service) quotaOf(account string) api.PinQuota {
	quota := api.PinQuota{Account: account}
	for _, p := range s.pinsWhere(ownedBy(account)) {
		quota.Pins++
		quota.Usage += s.diskUsage(p.key)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	quota.Quota, quota.Default = s.limit(account), s.quotas[account] == 0
	return quota
}

// setQuota takes 0 bytes for the default.
func (s *Service) setQuota(account string, bytes int64) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.quotas[account] == bytes {
		return nil
	}
	if err := s.db.Update(func(tx *bolt.Tx) error { return putQuota(tx, account, bytes) }); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.quotas[account] = bytes; bytes == 0 {
		delete(s.quotas, account)
	}
	s.resumeRefused()
	s.options.Events.Changed("pins", route.Pin)
	return nil
}

func (s *Service) explainOverQuota(p pin, wanted int64) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return quotaAdvice(wanted, s.claimedBeside(p), s.limit(p.Account))
}

func quotaAdvice(wanted, others, quota int64) string {
	taken := ""
	if others > 0 {
		taken = ", of which other pins take " + bytesize.Format(others)
	}
	return fmt.Sprintf("the archive needs at least %s, and the quota is %s%s: have the quota raised, or unpin something",
		bytesize.Format(wanted), bytesize.Format(quota), taken)
}
