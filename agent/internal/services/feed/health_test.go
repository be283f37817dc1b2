package feed

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/services/feed/pack"
)

// mirrorOf opens the service alone, on an upstream with one pilet whose other files come from others.
func mirrorOf(t *testing.T, code string, others http.HandlerFunc) (*Service, *mirror) {
	up := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/feed":
			_, _ = io.WriteString(w, `[{"name": "a", "link": "/a/index.js"}]`)
		case "/a/index.js":
			_, _ = io.WriteString(w, code)
		default:
			others(w, r)
		}
	}))
	t.Cleanup(up.Close)
	s := New(Options{Dir: t.TempDir(), WatchDir: t.TempDir(), Log: slog.New(slog.DiscardHandler), Events: events.NewHub(), Limits: pack.Limits{Bytes: 1 << 20, Files: 10}})
	if err := s.Open(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	if _, err := s.SetFeed("copy", api.FeedChange{Upstream: new(up.URL + "/feed")}); err != nil {
		t.Fatal(err)
	}
	f, _ := s.feed("copy")
	return s, f.mirror
}

func TestTheOwnerHearsOfAMirrorThatFailsOrLacksFiles(t *testing.T) {
	var lazy atomic.Int32
	lazy.Store(http.StatusBadGateway)
	s, m := mirrorOf(t, `import("./lazy.js")`, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/a/lazy.js" {
			http.NotFound(w, r)
		} else {
			w.WriteHeader(int(lazy.Load()))
		}
	})
	for _, step := range []struct {
		status int32
		want   string
	}{{http.StatusBadGateway, "mirror-failing"}, {http.StatusNotFound, "mirror-incomplete"}, {http.StatusOK, ""}} {
		lazy.Store(step.status)
		for range keepsFailing {
			_ = m.syncNow(t.Context())
		}
		alerts, err := s.alerts(t.Context())
		if err != nil || step.want == "" && len(alerts) > 0 || step.want != "" && (len(alerts) != 1 || alerts[0].Kind != step.want) {
			t.Fatalf("with a chunk that gives %d the alerts are %+v (%v), want %q", step.status, alerts, err, step.want)
		}
	}
}

func TestACopyFromTheFirstReleaseIsMadeAgainOnce(t *testing.T) {
	s, m := mirrorOf(t, "code", http.NotFound)
	offered := func() (folder string) {
		t.Helper()
		if err := m.syncNow(t.Context()); err != nil {
			t.Fatal(err)
		}
		_ = s.view("copy", func(records *shelf) error {
			p, err := records.pilet("a")
			folder = p.Offered
			return err
		})
		return folder
	}
	old := offered()
	if err := s.db.Update(func(tx *bolt.Tx) error {
		content, _, _ := (&shelf{tx: tx, feed: "copy"}).bundle(old)
		content.Copy.Reach = nil
		record, _ := json.Marshal(content)
		return tx.Bucket([]byte(bundlesBucket)).Put([]byte("copy/"+old), record)
	}); err != nil {
		t.Fatal(err)
	}
	if renewed := offered(); renewed == old || offered() != renewed {
		t.Errorf("the copy %s became %s, and then %s", old, renewed, offered())
	}
}
