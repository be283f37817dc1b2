package link

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"webdm/internal/usertext"
)

// maxKeyFile bounds a file of credentials or certificates. A system's whole list of authorities has about 220 KiB.
const maxKeyFile = 1 << 20

// credentials is what a .creds file holds. A file with a seed alone has no token.
type credentials struct {
	token string
	key   nkeys.KeyPair
}

// logInWith reads the file again for each connection, so that a renewed token needs no restart.
//
// It does not use nats.UserCredentials, which takes whatever it cannot parse for the token, and so sends the
// server the whole file, with the secret seed.
func logInWith(file string) (nats.Option, error) {
	first, err := readCredentials(file)
	if err != nil {
		return nil, err
	}
	if first.token == "" {
		public, err := first.key.PublicKey()
		return nats.Nkey(public, first.key.Sign), err
	}
	token := func() (string, error) {
		now, err := readCredentials(file)
		return now.token, err
	}
	return nats.UserJWT(token, func(nonce []byte) ([]byte, error) {
		now, err := readCredentials(file)
		if err != nil {
			return nil, err
		}
		return now.key.Sign(nonce)
	}), nil
}

func readCredentials(file string) (credentials, error) {
	text, err := usertext.ReadFile(file, maxKeyFile)
	if err != nil {
		return credentials{}, err
	}
	found, err := parseCredentials(string(text))
	if err != nil {
		return credentials{}, fmt.Errorf("%s %w", file, err)
	}
	return found, nil
}

// parseCredentials tells the parts by their form, whatever surrounds them. No error repeats any of the text.
func parseCredentials(text string) (found credentials, err error) {
	const seedLength = 58
	isSeparator := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"'=:,`, r) }
	problem := "holds no NKey seed, which is 58 characters that begin with SU: give a .creds file, or a file with a user's seed"
	for word := range strings.FieldsFuncSeq(text, isSeparator) {
		switch {
		case strings.HasPrefix(word, "eyJ") && strings.Count(word, ".") == 2 && found.token == "":
			found.token = word
		case len(word) != seedLength || found.key != nil:
		case strings.HasPrefix(word, "SU"):
			if found.key, err = nkeys.FromSeed([]byte(word)); err != nil {
				found.key, problem = nil, "holds a seed with a wrong character: copy it again"
			}
		case strings.HasPrefix(word, "SA") || strings.HasPrefix(word, "SO"):
			problem = "holds the seed of an account or an operator: give a user's, which begins with SU"
		}
	}
	switch {
	case found.key == nil:
		return found, errors.New(problem)
	case found.token == "" && strings.Contains(text, "USER JWT"):
		return found, errors.New("holds a JWT that is cut short, or broken over lines: copy the file again")
	}
	return found, nil
}

func readAuthorities(file string) (*x509.CertPool, error) {
	saved, err := usertext.ReadFile(file, maxKeyFile)
	if err != nil {
		return nil, err
	}
	certificates, err := usertext.Certificates(saved)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", file, err)
	}
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certificates)
	return pool, nil
}
