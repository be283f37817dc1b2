package logins

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/discovery"
)

// Client reaches the device with the token, provided that it shows the pinned certificate.
func (l Login) Client() *client.Client {
	return client.New(l.URL, l.Token, transportChecking(l.checkPin))
}

func (l Login) checkPin(fingerprint string) error {
	if fingerprint == l.Fingerprint {
		return nil
	}
	return fmt.Errorf("%s shows another certificate than the pinned one, so nothing was sent: it may be an impostor\n"+
		"  pinned: %s\n  shown:  %s\n"+
		`If the device was reset or got a new certificate, run "webdm login" again with --fingerprint`, l.URL, l.Fingerprint, fingerprint)
}

// Explain says what to do about a token that the device no longer takes.
func (l Login) Explain(err error) error {
	if failure.HasStatus(err, http.StatusUnauthorized) {
		return fmt.Errorf(`%w (run "webdm login %s")`, err, l.Name)
	}
	return err
}

const (
	dialWait = 10 * time.Second
	// addressWait is how long one of several addresses is tried.
	addressWait = 3 * time.Second
	// dnsWait is how long DNS may take over a name that it is unlikely to know.
	dnsWait = time.Second
)

// dial connects to host:port. It resolves .local names itself, because a
// static binary cannot use the system's mDNS plug-in, if there is one.
func dial(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || !strings.HasSuffix(strings.ToLower(host), ".local") {
		return (&net.Dialer{Timeout: dialWait}).DialContext(ctx, network, address)
	}
	addresses, err := discovery.Resolve(ctx, host)
	if err != nil {
		// Some offices keep .local in their DNS, and some people in /etc/hosts.
		if !knownToDNS(ctx, host) {
			return nil, err
		}
		return (&net.Dialer{Timeout: dialWait}).DialContext(ctx, network, address)
	}
	var failures []error
	for _, ip := range addresses {
		conn, err := (&net.Dialer{Timeout: addressWait}).DialContext(ctx, network, net.JoinHostPort(ip.String(), port))
		if err == nil {
			return conn, nil
		}
		failures = append(failures, err)
	}
	return nil, errors.Join(failures...)
}

func knownToDNS(ctx context.Context, host string) bool {
	ctx, cancel := context.WithTimeout(ctx, dnsWait)
	defer cancel()
	_, err := net.DefaultResolver.LookupHost(ctx, host)
	return err == nil
}

// transportChecking connects only to servers whose certificate's SHA-256 fingerprint passes check.
func transportChecking(check func(fingerprint string) error) *http.Transport {
	return &http.Transport{
		DialContext:           dial,
		TLSHandshakeTimeout:   dialWait,
		ExpectContinueTimeout: dialWait,
		TLSClientConfig: &tls.Config{
			MinVersion: tls.VersionTLS12,
			// No authority vouches for a device; the pin takes its place.
			InsecureSkipVerify: true,
			VerifyConnection: func(state tls.ConnectionState) error {
				sum := sha256.Sum256(state.PeerCertificates[0].Raw)
				return check(hex.EncodeToString(sum[:]))
			},
		},
	}
}

// parseFingerprint also takes the forms that browsers and openssl show.
func parseFingerprint(text string) (string, error) {
	digits := strings.ToLower(text[strings.LastIndexByte(text, '=')+1:])
	digits = strings.TrimPrefix(strings.Join(strings.Fields(strings.ReplaceAll(digits, ":", "")), ""), "sha256")
	if sum, err := hex.DecodeString(digits); err != nil || len(sum) != sha256.Size {
		return "", fmt.Errorf("cannot use %q as a fingerprint: give the 64 hexadecimal digits of the certificate's SHA-256", text)
	}
	return digits, nil
}
