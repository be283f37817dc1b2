package agent_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

// guestbook is a whole service, which the agent knows only as one more entry in its list.
type guestbook struct{ dir, greeting string }

type guestbookSettings struct {
	Enabled  bool   `yaml:"enabled"`
	Greeting string `yaml:"greeting"`
}

var guestbookSpec = service.Spec[guestbookSettings, *guestbook]{
	Section:  "guestbook",
	Defaults: guestbookSettings{Enabled: true, Greeting: "hello"},
	Validate: func(c *guestbookSettings) error {
		if c.Greeting == "go away" {
			return errors.New("guestbook.greeting is rude")
		}
		return nil
	},
	Enabled: func(c guestbookSettings) bool { return c.Enabled },
	New: func(env service.Env, c guestbookSettings) *guestbook {
		return &guestbook{dir: env.Path("guestbook"), greeting: c.Greeting}
	},
	Files:    storage.Files{Paths: []string{"guestbook"}, Local: []string{"guestbook/pen"}},
	Snapshot: func(_ *guestbook, into *storage.Snapshot) error { return into.Copy("guestbook/page") },
	CheckMachine: func(c guestbookSettings) []api.Finding {
		return []api.Finding{doctor.Well("greeting", "guests hear %s", c.Greeting)}
	},
	Check: func(g *guestbook, _ context.Context) []api.Finding {
		return []api.Finding{doctor.Unwell("guestbook", "turn the page", "it holds %d bytes", len(g.page()))}
	},
	Metrics: func(g *guestbook, _ context.Context, to service.Metrics) {
		to.Gauge(int64(len(g.page())), "webdm_guestbook_bytes")
	},
}

func (g *guestbook) Open() error  { return os.MkdirAll(filepath.Join(g.dir, "pen"), 0o700) }
func (g *guestbook) Close() error { return nil }

func (g *guestbook) page() string {
	page, _ := os.ReadFile(filepath.Join(g.dir, "page"))
	return string(page)
}

func (g *guestbook) Routes() route.Service {
	return route.Service{Name: "guestbook", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/guestbook", Access: route.Open, Handle: func(w http.ResponseWriter, _ *http.Request) error {
			return route.JSON(w, http.StatusOK, g.greeting+", "+g.page())
		}},
		{Method: http.MethodPut, Path: "/guestbook", Access: route.Content, Handle: func(w http.ResponseWriter, r *http.Request) error {
			page, err := io.ReadAll(r.Body)
			return route.NoContent(w, errors.Join(err, os.WriteFile(filepath.Join(g.dir, "page"), page, 0o600)))
		}},
	}}
}

func withGuestbook(config *agent.Config) { config.AddService(guestbookSpec) }

func TestAnAddedServiceHasSettingsLikeAnyOther(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, withGuestbook)
	a.Call("", "GET", "/guestbook", "").Expect(200, `"hello, "`)

	file := filepath.Join(t.TempDir(), "config.yaml")
	writeFile(t, file, "guestbook:\n  greeting: ahoy\n")
	must(t, a.Config.Load(file, nil))
	rude := a.Config
	must(t, rude.Set("guestbook.greeting", "go away"))
	if err := rude.Validate(); err == nil || !strings.Contains(err.Error(), "guestbook.greeting") {
		t.Errorf("a wrong setting gave %v", err)
	}
	if err := rude.Set("guestbook.greting", "hi"); err == nil || !strings.Contains(err.Error(), "did you mean guestbook.greeting") {
		t.Errorf("a mistyped setting gave %v", err)
	}
	a.Restart()
	a.Call("", "GET", "/guestbook", "").Expect(200, `"ahoy, "`)

	must(t, a.Config.Load(file, []string{"WEBDM_GUESTBOOK_ENABLED=no"}))
	a.Restart()
	a.Call("", "GET", "/guestbook", "").Expect(404)
	for _, path := range []string{"/api/v2/agent", "/api/v2/doctor", "/metrics"} {
		if body := a.Call(a.Admin, "GET", path, "").Expect(200).Body; strings.Contains(body, "guest") {
			t.Errorf("%s speaks of a service that is switched off: %s", path, body)
		}
	}
}

func TestAnAddedServiceIsGuardedCheckedAndMeasured(t *testing.T) {
	t.Parallel()
	// With all of the disk in reserve it counts as low, and the doctor says what takes the room.
	a := agenttest.Start(t, withGuestbook, func(config *agent.Config) { config.DiskReserve = 1 << 60 })
	a.Call(a.Token("read"), "PUT", "/guestbook", "x").Expect(403)
	a.Call(a.Token("content"), "PUT", "/guestbook", strings.Repeat("x", 1<<20)).Expect(204)
	a.Call(a.Admin, "GET", "/metrics", "").Expect(200, "webdm_guestbook_bytes 1048576\n", `webdm_service_up{service="guestbook"} 1`,
		`webdm_requests_total{service="guestbook",outcome="refused"} 1`)
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, "guests hear hello", "is free; the guestbook service keeps 1.05 MB",
		`{"check":"guestbook","ok":false,"message":"it holds 1048576 bytes","fix":"turn the page"}`)

	a.Stop()
	findings := agent.Diagnose(t.Context(), a.Config, errors.New("none is running"))
	if !slices.Contains(findings, doctor.Well("greeting", "guests hear hello")) {
		t.Errorf("with no agent, the doctor finds %+v", findings)
	}

	writeFile(t, filepath.Join(a.Config.StateDir, "blocked", "guestbook"), "a file in the folder's place")
	a.Config.StateDir = filepath.Join(a.Config.StateDir, "blocked")
	a.Restart()
	a.Call("", "GET", "/guestbook", "").Expect(503, "not a directory")
	admin := a.Token("admin")
	for path, says := range map[string]string{"/api/v2/doctor": "guestbook is down", "/metrics": `webdm_service_up{service="guestbook"} 0`} {
		if body := a.Call(admin, "GET", path, "").Expect(200, says).Body; strings.Contains(body, "it holds") || strings.Contains(body, "guestbook_bytes") {
			t.Errorf("%s asked a service that is not open: %s", path, body)
		}
	}
}

func TestAnAddedServiceSaysWhatABackupHolds(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t, withGuestbook), agenttest.Start(t, withGuestbook)
	from.Call(from.Admin, "PUT", "/guestbook", "Ada").Expect(204)
	to.Call(to.Admin, "PUT", "/guestbook", "Bob").Expect(204)
	writeFile(t, filepath.Join(from.Config.StateDir, "guestbook", "draft"), "not in its snapshot")
	writeFile(t, filepath.Join(from.Config.StateDir, "guestbook", "pen", "ink"), "blue")
	writeFile(t, filepath.Join(to.Config.StateDir, "guestbook", "pen", "ink"), "red")
	must(t, from.Config.Set("guestbook.enabled", "false"))
	from.Restart()

	archive := backUp(t, from)
	files := filesOf(t, archive)
	maps.DeleteFunc(files, func(name, _ string) bool { return !strings.HasPrefix(name, "guestbook/") })
	if !maps.Equal(files, map[string]string{"guestbook/page": "Ada"}) {
		t.Errorf("the backup holds %q", files)
	}
	restore(t, to, archive, from.Admin)
	to.Call("", "GET", "/guestbook", "").Expect(200, `"hello, Ada"`)
	if ink, err := os.ReadFile(filepath.Join(to.Config.StateDir, "guestbook", "pen", "ink")); string(ink) != "red" {
		t.Errorf("the local file is now %q (%v)", ink, err)
	}
}
