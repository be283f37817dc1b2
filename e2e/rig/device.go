//go:build e2e

package rig

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/snapops"
)

// Device is a container that runs the agent as a systemd service.
type Device struct {
	*Container
	API
}

// NewDevice boots a container and installs the deb in it, with settings as WEBDM_NAME=value.
func NewDevice(t testing.TB, options ContainerOptions, env ...string) *Device {
	t.Helper()
	deb := Release(t, "1.0.0") + ".deb"
	c := NewContainer(t, options)
	c.WriteFile(t, "/etc/systemd/system/webdm.service.d/test.conf",
		"[Unit]\nStartLimitIntervalSec=0\n[Service]\nRestartSec=0.1\nEnvironment="+strings.Join(env, " ")+"\n")
	c.InstallDeb(t, deb)
	return c.SignIn(t)
}

// InstallDeb installs a file of the host with dpkg.
func (c *Container) InstallDeb(t testing.TB, deb string) string {
	t.Helper()
	c.CopyIn(t, deb, "/root/new.deb")
	return c.Run(t, "dpkg", "--install", "/root/new.deb")
}

// SignIn waits for the agent that the container runs, and gets an admin token.
func (c *Container) SignIn(t testing.TB) *Device {
	t.Helper()
	d := &Device{Container: c, API: API{Host: c.Host}}
	d.AwaitUp(t)
	d.Token = strings.TrimSpace(c.Run(t, "webdm", "token", "create", "e2e", "--scope", "admin"))
	return d
}

// MainJob pairs a new browser, which uploads, installs, opens, upgrades and removes the example.
// It uploads the bases with it, and names its screenshot.
func (d *Device) MainJob(t testing.TB, name string, bases ...string) {
	t.Helper()
	var code struct{ Code string }
	Must(t, json.Unmarshal([]byte(d.Run(t, "webdm", "pair", "--json")), &code))
	examples := Examples(t)
	first := strings.Join(append(bases, filepath.Join(examples, "hello-web_1.0.snap")), ",")
	d.Browse(t, Path("e2e", "browser", "mainjob.ts"), "NAME="+name, "CODE="+code.Code, "FIRST="+first, "SECOND="+filepath.Join(examples, "hello-web_2.0.snap"))
}

// KillAgent gives the agent no chance to tidy up, and waits until systemd has started another.
func (d *Device) KillAgent(t testing.TB) {
	t.Helper()
	pid := func() string { return d.Run(t, "systemctl", "show", "--value", "--property=MainPID", "webdm") }
	killed := pid()
	d.Run(t, "systemctl", "kill", "--signal=KILL", "webdm")
	Eventually(t, time.Minute, func() error { return Unless(pid() != killed, "the agent still runs") })
	d.AwaitUp(t)
}

// Offer copies snap files into the catalogue's folder, as the owner would, and waits until they are listed.
func (d *Device) Offer(t testing.TB, files ...string) {
	t.Helper()
	for _, file := range files {
		d.CopyIn(t, file, "/var/lib/webdm/catalog/"+filepath.Base(file))
	}
	for _, file := range files {
		d.AwaitText(t, "/api/v2/catalog", strconv.Quote(filepath.Base(file)))
	}
}

// Unless gives an error unless a condition holds. It suits Eventually.
func Unless(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// AwaitText waits until the answer at path holds each of the texts.
func (a API) AwaitText(t testing.TB, path string, texts ...string) {
	t.Helper()
	Eventually(t, time.Minute, func() error {
		_, answer, err := a.Call("GET", path, "")
		for _, text := range texts {
			if err == nil && !strings.Contains(answer, text) {
				return fmt.Errorf("GET %s = %s, want %s in it", path, answer, text)
			}
		}
		return err
	})
}

// Begin asks for a change to a package, such as "hello" or "hello/stop", and gives its job's ID.
func (a API) Begin(t testing.TB, method, target, body string) string {
	t.Helper()
	var accepted struct{ ID, Job string }
	a.Expect(t, 202, method, "/api/v2/packages/"+target, body, &accepted)
	return accepted.ID + accepted.Job
}

// AwaitJob ends the test unless the job ends with that status. It outlasts restarts of the agent.
func (a API) AwaitJob(t testing.TB, id, status string) (job snapops.Job) {
	t.Helper()
	Eventually(t, 3*time.Minute, func() error {
		job = snapops.Job{}
		if err := a.Get("/api/v2/jobs/"+id+"?wait=5", &job); err != nil {
			return err
		}
		return Unless(job.Status != snapops.JobRunning, "the job is still at %+v", job)
	})
	if job.Status != status {
		t.Fatalf("the job ended as %+v, want %s", job, status)
	}
	return job
}

// Change is Begin and AwaitJob, for a change that has to succeed.
func (a API) Change(t testing.TB, method, target, body string) snapops.Job {
	t.Helper()
	return a.AwaitJob(t, a.Begin(t, method, target, body), snapops.JobDone)
}

// Examples packs the example snaps, and gives their folder.
func Examples(t testing.TB) string {
	t.Helper()
	dir := Path(".cache", "examples")
	Exclusively(t, "examples", func() {
		cmd := exec.Command("go", "run", "./snap/examples", dir)
		cmd.Dir, cmd.Env = Path(), append(os.Environ(), "CGO_ENABLED=0")
		Output(t, cmd)
	})
	return dir
}

// BareBase stands in for the empty base that the examples name.
func BareBase(t testing.TB) string {
	return packBase(t, writeTree(t, map[string]string{"meta/snap.yaml": "name: bare\nversion: \"1.0\"\ntype: base\n"}), "bare")
}
