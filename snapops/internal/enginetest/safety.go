package enginetest

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/snapops/internal/engine"
)

const idle = "exec sleep 600"

func (h *Harness) expectEnabled(want map[string]bool) {
	h.T.Helper()
	got := map[string]bool{}
	for name, startup := range h.Snap().Startup {
		got[name] = startup.Enabled
	}
	if !maps.Equal(got, want) {
		h.T.Fatalf("the enabled services are %v, want %v", got, want)
	}
}

func startup(h *Harness) {
	services := map[string]string{"one": idle, "two": idle, "off": "#yaml install-mode: disable\n" + idle, "setup": "#yaml daemon: oneshot\ntrue"}
	asShipped := map[string]bool{"one": true, "two": true, "off": false, "setup": true}
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("1", services)})
	h.expectEnabled(asShipped)
	if all := h.Snap().Startup; all["setup"].Activation != engine.Oneshot || all["one"].Activation != "" {
		h.T.Errorf("the services start as %+v", all)
	}
	first := h.Await("one", engine.StateRunning)

	h.Do(engine.Op{Kind: engine.Stop, Services: []string{"one", "two"}, Briefly: true})
	if stopped := h.Await("one", engine.StateStopped); stopped.Quit {
		h.T.Errorf("a stop on request shows as %+v", stopped)
	}
	h.Await("two", engine.StateStopped)
	h.expectEnabled(asShipped)
	h.Do(engine.Op{Kind: engine.Start, Services: []string{"one", "off"}, Briefly: true})
	h.Await("off", engine.StateRunning)
	if second := h.Await("one", engine.StateRunning); first.Run == 0 || second.Run == first.Run {
		h.T.Errorf("two runs show as %+v and %+v", first, second)
	}
	h.expectEnabled(asShipped)

	h.Do(engine.Op{Kind: engine.Stop, Services: []string{"two"}})
	h.expectEnabled(map[string]bool{"one": true, "two": false, "off": false, "setup": true})
}

// notes gives what the file "note" holds in the revision's and in the common data, after writing text to both, if any.
func (h *Harness) notes(text string) string {
	h.T.Helper()
	snap := h.Snap()
	var found []string
	for _, dir := range []string{snap.DataDirs[0], snap.CommonDirs[0]} {
		path := filepath.Join(dir, "note")
		if text != "" {
			if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
				h.T.Fatal(err)
			}
		}
		content, _ := os.ReadFile(path)
		found = append(found, string(content))
	}
	return strings.Join(found, " ")
}

// snapshots gives a snap's copies, newest first.
func (h *Harness) snapshots() []engine.Snapshot {
	h.T.Helper()
	all, err := h.Engine.(engine.Snapshotter).Snapshots(h.T.Context(), h.Name)
	if err != nil {
		h.T.Fatal(err)
	}
	return slices.DeleteFunc(all, func(snapshot engine.Snapshot) bool { return snapshot.InPlace })
}

func snapshots(h *Harness) {
	t := h.T
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("1", map[string]string{"main": idle})})
	before := h.Await("main", engine.StateRunning)
	h.notes("first")
	h.Do(engine.Op{Kind: engine.Save})
	if after := h.Await("main", engine.StateRunning); after.Run != before.Run {
		t.Errorf("saving took the service from %+v to %+v", before, after)
	}
	h.Do(engine.Op{Kind: engine.Upgrade, File: h.Pack("2", map[string]string{"main": idle})})
	h.notes("second")
	h.Do(engine.Op{Kind: engine.Stop, Briefly: true})
	h.Do(engine.Op{Kind: engine.Save})
	saved := h.snapshots()
	if len(saved) != 2 || saved[0].ID <= saved[1].ID || saved[0].Revision != h.Snap().Revision || saved[1].Version != "1" || saved[1].Snap != h.Name {
		t.Fatalf("the snapshots are %+v", saved)
	}

	h.Do(engine.Op{Kind: engine.Restore, Snapshot: saved[1].ID})
	if got := h.notes(""); got != "first first" {
		t.Errorf("the data of another revision came back as %q", got)
	}
	h.Await("main", engine.StateStopped)

	h.Do(engine.Op{Kind: engine.Forget, Snapshot: saved[1].ID})
	if err := h.Try(engine.Op{Kind: engine.Restore, Snapshot: saved[1].ID}); err == nil {
		t.Error("a forgotten snapshot was restored")
	}
	h.Do(engine.Op{Kind: engine.Remove, Purge: true})
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("3", nil)})
	h.Do(engine.Op{Kind: engine.Restore, Snapshot: saved[0].ID})
	if got := h.notes(""); got != "second second" || len(h.snapshots()) != 1 {
		t.Errorf("after a purge, %q came back from %+v", got, h.snapshots())
	}
}
