package listen

import (
	"crypto/tls"
	"fmt"

	"webdm/internal/usertext"
)

const maxKeyPairFile = 1 << 20

// LoadKeyPair is tls.LoadX509KeyPair for files as editors and Windows save them.
func LoadKeyPair(certificateFile, keyFile string) (tls.Certificate, error) {
	saved, err := usertext.ReadFile(certificateFile, maxKeyPairFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	certificates, err := usertext.Certificates(saved)
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("cannot read %s: %w", certificateFile, err)
	}
	key, err := usertext.ReadFile(keyFile, maxKeyPairFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificates, []byte(usertext.TrimLines(string(key))))
}
