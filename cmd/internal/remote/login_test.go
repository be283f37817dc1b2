package remote_test

import (
	"encoding/json"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"webdm/agent/client"
	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
)

func TestLoginThenLogout(t *testing.T) {
	l, d := clitest.NewLaptop(t), clitest.StartDevice(t, "")
	l.Expect(failure.ExitFailed, "the code is wrong", "", "login", d.Address, "--code", "AAAA-AAAA")
	l.Expect(failure.ExitUsage, "no pairing code", "", "login", d.Address)
	l.Expect(0, "There are no logins", "", "logins")

	l.Expect(0, "fingerprint [0-9a-f]{64}", "\ufeff "+d.Code(t).Code+"\r\n", "login", d.Address, "--name", "Lobby")
	l.Expect(0, "command line", "", "token", "list", "--device", " LOBBY.local")
	if listed := l.Expect(0, "https://"+d.Address, "", "logins", "--json"); strings.Contains(listed, "wdm_") {
		t.Errorf("the token is shown: %s", listed)
	}
	if file, err := os.Stat(filepath.Join(l.Home, "webdm", "devices", "lobby.json")); err != nil || file.Mode().Perm() != 0o600 {
		t.Errorf("the login's file is %v (%v)", file, err)
	}

	l.Expect(0, "Logged in", "", "login", "lobby", "--code", d.Code(t).Code)
	if count := d.TokenCount(t); count != 1 {
		t.Errorf("logging in again left %d tokens", count)
	}
	l.Expect(0, "Logged out of lobby", "", "logout", "lobby")
	if count := d.TokenCount(t); count != 0 {
		t.Errorf("logging out left %d tokens", count)
	}
	l.Expect(failure.ExitUsage, `not logged in to "lobby"`, "", "token", "list", "--device", "lobby")
}

func TestLoginByLinkAccountOrToken(t *testing.T) {
	l, d := clitest.NewLaptop(t), clitest.StartDevice(t, "")
	l.Expect(0, "--device "+d.Address, "", "login", d.Code(t).Links[0])
	l.Expect(0, "Added ops", "correct horse battery\n", "account", "add", "ops", "--scope", "admin", "--password-stdin", "--device", d.Address)
	l.Expect(0, "Logged in", "correct horse battery\n", "login", d.Address, "--name", "ops", "--account", "ops", "--password-stdin")

	t.Setenv("WEBDM_DEVICE", "ops")
	token := l.Expect(0, "wdm_", "", "token", "create", "shared", "--scope", "admin")
	l.Expect(failure.ExitFailed, "unknown, expired or revoked", "wdm_wrong", "login", d.Address, "--name", "ci", "--token-stdin")
	l.Expect(0, "Logged in", token, "login", d.Address, "--name", "ci", "--token-stdin")
	l.Expect(0, "Logged out", "", "logout", "ci")
	l.Expect(0, "shared", "", "token", "list")

	l.Expect(0, "Removed", "", "account", "remove", "ops", "--device", d.Address)
	l.Expect(failure.ExitFailed, `run "webdm login ops"`, "", "token", "list")
}

func TestAChangedCertificateGetsNoSecret(t *testing.T) {
	l, d := clitest.NewLaptop(t), clitest.StartDevice(t, "")
	l.LogIn(d, "lobby")
	d.Stop()

	var requests atomic.Int32
	impostor := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	_ = impostor.Listener.Close()
	var err error
	if impostor.Listener, err = net.Listen("tcp", d.Address); err != nil {
		t.Fatal(err)
	}
	impostor.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, 0)
	impostor.StartTLS()
	l.Expect(failure.ExitUnreachable, "another certificate", "", "token", "list", "--device", "lobby")
	l.Expect(failure.ExitUnreachable, "another certificate", "", "login", d.Address, "--name", "other", "--code", "AAAA-AAAA")
	if impostor.Close(); requests.Load() != 0 {
		t.Errorf("the impostor got %d requests", requests.Load())
	}

	reset := clitest.StartDevice(t, d.Address)
	var fresh struct{ Fingerprint string }
	elsewhere := clitest.NewLaptop(t)
	_ = json.Unmarshal([]byte(elsewhere.Expect(0, "", "", "login", reset.Code(t).Links[0], "--json")), &fresh)
	t.Setenv("XDG_CONFIG_HOME", l.Home)
	l.Expect(failure.ExitUnreachable, "shown: +"+fresh.Fingerprint, "", "login", "lobby", "--code", "AAAA-AAAA")
	l.Expect(0, "Logged in", "", "login", "lobby", "--code", reset.Code(t).Code, "--fingerprint", strings.ToUpper(fresh.Fingerprint))
	l.Expect(0, "command line", "", "token", "list", "--device", "lobby")
}

