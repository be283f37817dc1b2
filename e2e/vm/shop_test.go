//go:build e2e && vm

package vm

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

const packages = "/api/v2/packages/"

// shop is a snap whose service shows its version and its data.
type shop struct {
	name string
	port int
	// data is what it should show. A snap that finds none writes "first".
	data string
}

var theShop = shop{"shop", 8080, "orders"}

// version of a bad one spoils the data, and answers 500.
func (s shop) version(number int, bad bool) rig.Snap {
	status, before := "200 OK", ""
	if bad {
		status, before = "500 Broken", `echo spoiled >"$SNAP_COMMON/note"; sync; `
	}
	return rig.Snap{
		Name: s.name, Version: fmt.Sprint(number),
		Services: map[string]string{"web": before + fmt.Sprintf(`[ -s "$SNAP_COMMON/note" ] || { echo first >"$SNAP_COMMON/note"; sync; }
echo "the shop is open"; exec busybox httpd -f -p %d -h "$SNAP/www"`, s.port)},
		Files: map[string]string{"www/cgi-bin/index.cgi": "#!/bin/sh\nread -r note <\"$SNAP_COMMON/note\"\nprintf 'Status: " + status +
			`\r\nContent-Type: text/plain\r\n\r\nversion=%s data=%s' "$SNAP_VERSION" "$note"`},
	}
}

func (s shop) serving(version int) string { return fmt.Sprintf("version=%d data=%s", version, s.data) }

func (m *machine) client() *client.Client {
	return client.New(rig.URL, m.Token, m.Host.HTTP().Transport)
}

func (m *machine) upload(file string) {
	m.t.Helper()
	content, err := os.Open(file)
	rig.Must(m.t, err)
	defer content.Close()
	_, err = m.client().AddToCatalog(m.t.Context(), []client.File{{Name: filepath.Base(file), Content: content}}, true)
	rig.Must(m.t, err)
}

// openShop installs version 1, and gives it data that it cannot make again.
func (m *machine) openShop(snap rig.Snap) {
	m.t.Helper()
	m.upload(snap.Pack(m.t))
	m.awaitJob(m.Begin(m.t, "PUT", theShop.name, ""), snapops.JobDone)
	m.awaitServing(shop{theShop.name, theShop.port, "first"}, 1)
	m.shell("echo " + theShop.data + " >/var/snap/shop/common/note; sync")
}

// page is empty if nothing answers 200.
func (m *machine) page(s shop) string {
	browser := m.Host.HTTP()
	browser.Timeout = patience / 20
	response, err := browser.Get(fmt.Sprintf("http://%s:%d/", guest, s.port))
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode == http.StatusOK {
		return string(body)
	}
	return ""
}

// awaitServing also waits until webdm has seen it, which is what it judges the next version against.
func (m *machine) awaitServing(s shop, version int) {
	m.t.Helper()
	m.within(patience/3, func() error {
		var p snapops.Package
		err, page := m.Get(packages+s.name, &p), m.page(s)
		return rig.Unless(page == s.serving(version) && p.UIPort == s.port && p.Health.State == snapops.HealthOK, "%s shows %q, and is %+v (%v)", s.name, page, p, err)
	})
}

func (m *machine) awaitJob(id, status string, texts ...string) (job snapops.Job) {
	m.t.Helper()
	m.eventually(func() error {
		job = snapops.Job{}
		err := m.Get("/api/v2/jobs/"+id+"?wait=20", &job)
		return rig.Unless(err == nil && job.Status != snapops.JobRunning, "the job is at %+v (%v)", job, err)
	})
	for _, text := range append(texts, "") {
		if job.Status != status || !strings.Contains(job.Error+job.Message, text) {
			m.t.Fatalf("the job ended as %+v, want %s with %q", job, status, text)
		}
	}
	return job
}

// backUp leaves out the stand-ins, which take long to copy and never change.
func (m *machine) backUp(skip ...string) []byte {
	m.t.Helper()
	var archive bytes.Buffer
	rig.Must(m.t, m.client().FullBackup(m.t.Context(), &archive, client.BackupOptions{SkipSnaps: append(skip, "snapd", "core24")}))
	return archive.Bytes()
}
