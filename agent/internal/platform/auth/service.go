// Package auth is the one identity store of every API: tokens, accounts and the codes that pair a browser. It
// touches only its own database, and keeps codes in memory.
package auth

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/lazy"
)

const (
	tokensBucket   = "tokens"
	accountsBucket = "accounts"

	maxNameLength = 64
	maxScopes     = 64
)

// Options configure the Service.
type Options struct {
	Dir    string
	Events *events.Hub
	// Now is the clock; nil means the system's.
	Now func() time.Time
	// Uptime is the time since boot, which tells when Now is set. It goes with Now, and nil follows no jump.
	Uptime func() time.Duration
	// Origins gives the URLs at which a phone can reach the agent, best first.
	Origins func() []string
	// ReleaseAccount frees what an account owns. Its error keeps the account.
	ReleaseAccount func(name string) error
}

// Service holds every identity in memory, and writes each change through to disk.
type Service struct {
	options Options
	guesses *guessLimiter
	// hashing lets one password be hashed at a time, so logins cannot take every core.
	hashing sync.Mutex

	// writing orders changes, so that readers of the maps never wait for the disk.
	writing sync.Mutex
	db      *storage.DB

	mu       sync.RWMutex
	tokens   map[string]storedToken  // by the secret's hash
	leases   map[string]*route.Lease // likewise
	accounts map[string]storedAccount
	codes    []pairingCode
	// fresh has the tokens that were made since Open, by a clock that put the boot at booted.
	fresh  map[string]bool
	booted time.Time
}

// New makes a Service that is not open yet.
func New(options Options) *Service {
	if options.Now == nil {
		options.Now, options.Uptime = time.Now, uptime
	}
	return &Service{options: options, guesses: newGuessLimiter(options.Now)}
}

// Open reads the store.
func (s *Service) Open() error {
	db, err := storage.OpenDB(filepath.Join(s.options.Dir, dbName), storage.Format{Buckets: []string{tokensBucket, accountsBucket}})
	if err != nil {
		return err
	}
	tokens, err := readAll[storedToken](db, tokensBucket)
	var accounts map[string]storedAccount
	if err == nil {
		accounts, err = readAll[storedAccount](db, accountsBucket)
	}
	if err != nil {
		_ = db.Close()
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.db, s.tokens, s.accounts = db, tokens, accounts
	s.leases, s.fresh = map[string]*route.Lease{}, map[string]bool{}
	for hash, token := range tokens {
		s.leases[hash] = route.NewLease(token.ExpiresAt, s.options.Now)
	}
	return nil
}

func readAll[T any](db *storage.DB, bucket string) (map[string]T, error) {
	records := map[string]T{}
	return records, db.View(func(tx *bolt.Tx) error {
		return storage.EachJSON(tx.Bucket([]byte(bucket)), func(key string, record T) error {
			records[key] = record
			return nil
		})
	})
}

// Close closes the store.
func (s *Service) Close() error { return s.db.Close() }

// change is one atomic edit of the store.
type change struct {
	addTokens     map[string]storedToken
	removeTokens  []string
	putAccount    *storedAccount
	removeAccount string
}

// commit writes c to disk and then to memory. The caller holds s.writing, and
// may read the maps under that lock alone.
func (s *Service) commit(ctx context.Context, c change) error {
	if err := s.db.Update(func(tx *bolt.Tx) error { return cmp.Or(route.Confirm(ctx), c.write(tx)) }); err != nil {
		return err
	}
	s.mu.Lock()
	for _, hash := range c.removeTokens {
		s.leases[hash].Revoke(ctx)
		delete(s.leases, hash)
		delete(s.tokens, hash)
		delete(s.fresh, hash)
	}
	for hash, token := range c.addTokens {
		if s.tokens[hash] = token; s.leases[hash] == nil {
			s.leases[hash] = s.newLease(hash, token)
		}
	}
	if c.putAccount != nil {
		s.accounts[c.putAccount.Name] = *c.putAccount
	}
	delete(s.accounts, c.removeAccount)
	s.mu.Unlock()
	s.options.Events.Changed("auth", route.Admin)
	return nil
}

func (c change) write(tx *bolt.Tx) error {
	tokens, accounts := tx.Bucket([]byte(tokensBucket)), tx.Bucket([]byte(accountsBucket))
	for _, hash := range c.removeTokens {
		if err := tokens.Delete([]byte(hash)); err != nil {
			return err
		}
	}
	for hash, token := range c.addTokens {
		if err := storage.PutJSON(tokens, hash, token); err != nil {
			return err
		}
	}
	if c.putAccount != nil {
		return storage.PutJSON(accounts, c.putAccount.Name, c.putAccount)
	}
	if c.removeAccount != "" {
		return accounts.Delete([]byte(c.removeAccount))
	}
	return nil
}

// HasAdmin reports whether anyone can sign in with the admin scope.
func (s *Service) HasAdmin() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, token := range s.tokens {
		if slices.Contains(token.Scopes, string(route.Admin)) && !token.expired(s.options.Now()) {
			return true
		}
	}
	for _, account := range s.accounts {
		if slices.Contains(account.Scopes, string(route.Admin)) {
			return true
		}
	}
	return false
}

var scopePattern = lazy.Regexp(`^(read|packages|publish|pin|content|admin|data:(\*|[a-z0-9][a-z0-9_-]*))$`)

func cleanScopes(typed []string) ([]string, error) {
	const known = "read, packages, publish, pin, content, data:TENANT, data:* or admin"
	scopes := strings.Fields(strings.ToLower(strings.ReplaceAll(strings.Join(typed, " "), ",", " ")))
	if len(scopes) == 0 || len(scopes) > maxScopes {
		return nil, route.BadRequest("give from 1 to %d scopes: %s", maxScopes, known)
	}
	for _, scope := range scopes {
		if len(scope) > len("data:")+maxNameLength || !scopePattern().MatchString(scope) {
			return nil, route.BadRequest("%q is not a scope: use %s", scope, known)
		}
	}
	slices.Sort(scopes)
	return slices.Compact(scopes), nil
}

func cleanLabel(typed string) (string, error) {
	label := strings.TrimSpace(typed)
	if label == "" || utf8.RuneCountInString(label) > maxNameLength || strings.ContainsFunc(label, unicode.IsControl) {
		return "", route.BadRequest("a name must be one line of 1 to %d characters", maxNameLength)
	}
	return label, nil
}

func limitReached(what string, limit int) error {
	return route.Conflict("there are %d %s, which is the limit: remove some first", limit, what)
}
