package listen

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"webdm/snapops/atomicfile"
)

// SelfSigned returns the certificate kept in dir, and makes it on first use.
// Clients pin it, so a damaged one is reported and never replaced.
func SelfSigned(dir string) (*tls.Certificate, error) {
	path := filepath.Join(dir, "self-signed.pem")
	stored, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		if stored, err = newCertificate(); err == nil {
			err = atomicfile.PrepareDir(dir, 0o700)
		}
		if err == nil {
			err = atomicfile.Write(path, stored, 0o600)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot keep a certificate in %s: %w", dir, err)
	}
	certificate, err := tls.X509KeyPair(stored, stored)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged (%w): delete it to get a new certificate", path, err)
	}
	return &certificate, nil
}

func newCertificate() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "webdm"},
		// The device has no clock battery, so the dates cannot depend on its clock.
		NotBefore:   time.Unix(0, 0),
		NotAfter:    time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		DNSNames:    []string{"webdm.local", "localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	keyBytes, err := x509.MarshalPKCS8PrivateKey(key)
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyBytes})...), err
}
