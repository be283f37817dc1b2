package auth

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"rsc.io/qr"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const (
	// codeAlphabet has no letter that reads like a digit. Eight of them hold 40 bits.
	codeAlphabet = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
	codeLength   = 8
	maxCodes     = 32

	codeLifetime      = 10 * time.Minute
	firstCodeLifetime = time.Hour
)

// pairingCode lives in memory only, where its expiry follows the monotonic clock.
type pairingCode struct {
	folded  string
	scopes  []string
	expires time.Time
	// first marks the code that is good only while there is no admin.
	first bool
	// maker is the lease of the token that asked for the code, with which the code ends.
	maker *route.Lease
	// spend is set for the code of a recovery file, whose use has to be remembered on disk.
	spend func() error
}

// foldCode forgives case, separators and the letters that people type for 0 and 1.
func foldCode(typed string) string {
	return strings.Map(func(r rune) rune {
		switch r = unicode.ToUpper(r); {
		case r == 'O':
			return '0'
		case r == 'I' || r == 'L':
			return '1'
		case unicode.IsLetter(r) || unicode.IsDigit(r):
			return r
		}
		return -1
	}, typed)
}

// CheckPreset refuses a preset code that is too easy to guess.
func CheckPreset(code string) error {
	if length := len(foldCode(code)); length < codeLength || length > maxNameLength {
		return fmt.Errorf("use from %d to %d letters and digits", codeLength, maxNameLength)
	}
	return nil
}

func randomCode() string {
	code := make([]byte, codeLength)
	_, _ = rand.Read(code)
	for i := range code {
		code[i] = codeAlphabet[int(code[i])%len(codeAlphabet)]
	}
	return string(code[:codeLength/2]) + "-" + string(code[codeLength/2:])
}

// NewCode makes a one-time code that pairs a client with those scopes. It ends with the token that ctx carries.
func (s *Service) NewCode(ctx context.Context, scopes []string) (api.PairingCode, error) {
	scopes, err := cleanScopes(scopes)
	if err != nil {
		return api.PairingCode{}, err
	}
	return s.offer(randomCode(), pairingCode{scopes: scopes, maker: route.LeaseOf(ctx)}, codeLifetime), nil
}

// FirstCode opens a device that has no admin, with the preset code or a random one.
func (s *Service) FirstCode(preset string) api.PairingCode {
	if preset == "" {
		preset = randomCode()
	}
	return s.offer(preset, pairingCode{scopes: []string{string(route.Admin)}, first: true}, firstCodeLifetime)
}

func (s *Service) offer(text string, code pairingCode, lifetime time.Duration) api.PairingCode {
	code.folded, code.expires = foldCode(text), s.options.Now().Add(lifetime)
	s.mu.Lock()
	s.codes = append(s.codes[max(0, len(s.codes)+1-maxCodes):], code)
	s.mu.Unlock()
	return api.PairingCode{Code: text, ExpiresAt: code.maker.Cap(s.options.Now(), code.expires).UTC(), Links: Links(s.options.Origins(), text)}
}

// Links puts code in the fragment of each origin, which browsers never send or log.
func Links(origins []string, code string) []string {
	links := []string{}
	for _, origin := range origins {
		links = append(links, origin+"/#/pair/"+foldCode(code))
	}
	return links
}

// qrRows draws link as rows of "1" for dark and "0" for light.
func qrRows(link string) ([]string, error) {
	code, err := qr.Encode(link, qr.L)
	if err != nil {
		return nil, err
	}
	rows := make([]string, code.Size)
	for y := range rows {
		row := []byte(strings.Repeat("0", code.Size))
		for x := range row {
			if code.Black(x, y) {
				row[x] = '1'
			}
		}
		rows[y] = string(row)
	}
	return rows, nil
}

// Pair trades a code for a token. The code is spent only if the token is stored.
func (s *Service) Pair(ctx context.Context, from netip.Addr, typed, name string) (api.NewToken, error) {
	if err := s.guesses.take(from); err != nil {
		return api.NewToken{}, err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	code, found := s.findCode(foldCode(typed))
	if !found || code.first && s.HasAdmin() {
		return api.NewToken{}, route.Errorf(http.StatusForbidden, KindBadCredentials,
			`the code is wrong, used or expired: get a new one with "webdm pair" on the device, or from a paired browser`)
	}
	s.guesses.refund(from)
	if _, err := cleanLabel(name); err != nil {
		return api.NewToken{}, err
	}
	if code.spend != nil {
		if err := code.spend(); err != nil {
			return api.NewToken{}, err
		}
	}
	token, err := s.issue(ctx, storedToken{Name: name, Kind: api.TokenPaired, Scopes: code.scopes}, 0)
	if err == nil {
		s.mu.Lock()
		s.codes = slices.DeleteFunc(s.codes, func(other pairingCode) bool { return other.folded == code.folded })
		s.mu.Unlock()
	}
	return token, err
}

func (s *Service) findCode(folded string) (match pairingCode, found bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, code := range s.codes {
		if subtle.ConstantTimeCompare([]byte(code.folded), []byte(folded)) == 1 && s.options.Now().Before(code.expires) && code.maker.Valid() {
			// A recovery file may well hold the preset code, and then it is the file that counts.
			if match.spend == nil {
				match, found = code, true
			}
		}
	}
	return match, found
}
