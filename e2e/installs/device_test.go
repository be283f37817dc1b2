//go:build e2e

package installs

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

// device is an agent on the builtin engine, with a client.
type device struct {
	*rig.Agent
	api *client.Client
	b   *testing.B
}

// startDevice runs the agent inside wrapper, if one is given.
func startDevice(b *testing.B, wrapper ...string) *device {
	agent := rig.NewAgent(b, rig.NewHost(b), "WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=0s")
	agent.Start(b)
	// The token is made by now, so only the agent itself is wrapped.
	if len(wrapper) > 0 {
		agent.Stop()
		agent.Program = append(wrapper, agent.Program...)
		agent.Start(b)
	}
	d := &device{agent, client.New(rig.URL, agent.Token, &http.Transport{DialContext: agent.Host.Dial}), b}
	rig.Eventually(b, time.Minute, func() error { return d.Get("/api/v2/catalog", new(any)) })
	return d
}

func (d *device) add(path string) {
	content, err := os.Open(path)
	rig.Must(d.b, err)
	defer content.Close()
	_, err = d.api.AddToCatalog(d.b.Context(), []client.File{{Name: filepath.Base(path), Content: content}}, true)
	rig.Must(d.b, err)
}

func (d *device) begin(action snapops.Action, name string) (job string) {
	job, err := d.api.Begin(d.b.Context(), snapops.Request{Action: action, Package: name, Purge: action == snapops.Remove})
	rig.Must(d.b, err)
	return job
}

func (d *device) await(id string) snapops.Job {
	for ; ; time.Sleep(20 * time.Millisecond) {
		job, err := d.api.Job(d.b.Context(), id)
		if rig.Must(d.b, err); job.Status != snapops.JobRunning {
			return job
		}
	}
}

func (d *device) change(action snapops.Action, name string) {
	if job := d.await(d.begin(action, name)); job.Status != snapops.JobDone {
		d.b.Fatalf("%s %s: %s", action, name, job.Error)
	}
}

// cpuSeconds adds up the agent's threads, whose counters are far finer than the process's.
func (d *device) cpuSeconds() (seconds float64) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", d.PID))
	rig.Must(d.b, err)
	for _, thread := range threads {
		seconds += d.numberIn(thread, "") / 1e9
	}
	return seconds
}

func (d *device) numberIn(path, after string) (number float64) {
	text, err := os.ReadFile(path)
	rig.Must(d.b, err)
	_, rest, _ := strings.Cut(string(text), after)
	_, err = fmt.Sscan(rest, &number)
	rig.Must(d.b, err)
	return number
}

func seconds(work func()) float64 {
	began := time.Now()
	work()
	return time.Since(began).Seconds()
}
