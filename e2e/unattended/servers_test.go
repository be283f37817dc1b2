//go:build e2e

// Package unattended tests what a device does with nobody looking: its messages on real ntfy
// and mail servers, and its update window and clean-up on real snapd.
package unattended

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const (
	topic = "topic-Xq7Lm2"
	// The password has characters that an address has to escape.
	password, escapedPassword = "Zr4t@Kw9#", "Zr4t%40Kw9%23"
	debianPython              = "/usr/bin/python3"
)

// message is what a server has made of a notification. Only mail has Headers and To, and only ntfy a Priority.
type message struct {
	Title, Message string
	Headers, To    []string
	Priority       int
}

// receiver is a real server that takes messages only from who has the password.
type receiver struct {
	*rig.Process
	// address holds escapedPassword.
	address string
	// agentEnv is what an agent needs to trust it.
	agentEnv []string
	// start runs the server, again after a Stop. received lists what the running one has taken.
	start    func()
	received func() []message
}

func decodeLines(t testing.TB, text string) (all []message) {
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "{") && strings.HasSuffix(line, "\n") {
			var one message
			rig.Must(t, json.Unmarshal([]byte(line), &one))
			all = append(all, one)
		}
	}
	return all
}

// ntfyProgram comes from conda-forge, since Debian 12 has none.
func ntfyProgram(t testing.TB) string {
	prefix := rig.Path(".cache", "conda", "ntfy")
	program := filepath.Join(prefix, "bin", "ntfy")
	rig.Exclusively(t, "ntfy", func() {
		if _, err := os.Stat(program); err != nil {
			rig.Output(t, exec.Command("micromamba", "create", "-q", "-y", "-p", prefix, "--override-channels", "-c", "conda-forge", "ntfy"))
		}
	})
	return program
}

func newNtfy(t testing.TB, host *rig.Host) *receiver {
	const listen = "127.0.0.1:2586"
	program, config := ntfyProgram(t), filepath.Join(t.TempDir(), "server.yml")
	rig.Must(t, os.WriteFile(config, []byte("listen-http: "+listen+"\nauth-default-access: read-only\nauth-file: "+config+".db\n"), 0o600))
	r := &receiver{address: "http://owner:" + escapedPassword + "@" + listen + "/" + topic}
	poll := func() (string, error) {
		response, err := host.HTTP().Get("http://" + listen + "/" + topic + "/json?poll=1")
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}
	r.start = func() {
		r.Process = rig.Start(t, host.Command(program, "serve", "--config", config))
		rig.Eventually(t, patience, func() error { _, err := poll(); return err })
	}
	r.received = func() []message {
		body, err := poll()
		rig.Must(t, err)
		return decodeLines(t, body)
	}
	r.start()
	add := host.Command(program, "user", "--config", config, "add", "--role=admin", "owner")
	add.Env = append(os.Environ(), "NTFY_PASSWORD="+password)
	rig.Output(t, add)
	return r
}

func newMailServer(t testing.TB, host *rig.Host) *receiver {
	rig.Need(t, "aiosmtpd", "python3-aiosmtpd")
	certificate, key := rig.Certificate(t, "mail.test")
	r := &receiver{
		address:  "smtp://owner:" + escapedPassword + "@127.0.0.1?to=me+shop@example.org,you@example.org",
		agentEnv: []string{"SSL_CERT_FILE=" + certificate},
	}
	r.start = func() {
		r.Process = rig.Start(t, host.Command(debianPython, "testdata/mailserver.py", certificate, key, "owner", password))
		r.Await(t, "Listening")
	}
	r.received = func() []message { return decodeLines(t, r.Output()) }
	r.start()
	return r
}
