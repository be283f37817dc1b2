// Package vault keeps backups on a target: cut into pieces, each compressed, encrypted with age and stored once.
// Making, listing, checking and pruning need only the public half of the key. It touches only its own folder of the target.
package vault

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"

	"filippo.io/age"

	"webdm/agent/internal/platform/route"
	"webdm/internal/lazy"
)

// Key is an age key, or its public half alone. The public half never goes to the target, so it also serves as the
// secret that names the pieces and signs each backup: whoever can only write to the target cannot forge one.
type Key struct {
	recipient *age.X25519Recipient
	identity  *age.X25519Identity
}

// NewKey makes a key, and gives the recovery key as text.
func NewKey() (key Key, recoveryKey string, err error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return Key{}, "", err
	}
	return Key{identity.Recipient(), identity}, identity.String(), nil
}

// recoveryForm matches a key with its hyphens and spaces taken out.
var recoveryForm = lazy.Regexp(`AGESECRETKEY(1[A-Z0-9]{58})`)

// ParseRecoveryKey finds the key in a file as age-keygen or the page writes it, or in what someone typed from paper.
func ParseRecoveryKey(text string) (Key, error) {
	found := recoveryForm().FindStringSubmatch(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, text))
	if found == nil {
		return Key{}, route.BadRequest("that is not a whole recovery key, which begins with AGE-SECRET-KEY-1 and has 74 characters")
	}
	// A key has neither of these letters, so they are misread digits.
	identity, err := age.ParseX25519Identity("AGE-SECRET-KEY-1" + strings.NewReplacer("O", "0", "B", "8").Replace(found[1][1:]))
	if err != nil {
		return Key{}, route.BadRequest("the recovery key has a wrong character: check it against the original")
	}
	return Key{identity.Recipient(), identity}, nil
}

// ParsePublicKey reads what Public gave.
func ParsePublicKey(text string) (Key, error) {
	recipient, err := age.ParseX25519Recipient(text)
	return Key{recipient: recipient}, err
}

// Public gives the half that the device keeps.
func (k Key) Public() string { return k.recipient.String() }

// Folder is where this key's backups are on any target, so that devices can share one.
func (k Key) Folder() string { return "webdm-" + hex.EncodeToString(k.derive("folder")[:6]) }

func (k Key) derive(purpose string) []byte { return keyedHash([]byte(k.Public()), []byte(purpose)) }

func keyedHash(secret []byte, parts ...[]byte) []byte {
	mac := hmac.New(sha256.New, secret)
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)
}
