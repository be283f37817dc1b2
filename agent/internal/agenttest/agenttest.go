// Package agenttest runs a whole agent inside a test, on loopback and with mDNS off. It touches only
// temporary folders.
package agenttest

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/internal/openapitest"
)

// Agent is a running agent.
type Agent struct {
	// Client has admin rights, over the control socket.
	*client.Client
	// Config applies from the next Restart.
	Config agent.Config
	// URL changes with each start. Admin is a token with that scope.
	URL, Admin string
	// Console holds what the agent has told its owner.
	Console *Console
	// Checker holds each answer to Client and Call against docs/openapi.yaml.
	Checker *openapitest.Checker

	t    testing.TB
	stop func()
}

// Start runs an agent until the test ends. Each change may edit its settings first.
func Start(t testing.TB, changes ...func(*agent.Config)) *Agent {
	t.Helper()
	// No test may reach the machine's own logind.
	_ = os.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent")
	config := agent.DefaultConfig()
	config.Listen, config.StateDir, config.DiskReserve = "127.0.0.1:0", t.TempDir(), 0
	config.Engine, config.Runner = "builtin", "children"
	config.MDNS.Enabled, config.Feed.ShellListen = false, "127.0.0.1:0"
	// Nor may one look in the machine's own /boot and /media.
	must(t, config.Set("identity.recovery_folders", ""))
	must(t, config.Set("identity.recovery_mounts", ""))
	must(t, config.Set("usb.folders", ""))
	config.Log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	for _, change := range changes {
		change(&config)
	}
	a := &Agent{Config: config, Checker: openapitest.NewChecker(t), t: t, stop: func() {}}
	t.Cleanup(a.Stop)
	a.Restart()
	a.Admin = a.Token("admin")
	return a
}

// InUnreachableFleet puts an agent in the group "shops" of a NATS server that hangs up on it.
func InUnreachableFleet(t testing.TB) func(*agent.Config) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = server.Close() })
	go func() {
		for conn, err := server.Accept(); err == nil; conn, err = server.Accept() {
			_ = conn.Close()
		}
	}()
	return func(config *agent.Config) {
		config.Fleet = agent.FleetConfig{URL: server.Addr().String(), Group: "shops"}
	}
}

// Stop ends the agent cleanly.
func (a *Agent) Stop() { a.stop() }

var greeting = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

// Restart starts the agent on the same state directory, after stopping it if it runs.
func (a *Agent) Restart() {
	a.t.Helper()
	a.Stop()
	a.Console = new(Console)
	config := a.Config
	config.Console = a.Console
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- agent.Run(ctx, config) }()
	a.Client = client.New("http://localhost", "", a.Checker.Transport(controlTransport(config.StateDir)))
	a.stop = sync.OnceFunc(func() {
		a.Close()
		cancel()
		if err := <-ended; err != nil {
			a.t.Errorf("the agent failed: %v", err)
		}
	})
	Eventually(a.t, "the agent greets", func() bool {
		a.URL = greeting.FindString(a.Console.String())
		return a.URL != "" || len(ended) > 0
	})
	if a.URL == "" {
		a.Stop()
		a.t.FailNow()
	}
}

// controlTransport dials the control socket through its folder's descriptor, since a test's paths are too long for a socket.
func controlTransport(stateDir string) *http.Transport {
	return &http.Transport{ExpectContinueTimeout: 5 * time.Second, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		folder, err := os.Open(stateDir)
		if err != nil {
			return nil, err
		}
		defer folder.Close()
		return new(net.Dialer).DialContext(ctx, "unix", fmt.Sprintf("/proc/self/fd/%d/control.sock", folder.Fd()))
	}}
}

// Token makes a token with those scopes.
func (a *Agent) Token(scopes ...string) string {
	a.t.Helper()
	token, err := a.CreateToken(a.t.Context(), client.TokenRequest{Name: strings.Join(scopes, " "), Scopes: scopes})
	if err != nil {
		a.t.Fatal(err)
	}
	return token.Secret
}

// Answer is a response, read whole.
type Answer struct {
	Status int
	Header http.Header
	Body   string

	t       testing.TB
	request string
}

var plainHTTP = &http.Transport{DisableKeepAlives: true, DisableCompression: true}

// Call sends a request. An empty token sends none; headers are names and values in turn.
func (a *Agent) Call(token, method, path, body string, headers ...string) Answer {
	a.t.Helper()
	request, err := http.NewRequestWithContext(a.t.Context(), method, a.URL+path, strings.NewReader(body))
	if err != nil {
		a.t.Fatal(err)
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := a.Checker.Transport(plainHTTP).RoundTrip(request)
	if err != nil {
		a.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		a.t.Fatal(err)
	}
	return Answer{Status: response.StatusCode, Header: response.Header, Body: string(text), t: a.t, request: method + " " + path}
}

// Expect ends the test unless the answer has that status and its body holds each of the texts.
func (a Answer) Expect(status int, texts ...string) Answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("%s = %d %s, want %d", a.request, a.Status, a.Body, status)
	}
	for _, text := range texts {
		if !strings.Contains(a.Body, text) {
			a.t.Fatalf("%s = %s, want %s in it", a.request, a.Body, text)
		}
	}
	return a
}

// Decode reads the body as JSON.
func (a Answer) Decode(out any) {
	a.t.Helper()
	if err := json.Unmarshal([]byte(a.Body), out); err != nil {
		a.t.Fatalf("%s = %s: %v", a.request, a.Body, err)
	}
}

// Eventually waits for a condition, and ends the test after half a minute.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// Console is text that one goroutine writes while another reads.
type Console struct {
	mu   sync.Mutex
	text strings.Builder
}

func (c *Console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.Write(p)
}

func (c *Console) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.String()
}
