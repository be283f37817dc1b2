//go:build e2e && signed

// Package signed tests webdm on a snapd that trusts the stand-in store: signed
// files, refreshes from the store, and snapd's automatic refreshes.
package signed

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

const (
	packages       = "/api/v2/packages/"
	declaresVoices = "components: {voices: {type: standard}}"
	patience       = 2 * time.Minute
)

type device struct {
	*rig.Device
	t *testing.T
}

func newDevice(t *testing.T) device {
	t.Parallel()
	return device{rig.NewDevice(t, rig.ContainerOptions{TestKeys: true},
		"WEBDM_PACKAGES_SETTLE=3s", "WEBDM_PACKAGES_READY=30s", "WEBDM_PACKAGES_PROBATION=10m"), t}
}

// eventually pauses longer than the rig does, since each check starts programs in the container.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		err := check()
		if err != nil {
			time.Sleep(300 * time.Millisecond)
		}
		return err
	})
}

// installed is snapd's own word, like "2.0 5 latest/stable": version, revision and tracked channel.
func installed(c *rig.Container, name string) string {
	out, _ := c.Command("snap", "list", name).Output()
	_, row, _ := strings.Cut(string(out), "\n")
	if fields := strings.Fields(row); len(fields) > 3 {
		return strings.Join(fields[1:4], " ")
	}
	return ""
}

func awaitInstalled(t *testing.T, c *rig.Container, name, want string) {
	t.Helper()
	eventually(t, func() error {
		got := installed(c, name)
		return rig.Unless(got == want, "%s is %q, want %q", name, got, want)
	})
}

func (d device) expectInstalled(name, want string) {
	d.t.Helper()
	if got := installed(d.Container, name); got != want {
		d.t.Fatalf("%s is %q, want %q", name, got, want)
	}
}

// A site is a snap whose service serves, on port, which build it is and a note from its data.
type site struct {
	name string
	port int
}

func (s site) pack(t *testing.T, version, script string) string {
	return rig.Snap{Name: s.name, Version: version, Services: map[string]string{"web": script}}.Pack(t)
}

// healthy writes its note only where there is none, so that shows which build's data this is.
func (s site) healthy(t *testing.T, version, build string) string {
	return s.pack(t, version, fmt.Sprintf(`cd $SNAP_DATA; [ -e note ] || echo %s >note
echo "%[1]s with the data of $(cat note)" >index.html; exec busybox httpd -f -p %d`, build, s.port))
}

func (s site) crashing(t *testing.T, version string) string {
	return s.pack(t, version, "echo crashing >$SNAP_DATA/note; exit 1")
}

func (d device) awaitPage(s site, want string) {
	d.t.Helper()
	eventually(d.t, func() error {
		page, err := d.Command("curl", "--silent", "--max-time", "5", fmt.Sprint("http://127.0.0.1:", s.port)).Output()
		return rig.Unless(strings.TrimSpace(string(page)) == want, "%s serves %q (%v), want %q", s.name, page, err, want)
	})
}

func (d device) release(file string, channels ...string) {
	d.Store.Add(d.t, rig.StoreSnap{File: file, Channels: channels})
}

// installFromStore leaves the build "first" serving, as revision 1, and webdm knowing that it does.
func (d device) installFromStore(s site) {
	d.t.Helper()
	d.release(s.healthy(d.t, "1.0", "first"))
	d.Change(d.t, "PUT", s.name, "")
	d.awaitPage(s, "first with the data of first")
	d.AwaitText(d.t, packages+s.name, `"health":{"state":"ok"`, fmt.Sprint(`"ui_port":`, s.port))
}

// offerSigned puts a signed revision into the catalogue's folder.
func (d device) offerSigned(signed rig.Signed) {
	d.t.Helper()
	for _, file := range append([]string{signed.Assertions}, signed.Components...) {
		d.CopyIn(d.t, file, "/var/lib/webdm/catalog/"+filepath.Base(file))
	}
	d.Offer(d.t, signed.Snap)
}

func (d device) checkForUpdates() {
	d.t.Helper()
	d.Expect(d.t, 204, "POST", "/api/v2/updates/check", "", nil)
}

// updateAll gives what became of one snap: a job's status, "skipped", or "" if it was not on the list.
func (d device) updateAll(name string) string {
	d.t.Helper()
	job := d.Change(d.t, "PATCH", "", "")
	if i := slices.IndexFunc(job.Results, func(result snapops.Result) bool { return result.Package == name }); i >= 0 {
		return job.Results[i].Status
	}
	return ""
}

// awaitExternalJob waits for the end of a job about a snap that webdm did not begin, and that is as wanted.
func (d device) awaitExternalJob(name string, wanted func(snapops.Job) bool) {
	d.t.Helper()
	eventually(d.t, func() error {
		var jobs []snapops.Job
		err := d.Get("/api/v2/jobs?package="+name, &jobs)
		running := slices.ContainsFunc(jobs, func(job snapops.Job) bool { return job.Status == snapops.JobRunning })
		found := slices.ContainsFunc(jobs, func(job snapops.Job) bool { return job.External && wanted(job) })
		return rig.Unless(found && !running, "the jobs of %s are %+v (%v)", name, jobs, err)
	})
}