func TestLoginToSomethingElseThanAnAgent(t *testing.T) {
	other := httptest.NewTLSServer(http.NotFoundHandler())
	defer other.Close()
	clitest.NewLaptop(t).Expect(failure.ExitFailed, "does not answer as a webdm agent", "", "login", other.URL, "--code", "AAAA-AAAA")
}

func TestSeveralDevicesAtOnce(t *testing.T) {
	l, a, b := clitest.NewLaptop(t), clitest.StartDevice(t, ""), clitest.StartDevice(t, "")
	l.LogIn(a, "a")
	l.LogIn(b, "bb")
	l.Expect(failure.ExitUsage, `not logged in to "typo"`, "", "token", "create", "x", "--scope", "read", "--device", "a,typo")
	if count := a.TokenCount(t); count != 1 {
		t.Errorf("a slip in one name changed another device: it has %d tokens", count)
	}
	out := l.Expect(0, "", "correct horse battery", "account", "add", "ops", "--scope", "read", "--password-stdin", "--device", "a,bb", "--device", "A")
	if out != "a:  Added ops.\nbb: Added ops.\n" && out != "bb: Added ops.\na:  Added ops.\n" {
		t.Errorf("printed %q", out)
	}

	b.Stop()
	l.Expect(failure.ExitUnreachable, `(?s)a:  ops .*bb: error: cannot reach.*on 1 of 2 devices: bb`, "", "account", "list", "--device", "a,bb")
	l.Expect(failure.ExitFailed, `failed on 2 of 2 devices`, "", "account", "remove", "nobody", "--device", "a,bb")
	var results []struct {
		Device string
		Result []client.Account
		Error  *client.Error
	}
	out = l.Expect(failure.ExitUnreachable, "", "", "account", "list", "--device", "bb,a", "--json")
	if err := json.Unmarshal([]byte(out), &results); err != nil || len(results) != 2 ||
		results[0].Device != "bb" || results[0].Error.Kind != "unreachable" || results[1].Error != nil || results[1].Result[0].Name != "ops" {
		t.Errorf("printed %s (%v)", out, err)
	}
	l.Expect(0, `bb: The token stays valid`, "", "logout", "a", "bb")
	l.Expect(0, "There are no logins", "", "logins")
}

func TestDeviceFlagMistakes(t *testing.T) {
	l := clitest.NewLaptop(t)
	l.Expect(failure.ExitUsage, "--device is empty", "", "token", "list", "--device", "")
	l.Expect(failure.ExitUsage, "takes no --device", "", "logins", "--device", "a")
	l.Expect(failure.ExitUsage, "not logged in", "", "token", "list", "--device", "../../a")
	l.Expect(failure.ExitUsage, "--name cannot be", "", "login", "127.0.0.1", "--name", "a,b")
	l.Expect(failure.ExitUsage, "as a fingerprint", "", "login", "127.0.0.1", "--fingerprint", "abc")
}

func TestALoginFromANewerReleaseIsLeftAlone(t *testing.T) {
	l := clitest.NewLaptop(t)
	dir := filepath.Join(l.Home, "webdm", "devices")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	for stored, want := range map[string]string{`{"format":2}`: "from a newer webdm", `{"form`: "a.json is damaged"} {
		if err := os.WriteFile(filepath.Join(dir, "a.json"), []byte(stored), 0o600); err != nil {
			t.Fatal(err)
		}
		l.Expect(failure.ExitFailed, want, "", "logins")
		l.Expect(failure.ExitFailed, want, "", "login", "127.0.0.1", "--name", "a")
	}
}
