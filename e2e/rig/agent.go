//go:build e2e

package rig

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// URL is where an agent answers, as seen from its own host.
const URL = "http://127.0.0.1:4200"

// NoRecoveryFiles is the settings that keep an agent outside a container from searching this machine's disks.
var NoRecoveryFiles = []string{"WEBDM_IDENTITY_RECOVERY_FOLDERS=/nonexistent", "WEBDM_IDENTITY_RECOVERY_MOUNTS=/nonexistent",
	"WEBDM_USB_FOLDERS=/nonexistent", "WEBDM_USB_MOUNT=false"}

// API calls an agent with a token.
type API struct {
	Host  *Host
	Token string
}

// Call sends a request with an optional JSON body, and returns the status and the answer.
func (a API) Call(method, path, body string) (int, string, error) {
	request, err := http.NewRequest(method, URL+path, strings.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	request.Header.Set("Authorization", "Bearer "+a.Token)
	request.Header.Set("Content-Type", "application/json")
	response, err := a.Host.HTTP().Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return response.StatusCode, string(answer), err
}

// Expect is Call that ends the test on any other status, and decodes the answer into out, if given.
func (a API) Expect(t testing.TB, status int, method, path, body string, out any) string {
	t.Helper()
	got, answer, err := a.Call(method, path, body)
	if err != nil || got != status {
		t.Fatalf("%s %s = %d %s (%v), want %d", method, path, got, answer, err, status)
	}
	if out != nil {
		Must(t, json.Unmarshal([]byte(answer), out))
	}
	return answer
}

// Get decodes a 200 answer into out. It suits Eventually.
func (a API) Get(path string, out any) error {
	status, answer, err := a.Call(http.MethodGet, path, "")
	if err != nil {
		return err
	}
	if status != http.StatusOK {
		return fmt.Errorf("GET %s = %d %s", path, status, answer)
	}
	return json.Unmarshal([]byte(answer), out)
}

// AwaitUp waits until the agent answers.
func (a API) AwaitUp(t testing.TB) {
	t.Helper()
	Eventually(t, time.Minute, func() error { return a.Get("/healthz", new(any)) })
}

// Agent is the real binary, on the builtin engine with supervised children.
type Agent struct {
	*Process
	API
	StateDir string
	// Env holds its settings, as WEBDM_NAME=value. A change applies from the next Start.
	Env []string
	// Program is what runs as webdm, with any wrapper in front.
	Program []string
}

// NewAgent prepares an agent on host with a fresh state directory.
func NewAgent(t testing.TB, host *Host, env ...string) *Agent {
	t.Helper()
	return &Agent{API: API{Host: host}, StateDir: t.TempDir(), Env: env, Program: []string{Binary(t)}}
}

// StartAgent is NewAgent and Start.
func StartAgent(t testing.TB, host *Host, env ...string) *Agent {
	t.Helper()
	agent := NewAgent(t, host, env...)
	agent.Start(t)
	return agent
}

// Start runs the agent, again after a Stop or Kill, and gets an admin token.
func (a *Agent) Start(t testing.TB) {
	t.Helper()
	a.Process = Start(t, a.Command("serve"))
	a.AwaitUp(t)
	if a.Token == "" {
		a.Token = strings.TrimSpace(a.Run(t, "token", "create", "e2e", "--scope", "admin"))
	}
}

// Command prepares a webdm command with the agent's settings.
func (a *Agent) Command(args ...string) *exec.Cmd {
	cmd := a.Host.Command(a.Program[0], slices.Concat(a.Program[1:], args)...)
	cmd.Env = append(os.Environ(), "WEBDM_STATE_DIR="+a.StateDir, "WEBDM_ENGINE=builtin", "WEBDM_RUNNER=children")
	// A namespace does not hide this machine's own logind and Avahi.
	cmd.Env = append(cmd.Env, "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/nonexistent")
	// Nor its /boot and /media.
	cmd.Env = append(cmd.Env, NoRecoveryFiles...)
	cmd.Env = append(cmd.Env, a.Env...)
	return cmd
}

// Run runs a webdm command that has to succeed, and returns its standard output.
func (a *Agent) Run(t testing.TB, args ...string) string {
	t.Helper()
	return Output(t, a.Command(args...))
}

// Browse runs a browser flow to its end, signed in as the agent's admin.
func (a API) Browse(t testing.TB, script string, env ...string) string {
	t.Helper()
	return Output(t, Browser(t, a.Host, script, append([]string{"AGENT_URL=" + URL, "AGENT_TOKEN=" + a.Token}, env...)...))
}
