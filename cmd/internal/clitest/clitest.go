// Package clitest runs commands against real agents, for tests alone. It touches loopback and
// temporary folders.
package clitest

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/cmd/internal/root"
)

// Device is a real agent on loopback.
type Device struct {
	*client.Client
	Address, StateDir string
	Stop              func()
}

// StartDevice runs an agent until the test ends, on any free port if address is empty.
func StartDevice(t *testing.T, address string) *Device {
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
	// No test may look in the machine's own /boot and /media.
	if err := errors.Join(config.Set("identity.recovery_folders", ""), config.Set("identity.recovery_mounts", "")); err != nil {
		t.Fatal(err)
	}
	config.Feed.ShellListen = "127.0.0.1:0"
	config.Console, config.Log = io.Discard, slog.New(slog.DiscardHandler)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- agent.Run(ctx, config) }()
	d := &Device{Client: client.Local(config.StateDir), Address: address, StateDir: config.StateDir}
	d.Stop = sync.OnceFunc(func() {
		d.Close()
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(d.Stop)
	d.TokenCount(t)
	return d
}

// Code makes a pairing code with admin rights.
func (d *Device) Code(t *testing.T) client.PairingCode {
	t.Helper()
	code, err := d.NewPairingCode(t.Context(), []string{"admin"})
	if err != nil {
		t.Fatal(err)
	}
	return code
}

// TokenCount counts the device's tokens.
func (d *Device) TokenCount(t *testing.T) int {
	t.Helper()
	tokens, err := d.Tokens(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return len(tokens)
}

// Laptop runs commands with logins of its own, and no agent.
type Laptop struct {
	t    *testing.T
	Home string
}

// NewLaptop points the environment at an empty home, for the rest of the test.
func NewLaptop(t *testing.T) Laptop {
	l := Laptop{t, t.TempDir()}
	t.Setenv("XDG_CONFIG_HOME", l.Home)
	t.Setenv("WEBDM_STATE_DIR", l.Home)
	return l
}

// Expect demands an exit status, and a pattern in what was printed. It returns standard output.
func (l Laptop) Expect(status int, pattern, input string, args ...string) string {
	l.t.Helper()
	var out, errOut strings.Builder
	got := root.Run(l.t.Context(), args, strings.NewReader(input), &out, &errOut)
	if all := out.String() + errOut.String(); got != status || !regexp.MustCompile(pattern).MatchString(all) {
		l.t.Fatalf("%v ended with %d, want %d and %s in:\n%s", args, got, status, pattern, all)
	}
	return out.String()
}

// LogIn pairs with a device under that name.
func (l Laptop) LogIn(d *Device, name string) {
	l.t.Helper()
	l.Expect(0, "--device "+name, "", "login", d.Address, "--name", name, "--code", d.Code(l.t).Code)
}
