//go:build e2e

// Package upgrades tries good and bad upgrades on real snapd, and on the builtin engine under real systemd.
// Without the build tag slow, only the main cases run.
package upgrades

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

const packages = "/api/v2/packages/"

// everyCase is set by the build tag slow.
var everyCase bool

// A trial is one case. It runs on both engines, unless it needs snapd.
type trial struct {
	name            string
	main, snapdOnly bool
	run             func(*subject)
}

func newDevice(t testing.TB, snapd bool, env ...string) *rig.Device {
	return rig.NewDevice(t, rig.ContainerOptions{NoSnapd: !snapd}, append([]string{"WEBDM_PACKAGES_SETTLE=3s", "WEBDM_PACKAGES_READY=40s"}, env...)...)
}

// onBothEngines runs trials side by side on one device of each kind, or with inTurn one after another.
func onBothEngines(t *testing.T, inTurn bool, trials []trial, env ...string) {
	t.Parallel()
	for engine, snapd := range map[string]bool{"snapd": true, "builtin": false} {
		var chosen []trial
		for _, one := range trials {
			// In the short run, make test stands in for the builtin engine.
			if (snapd || !one.snapdOnly) && (everyCase || one.main && snapd) {
				chosen = append(chosen, one)
			}
		}
		if chosen == nil {
			continue
		}
		t.Run(engine, func(owner *testing.T) {
			d := newDevice(owner, snapd, env...)
			for _, one := range chosen {
				owner.Run(one.name, func(t *testing.T) {
					if !inTurn {
						t.Parallel()
					}
					s := newSubject(t, d, snapd)
					s.owner = owner
					one.run(s)
				})
			}
		})
	}
}

// subject is one snap with a port of its own.
type subject struct {
	testing.TB
	*rig.Device
	// owner is the test that the device lasts as long as.
	owner testing.TB
	snapd bool
	name  string
	port  int
}

var subjects atomic.Int32

func newSubject(t testing.TB, d *rig.Device, snapd bool) *subject {
	number := int(subjects.Add(1))
	return &subject{TB: t, Device: d, snapd: snapd, name: fmt.Sprint("app", number), port: 8000 + 2*number}
}

func (s *subject) another() *subject { return newSubject(s.TB, s.Device, s.snapd) }

// page shows the version and both kinds of data. Its status is in a file, so that a test can break a running snap.
const page = `#!/bin/sh
printf 'Status: %s\r\nContent-Type: text/plain\r\n\r\n' "$(cat "$SNAP_DATA/status" 2>/dev/null || echo 200 OK)"
echo "version=$SNAP_VERSION data=$(cat "$SNAP_DATA/note") common=$(cat "$SNAP_COMMON/note") build=$(cat "$SNAP/build")"
`

const (
	// spoils is what a version does to the data before it fails.
	spoils = `echo spoiled >"$SNAP_DATA/note"; echo spoiled >"$SNAP_COMMON/note"; `
	idles  = "exec sleep 3600"
)

func (s *subject) servesOn(port int) string {
	return fmt.Sprintf(`for dir in "$SNAP_DATA" "$SNAP_COMMON"; do [ -e "$dir/note" ] || echo first >"$dir/note"; done
exec busybox httpd -f -p %d -h "$SNAP/www"`, port)
}

func (s *subject) serves() string { return s.servesOn(s.port) }

// version makes a snap whose one service, web, runs script.
func (s *subject) version(version, script string) rig.Snap {
	return rig.Snap{
		Name: s.name, Version: version, Services: map[string]string{"web": script}, ServiceYAML: map[string]string{},
		Files: map[string]string{"www/cgi-bin/index.cgi": page, "build": "a"},
	}
}

func rebuilt(snap rig.Snap, build string) rig.Snap {
	snap.Files = maps.Clone(snap.Files)
	snap.Files["build"] = build
	return snap
}

func (s *subject) put(snap rig.Snap) string {
	s.Helper()
	path := fmt.Sprintf("/root/%s/%s_%s.snap", snap.Files["build"], snap.Name, snap.Version)
	s.CopyIn(s, snap.Pack(s), path)
	return path
}

func (s *subject) offer(snap rig.Snap) {
	s.Helper()
	s.Run(s, "webdm", "catalog", "add", "--unsigned", s.put(snap))
}

func (s *subject) install(snap rig.Snap) {
	s.Helper()
	s.Run(s, "webdm", "install", "--unsigned", s.put(snap))
}

// healthy installs version 1, and waits until it serves.
func (s *subject) healthy() {
	s.Helper()
	s.install(s.version("1", s.serves()))
	s.shows("version=1 data=first common=first")
}

func (s *subject) begin(snap rig.Snap) (job string) {
	s.Helper()
	s.offer(snap)
	return s.Begin(s, "PATCH", s.name, "")
}

