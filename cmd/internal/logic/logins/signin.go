package logins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/internal/lazy"
)

// requestWait bounds each request of a login or a logout.
const requestWait = 30 * time.Second

var namePattern = lazy.Regexp(`^[\pL\pN][\pL\pN._-]*$`)

// Request says which device to sign in to, and how. Without Account or TokenFromUser it pairs with a code.
type Request struct {
	// Host is a name, an address or a pairing link.
	Host string
	// Name and Fingerprint override what is derived from Host and from earlier logins.
	Name, Fingerprint string
	Code, Account     string
	TokenFromUser     bool
}

// User is asked for a secret only once the device has been identified.
type User struct {
	Password, Token, Code func() (string, error)
	Remark                func(format string, args ...any)
}

// SignIn obtains a token, stores the login, and revokes the token of the login that it replaces.
func SignIn(ctx context.Context, request Request, user User) (Login, error) {
	device, err := parseTarget(request.Host)
	if err != nil {
		return Login{}, failure.Usage(err)
	}
	l, replaced, err := planLogin(ctx, device, request)
	if err != nil {
		return Login{}, err
	}
	// Made first, so that a disk that takes nothing does not cost the one-time code.
	file, err := createFile()
	if err != nil {
		return Login{}, err
	}
	defer file.Discard()

	firstUse := l.Fingerprint == ""
	if l.Fingerprint, err = l.meet(ctx); err != nil {
		return Login{}, err
	}
	if firstUse {
		user.Remark("%s has a certificate with the SHA-256 fingerprint %s.", l.URL, l.Fingerprint)
	}
	request.Code = cmp.Or(request.Code, device.code)
	token, err := l.obtainToken(ctx, request, user)
	if err != nil {
		return Login{}, err
	}
	l.Token, l.TokenID = token.Secret, token.ID
	if err := l.commit(file); err != nil {
		return Login{}, err
	}
	if replaced.Token != l.Token && replaced.Fingerprint == l.Fingerprint {
		replaced.URL = l.URL
		if err := replaced.Revoke(ctx); err != nil {
			user.Remark("The last login's token, %s, could not be revoked: %v", replaced.TokenID, err)
		}
	}
	return l, nil
}

// planLogin returns the new login with the fingerprint that it must have, if
// one is known, and the login that it replaces, if any.
func planLogin(ctx context.Context, device target, request Request) (l, replaced Login, err error) {
	l.Name = cmp.Or(normalName(request.Name), device.name())
	if request.Name != "" && (utf8.RuneCountInString(normalName(request.Name)) > 63 || !namePattern().MatchString(normalName(request.Name))) {
		return l, replaced, failure.Usagef("--name cannot be %q: use up to 63 letters, digits, dots, hyphens and underscores", request.Name)
	}
	if replaced, err = load(l.Name); err != nil && !errors.Is(err, os.ErrNotExist) {
		return l, replaced, err
	}
	switch {
	case !device.isBareName():
	case replaced.URL != "" && replaced.Name == device.name():
		l.URL = replaced.URL
	case !knownToDNS(ctx, device.host):
		device.host += ".local"
	}
	l.URL, l.Fingerprint = cmp.Or(l.URL, device.url()), replaced.Fingerprint
	// A pin belongs to the device, whatever the login is called.
	others, _ := All()
	for _, other := range others {
		if other.URL == l.URL {
			l.Fingerprint = cmp.Or(l.Fingerprint, other.Fingerprint)
		}
	}
	if request.Fingerprint != "" {
		if l.Fingerprint, err = parseFingerprint(request.Fingerprint); err != nil {
			return l, replaced, failure.Usage(err)
		}
	}
	return l, replaced, nil
}

// meet returns the fingerprint of the device's certificate, having sent no secret.
func (l Login) meet(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	seen := make(chan string, 1)
	agent := client.New(l.URL, "", transportChecking(func(fingerprint string) error {
		if l.Fingerprint != "" && fingerprint != l.Fingerprint {
			return l.checkPin(fingerprint)
		}
		select {
		case seen <- fingerprint:
		default:
		}
		return nil
	}))
	defer agent.Close()
	_, err := agent.Session(ctx)
	if failure.HasStatus(err, http.StatusUnauthorized) {
		return <-seen, nil
	}
	if refusal, ok := errors.AsType[*client.Error](err); err == nil || ok && refusal.Kind == "" {
		return "", fmt.Errorf("%s does not answer as a webdm agent does: check the name and the port", l.URL)
	}
	return "", err
}

func (l Login) obtainToken(ctx context.Context, request Request, user User) (token client.NewToken, err error) {
	var password string
	switch {
	case request.Account != "":
		password, err = user.Password()
	case request.TokenFromUser:
		l.Token, err = user.Token()
	case request.Code == "":
		request.Code, err = user.Code()
	}
	if err != nil {
		return token, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	agent := l.Client()
	defer agent.Close()
	switch {
	case request.Account != "":
		return agent.Login(ctx, request.Account, password)
	case request.TokenFromUser:
		// Without an ID it counts as borrowed, and is never revoked from here.
		_, err := agent.Session(ctx)
		return client.NewToken{Secret: l.Token}, err
	}
	machine, _ := os.Hostname()
	label, _, _ := strings.Cut(machine, ".")
	return agent.Pair(ctx, request.Code, strings.TrimSpace("command line "+label[:min(len(label), 32)]))
}

// Revoke ends a token that logging in made. One that is dead already counts as revoked.
func (l Login) Revoke(ctx context.Context) error {
	if l.TokenID == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, requestWait)
	defer cancel()
	agent := l.Client()
	defer agent.Close()
	if err := agent.Logout(ctx); !failure.HasStatus(err, http.StatusUnauthorized) {
		return err
	}
	return nil
}
