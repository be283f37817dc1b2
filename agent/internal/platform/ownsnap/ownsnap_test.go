package ownsnap

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// begin notes and saves a state whose agent answers health, which the test then changes.
func begin(t *testing.T, health string) (Upgrade, *atomic.Value) {
	var answer atomic.Value
	answer.Store(health)
	agent := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, answer.Load()) }))
	t.Cleanup(agent.Close)
	u := Upgrade{Dir: t.TempDir(), StateDir: t.TempDir(), Revision: "x1", Program: "old", HealthURL: agent.URL, Ready: time.Millisecond}
	for _, name := range []string{"auth/auth.db", "feed/packs/1", "device-id"} {
		write(t, u, name, "old")
	}
	must(t, u.Note(t.Context()))
	must(t, u.Save())
	return u, &answer
}

func write(t *testing.T, u Upgrade, name, content string) {
	path := filepath.Join(u.StateDir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

func read(dir string, names ...string) (contents string) {
	for _, name := range names {
		content, _ := os.ReadFile(filepath.Join(dir, name))
		contents += string(content) + ","
	}
	return contents
}

func TestTheVerdictComparesWithTheOldRevision(t *testing.T) {
	t.Parallel()
	for healths, want := range map[[2]string]string{
		{`{}`, `{}`}: "", {`{"down":["feed"]}`, `{"down":["feed"]}`}: "", {"broken", "broken"}: "",
		{`{"down":["feed"]}`, `{"down":["feed","auth"]}`}: "its auth service", {`{}`, "<html>"}: "not as webdm does",
	} {
		u, answer := begin(t, healths[0])
		answer.Store(healths[1])
		if err := u.Judge(t.Context(), nil); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", healths, err, want)
		}
	}
}

func TestTheStateComesBackOnceAndOnlyAfterAFailure(t *testing.T) {
	t.Parallel()
	goesBack := func(u Upgrade, revision string, want bool) {
		t.Helper()
		u.Revision = revision
		if undone, err := u.GoBack(); err != nil || undone != want {
			t.Fatalf("revision %s goes back: %t (%v)", revision, undone, err)
		}
	}
	u, _ := begin(t, `{}`)
	goesBack(u, "x2", false)
	write(t, u, "auth/auth.db", "migrated")
	write(t, u, "later/later.db", "migrated")
	must(t, os.RemoveAll(u.StateDir+"/feed"))
	// The hook runs again after a power cut, and so does the way back.
	must(t, u.Save())
	must(t, restoreTree(u.path(savedDir), u.StateDir, u.path(failedDir)))
	goesBack(u, "x1", true)
	if got := read(u.StateDir, "auth/auth.db", "feed/packs/1", "later/later.db") + read(u.path(failedDir), "auth/auth.db", "later/later.db"); got != "old,old,,migrated,migrated," {
		t.Errorf("the files hold %s", got)
	}
	goesBack(u, "x1", false)

	u, _ = begin(t, `{}`)
	must(t, u.Accept())
	goesBack(u, "x1", false)
}