func (s *subject) fetch(port int) (string, error) {
	response, err := s.API.Host.HTTP().Get(fmt.Sprintf("http://127.0.0.1:%d/", port))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%d %s", response.StatusCode, body), err
}

func (s *subject) shows(text string) {
	s.Helper()
	rig.Eventually(s, time.Minute, func() error {
		page, err := s.fetch(s.port)
		return rig.Unless(strings.HasPrefix(page, "200 ") && strings.Contains(page, text), "%s shows %q (%v), want %q", s.name, page, err, text)
	})
}

func (s *subject) read() (p snapops.Package) {
	s.Helper()
	s.Expect(s, 200, "GET", packages+s.name, "", &p)
	return p
}

func (s *subject) becomes(texts ...string) {
	s.Helper()
	s.AwaitText(s, packages+s.name, texts...)
}

func (s *subject) unit(service string) string {
	if s.snapd {
		return "snap." + s.name + "." + service
	}
	return "webdm-snap." + s.name + "." + service
}

// dir gives the path of "current" or "common".
func (s *subject) dir(which string) string {
	if s.snapd {
		return "/var/snap/" + s.name + "/" + which
	}
	return "/var/lib/webdm/packages/builtin/" + s.name + "/data/" + which
}

func (s *subject) says(job snapops.Job, texts ...string) {
	s.Helper()
	for _, text := range texts {
		if !strings.Contains(job.Error+job.Message, text) {
			s.Errorf("the job does not say %q: %+v", text, job)
		}
	}
}

// undone checks that a job has brought version 1 back, serving and enabled, with its data.
func (s *subject) undone(id string, texts ...string) snapops.Job {
	s.Helper()
	job := s.AwaitJob(s, id, snapops.JobFailed)
	s.says(job, append(texts, "was undone", "and works")...)
	if page, err := s.fetch(s.port); !strings.HasPrefix(page, "200 version=1 data=first common=first") {
		s.Errorf("when the job ends, the page is %q (%v)", page, err)
	}
	if p := s.read(); !job.RolledBack || job.Down || p.Version != "1" || p.Health.State != snapops.HealthOK {
		s.Errorf("the job is %+v, and the package %+v", job, p)
	}
	s.Run(s, "systemctl", "is-enabled", s.unit("web"))
	return job
}

// nextUndoing waits for a job that goes back without having been asked for through webdm.
func (s *subject) nextUndoing() (id string) {
	s.Helper()
	rig.Eventually(s, 3*time.Minute, func() error {
		var jobs []snapops.Job
		err := s.Get("/api/v2/jobs?package="+s.name, &jobs)
		if err == nil && len(jobs) > 0 && (jobs[0].RolledBack || jobs[0].Phase == "going-back") {
			id = jobs[0].ID
		}
		return rig.Unless(id != "", "nothing is undone: %+v (%v)", jobs, err)
	})
	return id
}

// kept checks that a job has left a version in place, and that nothing undoes it for a while.
func (s *subject) kept(id, version string) {
	s.Helper()
	s.AwaitJob(s, id, snapops.JobDone)
	s.stays(version, 5*time.Second)
}

func (s *subject) stays(version string, length time.Duration) {
	s.Helper()
	time.Sleep(length)
	if p := s.read(); p.Version != version || p.Job != "" || p.Error != "" {
		s.Errorf("the package is %+v, want version %s", p, version)
	}
}

func (s *subject) snapshots() (all []snapops.Snapshot) {
	s.Helper()
	rig.Must(s, json.Unmarshal([]byte(s.Run(s, "webdm", "snapshot", "list", "--json", s.name)), &all))
	return all
}

func (s *subject) refuses(want string, args ...string) {
	s.Helper()
	if out, err := s.Command("webdm", args...).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
		s.Errorf("webdm %v gave %s (%v), want %q", args, out, err, want)
	}
}

// provider shares a folder whose file "state" says whether it is good.
func (s *subject) provider(version, state string) rig.Snap {
	return rig.Snap{
		Name: s.name, Version: version, Files: map[string]string{"shared/state": state, "build": "a"},
		YAML: "slots:\n  " + s.name + ":\n    interface: content\n    read: [$SNAP/shared]",
	}
}

// userOf runs for only as long as its provider's content is good.
func (s *subject) userOf(provider *subject, version, before string) rig.Snap {
	snap := s.version(version, before+`good() { [ "$(cat "$SNAP/lent/state")" = good ]; }; good || exit 1
(`+s.serves()+`) & while good; do sleep 0.3; done; exit 1`)
	snap.Files["lent/.keep"] = ""
	snap.ServiceYAML["web"] = "plugs: [network-bind, " + provider.name + "]"
	snap.YAML = fmt.Sprintf("plugs:\n  %s:\n    interface: content\n    target: $SNAP/lent\n    default-provider: %[1]s", provider.name)
	return snap
}
