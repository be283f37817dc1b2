package snapd

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd/systemdtest"
)

// recording answers GETs from results, takes every change, and gives the changes that were asked for.
func recording(t *testing.T, results map[string]string) (*Engine, func() string) {
	var mu sync.Mutex
	var asked []string
	e := serving(t, func(r *http.Request) (int, string) {
		if result, known := results[r.URL.RequestURI()]; known && strings.HasPrefix(result, "!") {
			return 404, fmt.Sprintf(`{"result":{"kind":%q,"message":"no"}}`, result[1:])
		} else if known {
			return 200, `{"result":` + result + `}`
		} else if r.Method == http.MethodGet {
			return 200, done
		}
		var body []byte
		if r.ParseMultipartForm(1<<20) == nil {
			body = fmt.Append(nil, r.MultipartForm.Value)
			for _, file := range r.MultipartForm.File["snap"] {
				body = fmt.Append(body, " ", file.Filename, ":", file.Size)
			}
		} else {
			body, _ = io.ReadAll(r.Body)
		}
		mu.Lock()
		defer mu.Unlock()
		asked = append(asked, r.URL.Path+" "+string(body))
		return 202, `{"change":"7"}`
	})
	return e, func() string {
		mu.Lock()
		defer mu.Unlock()
		defer func() { asked = nil }()
		return strings.Join(asked, "; ")
	}
}

func apply(t *testing.T, e *Engine, op engine.Op) error {
	op.Snap = cmp.Or(op.Snap, "hello")
	return e.Apply(t.Context(), op, func(engine.Progress) {})
}

