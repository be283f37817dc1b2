package link

import (
	"bufio"
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
	"golang.org/x/text/encoding/unicode"
)

const someToken = "eyJ0eXAiOiJKV1QifQ.eyJzdWIiOiJVIn0.c2ln-_"

// seedWithJWT is a user's seed that happens to hold the letters JWT, as about 1 in 650 does.
func seedWithJWT(t *testing.T) (seed string, key nkeys.KeyPair) {
	t.Helper()
	for i := uint64(0); !strings.Contains(seed, "JWT"); i++ {
		encoded, err := nkeys.EncodeSeed(nkeys.PrefixByteUser, binary.BigEndian.AppendUint64(bytes.Repeat([]byte{7}, 24), i))
		if err != nil {
			t.Fatal(err)
		}
		seed = string(encoded)
	}
	key, _ = nkeys.FromSeed([]byte(seed))
	return seed, key
}

func credsFile(seed string) string {
	return "-----BEGIN NATS USER JWT-----\n" + someToken + "\n------END NATS USER JWT------\n\n*** IMPORTANT ***\n\n" +
		"-----BEGIN USER NKEY SEED-----\n" + seed + "\n------END USER NKEY SEED------\n"
}

func waysOfSaving(text string) map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return map[string]string{
		"plain": text, "marked": "\uFEFF" + text, "UTF-16": utf16, "no last line end": strings.TrimSpace(text),
		"CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		"indented": "  " + strings.ReplaceAll(text, "\n", " \n  "), "one line": strings.ReplaceAll(text, "\n", " "),
	}
}

func saved(t *testing.T, text string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// greeting is the first line that the settings send to a server, which a real one would not show.
func greeting(t *testing.T, settings Settings) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	heard := make(chan string, 1)
	go func() {
		defer close(heard)
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			_, _ = fmt.Fprint(conn, "INFO {\"nonce\":\"nonce\",\"auth_required\":true}\r\n")
			line, _ := bufio.NewReader(conn).ReadString('\n')
			heard <- line
		}
	}()
	settings.URL = "nats://" + listener.Addr().String()
	_, _ = settings.Connect(nats.Timeout(6 * Patience))
	_ = listener.Close()
	return <-heard
}

func TestTheSeedIsNeverSent(t *testing.T) {
	seed, key := seedWithJWT(t)
	public, _ := key.PublicKey()
	type login struct{ JWT, NKey string }
	for text, want := range map[string]login{
		seed + "\n":                      {NKey: public},
		"# not a JWT\n" + seed + "\n":    {NKey: public},
		seed + "\n" + public + "\n":      {NKey: public},
		credsFile(seed):                  {JWT: someToken},
		seed + "\n" + someToken + "\n\n": {JWT: someToken},
	} {
		for way, text := range waysOfSaving(text) {
			line := greeting(t, Settings{Credentials: saved(t, text)})
			var got struct {
				login
				Sig string
			}
			err := json.Unmarshal([]byte(strings.TrimPrefix(line, "CONNECT ")), &got)
			signature, _ := base64.RawURLEncoding.DecodeString(got.Sig)
			if err != nil || got.login != want || key.Verify([]byte("nonce"), signature) != nil || strings.Contains(line, seed) {
				t.Errorf("%s: %q sent %q (%v)", way, text, line, err)
			}
		}
	}
}

func TestBadCredentialsAreNamedAndNotRepeated(t *testing.T) {
	seed, _ := seedWithJWT(t)
	account, _ := nkeys.EncodeSeed(nkeys.PrefixByteAccount, make([]byte, 32))
	for text, says := range map[string]string{
		"": "no NKey seed", someToken: "no NKey seed", seed[:50]: "no NKey seed",
		"SUB" + seed[3:]: "wrong character", string(account): "an account",
		strings.Replace(credsFile(seed), ".eyJ", "\n.eyJ", 1): "broken over lines",
		strings.Repeat(" ", maxKeyFile) + seed:                "limit",
	} {
		_, err := Settings{Credentials: saved(t, text)}.Connect()
		if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), seed[10:30]) {
			t.Errorf("%.70q gave %v, want %q", text, err, says)
		}
	}
}

func TestAuthoritiesAreReadHoweverTheyWereSaved(t *testing.T) {
	server := httptest.NewTLSServer(nil)
	server.Close()
	certificate := server.Certificate()
	text := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}))
	ways := waysOfSaving(text)
	ways["binary"], ways["with notes"] = string(certificate.Raw), "subject=O = Acme\n"+text
	want := x509.NewCertPool()
	want.AddCert(certificate)
	for way, text := range ways {
		if pool, err := readAuthorities(saved(t, text)); err != nil || !pool.Equal(want) {
			t.Errorf("%s: got another list (%v)", way, err)
		}
	}
	for text, says := range map[string]string{"": "no certificate", "hello": "no certificate", text[:200]: "cut short"} {
		if _, err := (Settings{CA: saved(t, text)}).Connect(); err == nil || !strings.Contains(err.Error(), says) || !strings.Contains(err.Error(), "fleet.ca") {
			t.Errorf("%.30q gave %v, want %q", text, err, says)
		}
	}
}
