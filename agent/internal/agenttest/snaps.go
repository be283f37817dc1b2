package agenttest

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/snap/pack"
	"webdm/snapops"
)

// Snap describes a small snap.
type Snap struct {
	Name, Version string
	// Service, if set, is the shell script of a daemon named main.
	Service string
	// YAML is added to meta/snap.yaml.
	YAML string
	Icon string
}

// File packs the snap for an upload.
func (s Snap) File(t testing.TB) client.File {
	t.Helper()
	tree, name := t.TempDir(), s.Name+"_"+s.Version+".snap"
	files := map[string]string{"meta/snap.yaml": fmt.Sprintf("name: %s\nversion: %q\n%s\n", s.Name, s.Version, s.YAML)}
	if s.Service != "" {
		files["meta/snap.yaml"] += "apps:\n  main:\n    command: bin/main\n    daemon: simple\n"
		files["bin/main"] = "#!/bin/sh\n" + s.Service + "\n"
	}
	if s.Icon != "" {
		files["meta/gui/icon.svg"] = s.Icon
	}
	for path, content := range files {
		path = filepath.Join(tree, path)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		mode := os.FileMode(0o644)
		if strings.HasPrefix(content, "#!") {
			mode = 0o755
		}
		must(t, os.WriteFile(path, []byte(content), mode))
	}
	packed := filepath.Join(t.TempDir(), name)
	must(t, pack.Dir(tree, packed))
	content, err := os.ReadFile(packed)
	must(t, err)
	return client.File{Name: name, Content: bytes.NewReader(content)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Offer puts snaps into the catalogue.
func (a *Agent) Offer(snaps ...Snap) {
	a.t.Helper()
	for _, snap := range snaps {
		_, err := a.AddToCatalog(a.t.Context(), []client.File{snap.File(a.t)}, true)
		must(a.t, err)
	}
}

// Run runs a job to its end, whatever that is.
func (a *Agent) Run(request snapops.Request) snapops.Job {
	a.t.Helper()
	id, err := a.Begin(a.t.Context(), request)
	must(a.t, err)
	job, err := a.WaitJob(a.t.Context(), id, nil)
	must(a.t, err)
	return job
}

// Install offers snaps and installs them.
func (a *Agent) Install(snaps ...Snap) {
	a.t.Helper()
	a.Offer(snaps...)
	for _, snap := range snaps {
		if job := a.Run(snapops.Request{Action: snapops.Install, Package: snap.Name, Version: snap.Version}); job.Status != snapops.JobDone {
			a.t.Fatalf("cannot install %s: %s", snap.Name, job.Error)
		}
	}
}
