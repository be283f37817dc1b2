package snapd

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

// scripted stands in for states that real snapd cannot be held in. e2e/ tests the real one.
func scripted(t *testing.T, answer func(request string) (status int, body string)) *Engine {
	return serving(t, func(r *http.Request) (int, string) { return answer(r.Method + " " + r.URL.RequestURI()) })
}

func serving(t *testing.T, answer func(*http.Request) (status int, body string)) *Engine {
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, body := answer(r)
		if status == 0 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	})}
	go func() { _ = server.Serve(listener) }()
	e := New(socket)
	t.Cleanup(func() { _, _ = e.Close(), server.Close() })
	return e
}

const done = `{"result":{"id":"7","status":"Done","ready":true}}`

var install = engine.Op{Kind: engine.Install, Snap: "hello"}

func TestFirstBootIsWaitedOut(t *testing.T) {
	var requests atomic.Int32
	e := scripted(t, func(request string) (int, string) {
		if !strings.HasPrefix(request, "POST") {
			return 200, done
		}
		if requests.Add(1) == 1 {
			return 409, `{"result":{"kind":"snap-change-conflict","message":"too early","value":{"change-kind":"seed"}}}`
		}
		return 202, `{"change":"7"}`
	})
	var said []string
	err := e.Apply(t.Context(), install, func(progress engine.Progress) { said = append(said, progress.Message) })
	if err != nil || !strings.Contains(said[0], "still setting up") {
		t.Errorf("got %v, after %q", err, said)
	}
}

func TestARequestWhoseAnswerIsLostIsNotSentTwice(t *testing.T) {
	var requests atomic.Int32
	e := scripted(t, func(request string) (int, string) {
		switch request {
		case "POST /v2/snaps/hello":
			requests.Add(1)
			return 0, ""
		case "GET /v2/changes?select=all":
			const change = `{"id":"%d","kind":"install-snap","spawn-time":%q,"data":{"snap-names":["hello"]}}`
			return 200, fmt.Sprintf(`{"result":[`+change+","+change+"]}", 3, "2020-01-01T00:00:00Z", 7, time.Now().Format(time.RFC3339Nano))
		case "GET /v2/changes/7":
			return 200, done
		}
		return 404, "{}"
	})
	if err := e.Apply(t.Context(), install, func(engine.Progress) {}); err != nil || requests.Load() != 1 {
		t.Errorf("got %v after %d requests", err, requests.Load())
	}
}

func TestAChangeThatWaitsForARebootSaysSo(t *testing.T) {
	e := scripted(t, func(string) (int, string) { return 200, `{"result":{"id":"7","status":"Wait"}}` })
	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	defer stop()
	due := false
	_ = e.Apply(ctx, engine.Op{Ref: "7"}, func(progress engine.Progress) {
		if due = progress.RebootDue; due {
			stop()
		}
	})
	if !due {
		t.Error("no reboot was reported")
	}
}

func TestASnapdWithoutNoticesIsPolled(t *testing.T) {
	e := scripted(t, func(request string) (int, string) {
		switch request {
		case "GET /v2/changes?select=in-progress":
			return 200, `{"result":[]}`
		case "GET /v2/changes?select=all":
			return 200, `{"result":[{"id":"1","ready":true,"summary":"Install \"old\""},{"id":"2","kind":"auto-refresh","summary":"Auto-refresh snap \"hello\""}]}`
		}
		return 404, "{}"
	})
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent")
	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	defer stop()
	var heard []engine.Change
	e.Watch(ctx, func(event engine.Event) {
		if event.Change != nil {
			heard = append(heard, *event.Change)
			stop()
		}
	})
	if len(heard) != 1 || heard[0].Kind != engine.Upgrade || !slices.Equal(heard[0].Snaps, []string{"hello"}) {
		t.Errorf("heard %+v", heard)
	}
}
