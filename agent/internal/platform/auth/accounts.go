package auth

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/internal/lazy"
)

const (
	maxAccounts       = 200
	minPasswordLength = 8
	maxPasswordLength = 1024
	sessionLifetime   = 30 * 24 * time.Hour

	// KindBadCredentials is the kind of the 403 for a wrong code, name or password.
	KindBadCredentials = "bad-credentials"
)

// storedAccount is an account's record on disk. Its key is the name.
type storedAccount struct {
	Name         string    `json:"name"`
	Scopes       []string  `json:"scopes"`
	PasswordHash string    `json:"password_hash"`
	CreatedAt    time.Time `json:"created_at"`
	UpdatedAt    time.Time `json:"updated_at"`
}

func (a storedAccount) public() api.Account {
	return api.Account{Name: a.Name, Scopes: a.Scopes, CreatedAt: a.CreatedAt, UpdatedAt: a.UpdatedAt}
}

var accountPattern = lazy.Regexp(`^[a-z0-9][a-z0-9._@+-]*$`)

func accountKey(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

// Account looks an account up by name, in any letter case.
func (s *Service) Account(name string) (api.Account, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	account, known := s.accounts[accountKey(name)]
	return account.public(), known
}

// Accounts lists the accounts by name.
func (s *Service) Accounts() []api.Account {
	s.mu.RLock()
	defer s.mu.RUnlock()
	accounts := []api.Account{}
	for _, name := range slices.Sorted(maps.Keys(s.accounts)) {
		accounts = append(accounts, s.accounts[name].public())
	}
	return accounts
}

// AddAccount makes an account that logs in with a password.
func (s *Service) AddAccount(ctx context.Context, name, password string, scopes []string) (api.Account, error) {
	account := storedAccount{Name: accountKey(name), CreatedAt: s.options.Now().UTC()}
	if len(account.Name) > maxNameLength || !accountPattern().MatchString(account.Name) {
		return api.Account{}, route.BadRequest("%q cannot name an account: use 1 to 64 letters, digits and . _ @ + -, starting with a letter or digit", name)
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, taken := s.accounts[account.Name]; taken {
		return api.Account{}, route.Conflict("the account %q exists: change or remove it instead", account.Name)
	}
	if len(s.accounts) >= maxAccounts {
		return api.Account{}, limitReached("accounts", maxAccounts)
	}
	return s.saveAccount(ctx, account, &password, scopes)
}

// UpdateAccount changes what is not nil, and ends the account's sessions.
func (s *Service) UpdateAccount(ctx context.Context, name string, password *string, scopes []string) (api.Account, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	account, known := s.accounts[accountKey(name)]
	if !known {
		return api.Account{}, noSuchAccount(name)
	}
	if scopes == nil {
		scopes = account.Scopes
	}
	return s.saveAccount(ctx, account, password, scopes)
}

func (s *Service) saveAccount(ctx context.Context, account storedAccount, password *string, scopes []string) (_ api.Account, err error) {
	if account.Scopes, err = cleanScopes(scopes); err != nil {
		return api.Account{}, err
	}
	if password != nil {
		if length := utf8.RuneCountInString(*password); length < minPasswordLength || length > maxPasswordLength {
			return api.Account{}, route.BadRequest("a password must have from %d to %d characters", minPasswordLength, maxPasswordLength)
		}
		account.PasswordHash = hashPassword(*password)
	}
	account.UpdatedAt = s.options.Now().UTC()
	return account.public(), s.commit(ctx, change{putAccount: &account, removeTokens: s.sessionsOf(account.Name)})
}

// RemoveAccount deletes an account, its sessions and what it owns.
func (s *Service) RemoveAccount(ctx context.Context, name string) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	account, known := s.accounts[accountKey(name)]
	if !known {
		return noSuchAccount(name)
	}
	// The sessions end first, or one of them could add to what has just been released.
	if err := s.commit(ctx, change{removeTokens: s.sessionsOf(account.Name)}); err != nil {
		return err
	}
	if err := s.options.ReleaseAccount(account.Name); err != nil {
		return err
	}
	return s.commit(ctx, change{removeAccount: account.Name})
}

// Login checks a password and starts a session with the account's scopes.
// narrow, if given, returns the scopes that the session gets instead, or refuses.
func (s *Service) Login(ctx context.Context, from netip.Addr, name, password string, narrow func(account *route.Identity) ([]string, error)) (api.NewToken, error) {
	if err := s.guesses.take(from); err != nil {
		return api.NewToken{}, err
	}
	s.mu.RLock()
	account, known := s.accounts[accountKey(name)]
	s.mu.RUnlock()
	s.hashing.Lock()
	hash := account.PasswordHash
	if !known {
		hash = decoyHash() // An unknown name takes as long as a wrong password.
	}
	matches := bcrypt.CompareHashAndPassword([]byte(hash), digest(password)) == nil
	s.hashing.Unlock()

	s.writing.Lock()
	defer s.writing.Unlock()
	if current := s.accounts[account.Name]; !known || !matches || current.PasswordHash != hash {
		return api.NewToken{}, route.Errorf(http.StatusForbidden, KindBadCredentials, "the name or the password is wrong")
	}
	s.guesses.refund(from)
	scopes := s.accounts[account.Name].Scopes
	if narrow != nil {
		var err error
		if scopes, err = narrow(&route.Identity{Name: account.Name, Account: account.Name, Scopes: scopes}); err != nil {
			return api.NewToken{}, err
		}
	}
	return s.issue(ctx, storedToken{Name: account.Name, Kind: api.TokenSession, Account: account.Name, Scopes: scopes}, sessionLifetime)
}

func (s *Service) sessionsOf(account string) []string {
	return s.tokensWhere(func(token storedToken) bool { return token.Account == account })
}

func noSuchAccount(name string) error {
	return route.NotFound("there is no account %q: list the accounts to see them", name)
}

// digest lets passwords be longer than the 72 bytes that bcrypt reads.
func digest(password string) []byte {
	sum := sha256.Sum256([]byte(password))
	return base64.StdEncoding.AppendEncode(nil, sum[:])
}

// hashPassword uses bcrypt because a memory-hard hash would double the agent's memory.
func hashPassword(password string) string {
	hash, err := bcrypt.GenerateFromPassword(digest(password), bcrypt.DefaultCost)
	if err != nil {
		panic("internal error: bcrypt refused a digest: " + err.Error())
	}
	return string(hash)
}

var decoyHash = sync.OnceValue(func() string { return hashPassword("") })
