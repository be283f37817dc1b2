package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/internal/order"
)

const (
	maxTokens             = 1000
	maxSessionsPerAccount = 50
)

// storedToken is a token's record on disk. Its key is the hash of the secret.
type storedToken struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Kind      string    `json:"kind"`
	Account   string    `json:"account,omitempty"`
	Scopes    []string  `json:"scopes"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

func (t storedToken) expired(now time.Time) bool {
	return !t.ExpiresAt.IsZero() && !now.Before(t.ExpiresAt)
}

// A secret has 130 random bits, so a fast hash is enough.
func hashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Identify returns who holds secret, or nil.
func (s *Service) Identify(secret string) *route.Identity {
	hash := hashSecret(secret)
	s.followClock()
	s.mu.RLock()
	defer s.mu.RUnlock()
	token, known := s.tokens[hash]
	if !known || token.expired(s.options.Now()) {
		return nil
	}
	return &route.Identity{Name: token.Name, TokenID: token.ID, Account: token.Account, Scopes: token.Scopes, Lease: s.leases[hash]}
}

// CreateToken makes a token for a program. A lifetime of 0 never ends.
func (s *Service) CreateToken(ctx context.Context, name string, scopes []string, lifetime time.Duration) (api.NewToken, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.issue(ctx, storedToken{Name: name, Kind: api.TokenKey, Scopes: scopes}, lifetime)
}

// issue stores token under a new secret. The caller holds s.writing.
func (s *Service) issue(ctx context.Context, token storedToken, lifetime time.Duration) (issued api.NewToken, err error) {
	if token.Name, err = cleanLabel(token.Name); err != nil {
		return issued, err
	}
	if token.Scopes, err = cleanScopes(token.Scopes); err != nil {
		return issued, err
	}
	s.moveWithClock()
	now := s.options.Now()
	token.ID, token.CreatedAt = strings.ToLower(rand.Text()[:10]), now.UTC()
	if lifetime > 0 {
		token.ExpiresAt = token.CreatedAt.Add(lifetime)
	}
	// Sessions have a limit of their own, so that logins cannot crowd out pairing.
	rivals := s.tokensWhere(func(other storedToken) bool { return other.Account == token.Account })
	var evicted []string
	switch {
	case token.Account != "":
		evicted = rivals[:max(0, len(rivals)+1-maxSessionsPerAccount)]
	case len(rivals) >= maxTokens:
		// Expired tokens go only when room is needed: the clock may be wrong.
		evicted = s.tokensWhere(func(other storedToken) bool { return other.Account == "" && other.expired(now) })
		if len(evicted) == 0 {
			return issued, limitReached("tokens", maxTokens)
		}
	}
	secret := "wdm_" + rand.Text()
	if err := s.commit(ctx, change{addTokens: map[string]storedToken{hashSecret(secret): token}, removeTokens: evicted}); err != nil {
		return issued, err
	}
	return api.NewToken{Token: api.Token(token), Secret: secret}, nil
}

// tokensWhere lists the hashes of matching tokens, oldest first. The caller holds a lock.
func (s *Service) tokensWhere(matches func(storedToken) bool) []string {
	var hashes []string
	for hash, token := range s.tokens {
		if matches(token) {
			hashes = append(hashes, hash)
		}
	}
	order.Sort(hashes, func(a, b string) int {
		return cmp.Or(s.tokens[a].CreatedAt.Compare(s.tokens[b].CreatedAt), strings.Compare(a, b))
	})
	return hashes
}

// Tokens lists the tokens that are valid now, oldest first.
func (s *Service) Tokens() []api.Token {
	s.followClock()
	s.mu.RLock()
	defer s.mu.RUnlock()
	now, tokens := s.options.Now(), []api.Token{}
	for _, hash := range s.tokensWhere(func(token storedToken) bool { return !token.expired(now) }) {
		tokens = append(tokens, api.Token(s.tokens[hash]))
	}
	return tokens
}

// Revoke ends the token with that ID, or the only one with that name, and returns its name.
func (s *Service) Revoke(ctx context.Context, idOrName string) (string, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	matches := s.tokensWhere(func(token storedToken) bool { return token.ID == idOrName })
	if len(matches) == 0 {
		matches = s.tokensWhere(func(token storedToken) bool { return token.Name == idOrName && !token.expired(s.options.Now()) })
	}
	switch len(matches) {
	case 0:
		return "", route.NotFound("no token has the ID or name %q: list the tokens to see them", idOrName)
	case 1:
		name := s.tokens[matches[0]].Name
		return name, s.commit(ctx, change{removeTokens: matches})
	}
	return "", route.BadRequest("%d tokens are named %q: give the ID of one", len(matches), idOrName)
}
