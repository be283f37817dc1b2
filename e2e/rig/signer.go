//go:build e2e

package rig

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha512"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math/big"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// authority is the account that a snapd with test keys trusts.
const authority = "testrootorg"

// The numbers that OpenPGP (RFC 4880) has for what an assertion's signature uses.
const (
	pgpVersion         = 4
	pgpRSA             = 1
	pgpSHA512          = 10
	pgpSignaturePacket = 0xc2
	pgpCreationTime    = 2
)

// A signer makes assertions with the store key of snapd's tests.
type signer struct {
	key *rsa.PrivateKey
	// accountKey is the assertion by which the trusted root key vouches for key.
	// It names it keyID, and has publicKey as its body.
	accountKey, keyID, publicKey string
}

// newSigner reads the key from snapd's source, so that the project holds no copy.
func newSigner(t testing.TB, source string) *signer {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(source, "asserts/systestkeys/trusted.go"))
	Must(t, err)
	constant := func(name string) string {
		match := regexp.MustCompile(`\b` + name + " += [`\"]([^`\"]+)").FindSubmatch(text)
		if match == nil {
			t.Fatalf("snapd's source no longer has %s", name)
		}
		return string(match[1])
	}
	s := &signer{accountKey: constant("encodedTestStoreAccountKey"), keyID: constant("TestStoreKeyID")}
	s.publicKey = strings.Split(s.accountKey, "\n\n")[1]
	s.key, err = parsePrivateKey(constant("TestStorePrivKey"))
	Must(t, err)
	return s
}

// parsePrivateKey reads an armoured RSA key that has no passphrase.
func parsePrivateKey(armoured string) (*rsa.PrivateKey, error) {
	_, body, _ := strings.Cut(armoured, "\n\n")
	body, _, _ = strings.Cut(body, "\n=")
	packet, err := base64.StdEncoding.DecodeString(body)
	if err != nil {
		return nil, err
	}
	rest := bytes.NewBuffer(packet)
	// The packet's tag and length, and then the key's version, time and algorithm.
	if head := rest.Next(9); len(head) < 9 || head[3] != pgpVersion || head[8] != pgpRSA {
		return nil, errors.New("snapd's test key is no longer an RSA key of OpenPGP version 4")
	}
	number := func() *big.Int {
		bits := new(big.Int).SetBytes(rest.Next(2)).Int64()
		return new(big.Int).SetBytes(rest.Next(int(bits+7) / 8))
	}
	key := &rsa.PrivateKey{PublicKey: rsa.PublicKey{N: number(), E: int(number().Int64())}}
	rest.Next(1) // How the secret numbers are encrypted.
	key.D, key.Primes = number(), []*big.Int{number(), number()}
	key.Precompute()
	return key, key.Validate()
}

// sign makes an assertion from headers such as "series: 16".
func (s *signer) sign(t testing.TB, kind string, headers ...string) string {
	t.Helper()
	made := time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)
	content := strings.Join(slices.Concat([]string{"type: " + kind, "authority-id: " + authority}, headers,
		[]string{"timestamp: " + made.Format(time.RFC3339), "sign-key-sha3-384: " + s.keyID}), "\n")

	// A signature of binary data, with six bytes of subpackets: one that says when.
	hashed := binary.BigEndian.AppendUint32([]byte{pgpVersion, 0, pgpRSA, pgpSHA512, 0, 6, 5, pgpCreationTime}, uint32(made.Unix()))
	trailer := binary.BigEndian.AppendUint32([]byte{pgpVersion, 0xff}, uint32(len(hashed)))
	sum := sha512.Sum512(slices.Concat([]byte(content), hashed, trailer))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA512, sum[:])
	Must(t, err)
	number := new(big.Int).SetBytes(signature)
	body := slices.Concat(hashed, []byte{0, 0}, sum[:2], binary.BigEndian.AppendUint16(nil, uint16(number.BitLen())), number.Bytes())

	const snapdFormat, longLength = 1, 0xff
	packet := binary.BigEndian.AppendUint32([]byte{snapdFormat, pgpSignaturePacket, longLength}, uint32(len(body)))
	return content + "\n\n" + base64.StdEncoding.EncodeToString(append(packet, body...)) + "\n"
}
