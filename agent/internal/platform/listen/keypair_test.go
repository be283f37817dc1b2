package listen

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func TestAKeyPairIsReadHoweverItWasSaved(t *testing.T) {
	clean, err := newCertificate()
	if err != nil {
		t.Fatal(err)
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(clean)
	for _, saved := range []string{"\uFEFF" + string(clean), string(wide), strings.ReplaceAll(string(clean), "\n", " \r  ")} {
		file := filepath.Join(t.TempDir(), "both.pem")
		if err := os.WriteFile(file, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		if pair, err := LoadKeyPair(file, file); err != nil || len(pair.Certificate) != 1 {
			t.Errorf("%.20q gave %v", saved, err)
		}
	}
}
