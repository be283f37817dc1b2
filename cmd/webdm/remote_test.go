package main

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
)

// remoteDevice is a real agent on loopback.
type remoteDevice struct {
	*client.Client
	address, stateDir string
	stop              func()
}

// startRemoteDevice takes any free port if address is empty.
func startRemoteDevice(t *testing.T, address string) *remoteDevice {
	t.Helper()
	if address == "" {
		free, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		address = free.Addr().String()
		_ = free.Close()
	}
	_ = os.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent") // No test may reach the machine's own logind.
	config := agent.DefaultConfig()
	config.Listen, config.StateDir, config.DiskReserve = address, t.TempDir(), 0
	config.Engine, config.Runner, config.MDNS.Enabled = "builtin", "children", false
	config.Console, config.Log = io.Discard, slog.New(slog.DiscardHandler)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- agent.Run(ctx, config) }()
	d := &remoteDevice{Client: client.Local(config.StateDir), address: address, stateDir: config.StateDir}
	d.stop = sync.OnceFunc(func() {
		d.Close()
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(d.stop)
	d.tokenCount(t)
	return d
}

func (d *remoteDevice) code(t *testing.T) client.PairingCode {
	t.Helper()
	code, err := d.NewPairingCode(t.Context(), []string{"admin"})
	if err != nil {
		t.Fatal(err)
	}
	return code
}

func (d *remoteDevice) tokenCount(t *testing.T) int {
	t.Helper()
	tokens, err := d.Tokens(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return len(tokens)
}

// laptop runs commands with logins of its own, and no agent.
type laptop struct {
	t    *testing.T
	home string
}

func newLaptop(t *testing.T) laptop {
	l := laptop{t, t.TempDir()}
	t.Setenv("XDG_CONFIG_HOME", l.home)
	t.Setenv("WEBDM_STATE_DIR", l.home)
	return l
}

// expect demands an exit status, and a pattern in what was printed. It returns standard output.
func (l laptop) expect(status int, pattern, input string, args ...string) string {
	l.t.Helper()
	var out, errOut strings.Builder
	got := run(l.t.Context(), args, strings.NewReader(input), &out, &errOut)
	if all := out.String() + errOut.String(); got != status || !regexp.MustCompile(pattern).MatchString(all) {
		l.t.Fatalf("%v ended with %d, want %d and %s in:\n%s", args, got, status, pattern, all)
	}
	return out.String()
}

func (l laptop) logIn(d *remoteDevice, name string) {
	l.t.Helper()
	l.expect(0, "--device "+name, "", "login", d.address, "--name", name, "--code", d.code(l.t).Code)
}

func TestLoginThenLogout(t *testing.T) {
	l, d := newLaptop(t), startRemoteDevice(t, "")
	l.expect(exitFailed, "the code is wrong", "", "login", d.address, "--code", "AAAA-AAAA")
	l.expect(exitUsage, "no pairing code", "", "login", d.address)
	l.expect(0, "There are no logins", "", "logins")

	l.expect(0, "fingerprint [0-9a-f]{64}", "\ufeff "+d.code(t).Code+"\r\n", "login", d.address, "--name", "Lobby")
	l.expect(0, "command line", "", "token", "list", "--device", " LOBBY.local")
	if listed := l.expect(0, "https://"+d.address, "", "logins", "--json"); strings.Contains(listed, "wdm_") {
		t.Errorf("the token is shown: %s", listed)
	}
	if file, err := os.Stat(filepath.Join(l.home, "webdm", "devices", "lobby.json")); err != nil || file.Mode().Perm() != 0o600 {
		t.Errorf("the login's file is %v (%v)", file, err)
	}

	l.expect(0, "Logged in", "", "login", "lobby", "--code", d.code(t).Code)
	if count := d.tokenCount(t); count != 1 {
		t.Errorf("logging in again left %d tokens", count)
	}
	l.expect(0, "Logged out of lobby", "", "logout", "lobby")
	if count := d.tokenCount(t); count != 0 {
		t.Errorf("logging out left %d tokens", count)
	}
	l.expect(exitUsage, `not logged in to "lobby"`, "", "token", "list", "--device", "lobby")
}

func TestLoginByLinkAccountOrToken(t *testing.T) {
	l, d := newLaptop(t), startRemoteDevice(t, "")
	l.expect(0, "--device "+d.address, "", "login", d.code(t).Links[0])
	l.expect(0, "Added ops", "correct horse battery\n", "account", "add", "ops", "--scope", "admin", "--password-stdin", "--device", d.address)
	l.expect(0, "Logged in", "correct horse battery\n", "login", d.address, "--name", "ops", "--account", "ops", "--password-stdin")

	t.Setenv("WEBDM_DEVICE", "ops")
	token := l.expect(0, "wdm_", "", "token", "create", "shared", "--scope", "admin")
	l.expect(exitFailed, "unknown, expired or revoked", "wdm_wrong", "login", d.address, "--name", "ci", "--token-stdin")
	l.expect(0, "Logged in", token, "login", d.address, "--name", "ci", "--token-stdin")
	l.expect(0, "Logged out", "", "logout", "ci")
	l.expect(0, "shared", "", "token", "list")

	l.expect(0, "Removed", "", "account", "remove", "ops", "--device", d.address)
	l.expect(exitFailed, `run "webdm login ops"`, "", "token", "list")
}

func TestAChangedCertificateGetsNoSecret(t *testing.T) {
	l, d := newLaptop(t), startRemoteDevice(t, "")
	l.logIn(d, "lobby")
	d.stop()

	var requests atomic.Int32
	impostor := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	_ = impostor.Listener.Close()
	var err error
	if impostor.Listener, err = net.Listen("tcp", d.address); err != nil {
		t.Fatal(err)
	}
	impostor.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, 0)
	impostor.StartTLS()
	l.expect(exitUnreachable, "another certificate", "", "token", "list", "--device", "lobby")
	l.expect(exitUnreachable, "another certificate", "", "login", d.address, "--name", "other", "--code", "AAAA-AAAA")
	if impostor.Close(); requests.Load() != 0 {
		t.Errorf("the impostor got %d requests", requests.Load())
	}

	reset := startRemoteDevice(t, d.address)
	var fresh loginSummary
	elsewhere := newLaptop(t)
	_ = json.Unmarshal([]byte(elsewhere.expect(0, "", "", "login", reset.code(t).Links[0], "--json")), &fresh)
	t.Setenv("XDG_CONFIG_HOME", l.home)
	l.expect(exitUnreachable, "shown: +"+fresh.Fingerprint, "", "login", "lobby", "--code", "AAAA-AAAA")
	l.expect(0, "Logged in", "", "login", "lobby", "--code", reset.code(t).Code, "--fingerprint", strings.ToUpper(fresh.Fingerprint))
	l.expect(0, "command line", "", "token", "list", "--device", "lobby")
}

func TestLoginToSomethingElseThanAnAgent(t *testing.T) {
	other := httptest.NewTLSServer(http.NotFoundHandler())
	defer other.Close()
	newLaptop(t).expect(exitFailed, "does not answer as a webdm agent", "", "login", other.URL, "--code", "AAAA-AAAA")
}

func TestSeveralDevicesAtOnce(t *testing.T) {
	l, a, b := newLaptop(t), startRemoteDevice(t, ""), startRemoteDevice(t, "")
	l.logIn(a, "a")
	l.logIn(b, "bb")
	l.expect(exitUsage, `not logged in to "typo"`, "", "token", "create", "x", "--scope", "read", "--device", "a,typo")
	if count := a.tokenCount(t); count != 1 {
		t.Errorf("a slip in one name changed another device: it has %d tokens", count)
	}
	out := l.expect(0, "", "correct horse battery", "account", "add", "ops", "--scope", "read", "--password-stdin", "--device", "a,bb", "--device", "A")
	if out != "a:  Added ops.\nbb: Added ops.\n" && out != "bb: Added ops.\na:  Added ops.\n" {
		t.Errorf("printed %q", out)
	}

	b.stop()
	l.expect(exitUnreachable, `(?s)a:  ops .*bb: error: cannot reach.*on 1 of 2 devices: bb`, "", "account", "list", "--device", "a,bb")
	l.expect(exitFailed, `failed on 2 of 2 devices`, "", "account", "remove", "nobody", "--device", "a,bb")
	var results []struct {
		Device string
		Result []client.Account
		Error  *client.Error
	}
	out = l.expect(exitUnreachable, "", "", "account", "list", "--device", "bb,a", "--json")
	if err := json.Unmarshal([]byte(out), &results); err != nil || len(results) != 2 ||
		results[0].Device != "bb" || results[0].Error.Kind != "unreachable" || results[1].Error != nil || results[1].Result[0].Name != "ops" {
		t.Errorf("printed %s (%v)", out, err)
	}
	l.expect(0, `bb: The token stays valid`, "", "logout", "a", "bb")
	l.expect(0, "There are no logins", "", "logins")
}

func TestDeviceFlagMistakes(t *testing.T) {
	l := newLaptop(t)
	l.expect(exitUsage, "--device is empty", "", "token", "list", "--device", "")
	l.expect(exitUsage, "takes no --device", "", "logins", "--device", "a")
	l.expect(exitUsage, "not logged in", "", "token", "list", "--device", "../../a")
	l.expect(exitUsage, "--name cannot be", "", "login", "127.0.0.1", "--name", "a,b")
	l.expect(exitUsage, "as a fingerprint", "", "login", "127.0.0.1", "--fingerprint", "abc")
}

func TestALoginFromANewerReleaseIsLeftAlone(t *testing.T) {
	l := newLaptop(t)
	dir := filepath.Join(l.home, "webdm", "devices")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	for stored, want := range map[string]string{`{"format":2}`: "from a newer webdm", `{"form`: "a.json is damaged"} {
		if err := os.WriteFile(filepath.Join(dir, "a.json"), []byte(stored), 0o600); err != nil {
			t.Fatal(err)
		}
		l.expect(exitFailed, want, "", "logins")
		l.expect(exitFailed, want, "", "login", "127.0.0.1", "--name", "a")
	}
}