func TestEachOpAsksForNoMoreThanItSays(t *testing.T) {
	systemdtest.Start(t)
	dir := t.TempDir()
	file := func(name, content string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	image, signature := file("a.snap", "12345"), []string{file("a.assert", "signed\n\n")}
	e, asked := recording(t, nil)
	for want, op := range map[string]engine.Op{
		`/v2/snaps/hello {"action":"remove","purge":false}`:                                       {Kind: engine.Remove},
		`/v2/snaps/hello {"action":"remove","purge":true}`:                                        {Kind: engine.Remove, Purge: true},
		`/v2/snaps/hello {"action":"refresh","channel":"edge","classic":false,"devmode":false}`:   {Kind: engine.Upgrade, Channel: "edge"},
		`/v2/snaps/hello {"action":"revert","classic":false,"devmode":true,"revision":"x1"}`:      {Kind: engine.Revert, Revision: "x1", Devmode: true},
		`/v2/snaps/hello {"action":"hold","hold-level":"general","time":"forever"}`:               {Kind: engine.Hold, Until: engine.Forever},
		`/v2/apps {"action":"stop","disable":true,"enable":false,"names":["hello"]}`:              {Kind: engine.Stop},
		`/v2/apps {"action":"stop","disable":false,"enable":false,"names":["hello.a","hello.b"]}`: {Kind: engine.Stop, Services: []string{"a", "b"}, Briefly: true},
		`/v2/apps {"action":"start","disable":false,"enable":true,"names":["hello.a"]}`:           {Kind: engine.Start, Service: "a"},
		`/v2/snaps {"action":"snapshot","snaps":["hello"]}`:                                       {Kind: engine.Save},
		`/v2/snapshots {"action":"forget","set":3,"snaps":["hello"]}`:                             {Kind: engine.Forget, Snapshot: 3},
		`/v2/snaps/hello/conf {"a":1}`:                                                            {Kind: engine.Configure, Settings: map[string]json.RawMessage{"a": []byte("1")}},

		`/v2/interfaces {"action":"connect","plugs":[{"plug":"p","snap":"hello"}],"slots":[{"slot":"s","snap":"frame"}]}`: {Kind: engine.Connect, Plug: "p", Slot: "frame:s"},
		"/v2/assertions signed\n; /v2/snaps map[action:[install] classic:[false] dangerous:[false] devmode:[false]] a.snap:5 b.comp:2": {
			Kind: engine.Install, File: image, Assertions: signature, Components: []string{file("b.comp", "12")},
		},
		"/v2/snaps map[action:[install] classic:[true] dangerous:[true] devmode:[false] name:[hello_two] snap-path:[a.snap]] a.snap:5": {
			Kind: engine.Install, Snap: "hello_two", File: image, Unsigned: true, Classic: true,
		},
	} {
		if err := apply(t, e, op); err != nil {
			t.Errorf("%+v: %v", op, err)
		}
		if got := asked(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}

	// snapd itself takes any file in devmode, signed or not.
	digest, _ := digestOf(t.Context(), image)
	e, asked = recording(t, map[string]string{"/v2/assertions/snap-revision?json=true&snap-sha3-384=" + digest: "[]"})
	if err := apply(t, e, engine.Op{Kind: engine.Install, File: image, Assertions: signature, Devmode: true}); err == nil || strings.Contains(asked(), "/v2/snaps") {
		t.Errorf("a file that its assertions do not sign gave %v", err)
	}
}

func TestAFailureIsPutDownToTheRightParty(t *testing.T) {
	for _, c := range []struct {
		kind, task, summary, text string
		want                      error
	}{
		{"refresh-snap", "start-snap-services", "", "systemctl failed", engine.ErrDoesNotStart},
		{"refresh-snap", "run-hook", "Run post-refresh hook", "exit status 1", engine.ErrDoesNotStart},
		{"refresh-snap", "mount-snap", "", "snap is unusable due to missing files", engine.ErrDoesNotStart},
		{"refresh-snap", "run-hook", "Run pre-refresh hook", "exit status 1", nil},
		{"refresh-snap", "run-hook", "Run post-refresh hook", "<aborted>", nil},
		{"refresh-snap", "start-snap-services", "", "No space left on device", nil},
		{"refresh-snap", "download-snap", "", "timeout", nil},
		{"snapshot-snap", "save-snapshot", "", "tar: common/db: file changed as we read it", engine.ErrDataChanging},
	} {
		failed := fmt.Sprintf(`{"kind":%q,"status":"Error","ready":true,"err":%q,"tasks":[{"kind":%q,"summary":%q,"status":"Error"}]}`, c.kind, c.text, c.task, c.summary)
		e, _ := recording(t, map[string]string{"/v2/changes/7": failed})
		err := apply(t, e, engine.Op{Ref: "7"})
		for _, mark := range []error{engine.ErrDoesNotStart, engine.ErrDataChanging} {
			if err == nil || err.Error() != c.text || errors.Is(err, mark) != errors.Is(c.want, mark) {
				t.Errorf("%+v gave %v, and %v is %t", c, err, mark, errors.Is(err, mark))
			}
		}
	}
}

func TestAStartLimitIsClearedOrWaitedOut(t *testing.T) {
	bus := systemdtest.Start(t)
	bus.Set("snap.hello.web.service", systemdtest.Properties{"ActiveState": "failed"})
	bus.Set("snap.other.web.service", systemdtest.Properties{"ActiveState": "failed"})
	e, asked := recording(t, nil)
	if err := apply(t, e, engine.Op{Kind: engine.Revert}); err != nil || !slices.Equal(bus.Calls(), []string{"ResetFailedUnit snap.hello.web.service"}) || asked() == "" {
		t.Errorf("got %v, after %v", err, bus.Calls())
	}
	bus.Refuse("ResetFailedUnit")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var said string
	_ = e.Apply(ctx, engine.Op{Kind: engine.Revert, Snap: "hello"}, func(progress engine.Progress) {
		said = progress.Message
		stop()
	})
	if sent := asked(); sent != "" || !strings.Contains(said, "allows another start") {
		t.Errorf("when confined, it said %q and sent %q", said, sent)
	}

	bus.Refuse("GetAll")
	e, _ = recording(t, map[string]string{"/v2/apps?select=service&names=hello": `[{"name":"web","active":true}]`})
	if states, err := e.Services(t.Context(), engine.Snap{Name: "hello", Services: []string{"web"}}); err != nil || !states[0].Rough || states[0].State != engine.StateRunning {
		t.Errorf("without systemd, the services are %+v (%v)", states, err)
	}
}

func TestInstalledSnapsAreReadAsSnapdMeansThem(t *testing.T) {
	const hello = `{"name":"hello","id":"abc","revision":"8","version":"2","status":"active","install-date":"2030-01-01T00:00:00Z","hold":"2320-01-01T00:00:00Z",
		"apps":[{"name":"web","daemon":"simple","enabled":true,"activators":[{"Type":"socket"}]},{"name":"cli"},{"name":"init","daemon":"oneshot"}],
		"health":{"status":"error","message":"broken","revision":%q,"timestamp":%q}}`
	const off = `{"name":"off","revision":"x%d","status":"installed"}`
	for health, counts := range map[[2]string]bool{{"8", "2020"}: true, {"7", "2031"}: false, {"unset", "2031"}: true, {"unset", "2029"}: false} {
		current := fmt.Sprintf(hello, health[0], health[1]+"-06-01T00:00:00Z")
		e, _ := recording(t, map[string]string{
			"/v2/snaps?select=all": fmt.Sprintf(`[{"name":"hello","revision":"7","version":"1"},%s,`+off+","+off+"]", current, 1, 2),
			"/v2/snaps":            fmt.Sprintf("[%s,"+off+"]", current, 1), "/v2/snaps/hello": current,
		})
		snaps, err := e.Installed(t.Context())
		report, _ := e.Report(t.Context(), "hello")
		if err != nil || len(snaps) != 2 || (report.Status == engine.ReportError) != counts || snaps[0].Report != report {
			t.Fatalf("with the report %v, got %+v and %+v (%v)", health, snaps, report, err)
		}
		startup := map[string]engine.Startup{"web": {Activation: engine.BySocket, Enabled: true}, "init": {Activation: engine.Oneshot}}
		if got := snaps[0]; got.Unsigned || got.HeldUntil != engine.Forever || len(got.Kept) != 2 || !reflect.DeepEqual(got.Startup, startup) {
			t.Errorf("hello is %+v", got)
		}
		if got := snaps[1]; !got.Unsigned || !got.Disabled || got.Revision != "x1" {
			t.Errorf("the disabled snap is %+v", got)
		}
	}
}

func TestWhetherARemovalSavesTheData(t *testing.T) {
	const option = "/v2/snaps/system/conf?keys=snapshots.automatic.retention"
	for answers, want := range map[[2]string]bool{
		{`{"snapshots.automatic.retention":"no"}`, "true"}: false, {`{"snapshots.automatic.retention":"48h"}`, "false"}: true,
		{"!option-not-found", "true"}: true, {"!option-not-found", "false"}: false,
	} {
		e, _ := recording(t, map[string]string{option: answers[0], "/v2/system-info": `{"on-classic":` + answers[1] + "}"})
		if saves, err := e.SavesOnRemove(t.Context()); saves != want || err != nil {
			t.Errorf("with %v, got %t (%v)", answers, saves, err)
		}
	}
}

func TestConnectionsSnapshotsAndListings(t *testing.T) {
	e, _ := recording(t, map[string]string{
		"/v2/connections?select=all": `{"established":[{"plug":{"snap":"kiosk","plug":"gl"},"slot":{"snap":"mesa"},"interface":"content"},
			{"plug":{"snap":"kiosk","plug":"network"},"slot":{"snap":"snapd"},"interface":"network"}],
			"plugs":[{"snap":"kiosk","plug":"gl","interface":"content","connections":[{"snap":"mesa","slot":"out"}]},{"snap":"other","plug":"x"}],
			"slots":[{"snap":"mesa","slot":"out","interface":"content","attrs":{"content":"graphics"}},{"snap":"snapd","slot":"network","interface":"network"}]}`,
		"/v2/snapshots?snaps=":  `[{"id":1,"snapshots":[{"snap":"a","revision":"x1"}]},{"id":2,"snapshots":[{"snap":"b","auto":true}]}]`,
		"/v2/find?name=hello":   `[{"name":"hello","tracks":["2","latest"],"prices":{"USD":2},"channels":{"2/stable":{"version":"2.0","revision":"9"}}}]`,
		"/v2/find?name=missing": "!snap-not-found", "/v2/snaps/hello/conf": "!option-not-found",
	})
	show := func(value any, err error) string { return fmt.Sprint(value, err) }
	listings, _ := e.Lookup(t.Context(), "hello")
	snapshots, _ := e.Snapshots(t.Context(), "")
	for _, c := range [][2]string{
		{show(e.Wiring(t.Context())), "{[{kiosk gl mesa content}] [{mesa out graphics}]} <nil>"},
		{show(e.Plugs(t.Context(), "kiosk")), "[{gl content [mesa:out] [mesa:out]}] <nil>"},
		{show(e.Lookup(t.Context(), "missing")), "[] <nil>"},
		{show(e.Settings(t.Context(), "hello")), "map[] <nil>"},
		{fmt.Sprint(listings[0].DefaultTrack, listings[0].Channels, *listings[0].Price), "2[{2/stable 2.0  9}] 2"},
		{fmt.Sprint(snapshots[0].ID, snapshots[0].Automatic, snapshots[1].Snap, snapshots[1].Revision), "2 trueax1"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestAConflictIsNamedOrWaitedOut(t *testing.T) {
	var posts atomic.Int32
	e := scripted(t, func(request string) (int, string) {
		switch {
		case strings.HasPrefix(request, "POST") && posts.Add(1) < 3:
			return 409, `{"result":{"kind":"snap-change-conflict","message":"busy"}}`
		case strings.HasPrefix(request, "POST"):
			return 202, `{"change":"7"}`
		case strings.Contains(request, "in-progress"):
			return 200, `{"result":[{"id":"5","summary":"Auto-refresh"}]}`
		case strings.Contains(request, "/v2/logs"):
			return 200, "\x1e" + `{"timestamp":"2030-01-01T00:00:00Z","message":"hi","sid":"hello.web"}` + "\nnoise\n"
		}
		return 200, done
	})
	if err := apply(t, e, engine.Op{Kind: engine.Save}); err == nil || !strings.Contains(err.Error(), "change 5 (Auto-refresh)") {
		t.Errorf("got %v", err)
	}
	if err := apply(t, e, engine.Op{Kind: engine.Save, Patient: true}); err != nil {
		t.Errorf("a patient Op gave %v", err)
	}
	var lines []engine.LogLine
	err := e.Logs(t.Context(), engine.LogQuery{Snap: "hello"}, func(line engine.LogLine) error {
		lines = append(lines, line)
		return nil
	})
	if want := (engine.LogLine{Time: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), Service: "web", Message: "hi"}); err != nil || !slices.Equal(lines, []engine.LogLine{want}) {
		t.Errorf("the log is %+v (%v)", lines, err)
	}
}
