package route

import (
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	// bodyStall is how long a request's body may deliver nothing.
	bodyStall = 30 * time.Second
	// lingerTime is how long the rest of a refused body is still taken in.
	lingerTime = 2 * time.Second
)

// guardBody cuts off a sender that stalls, without limiting a slow but steady upload.
// The guard is nil where there is no body.
func guardBody(w http.ResponseWriter, r *http.Request) (*http.Request, *stallGuard) {
	if r.ContentLength == 0 {
		return r, nil
	}
	body := &stallGuard{ReadCloser: r.Body, controller: http.NewResponseController(w)}
	// The server itself drains a body that the handler leaves unread.
	body.extend()
	// A copy, since the server looks at the original's Body to see what was read.
	guarded := *r
	guarded.Body = body
	return &guarded, body
}

type stallGuard struct {
	io.ReadCloser
	controller *http.ResponseController
	// ended and stopped are shared with whoever ends the request's token.
	ended, stopped atomic.Bool
}

func (g *stallGuard) extend() { _ = g.controller.SetReadDeadline(time.Now().Add(bodyStall)) }

func (g *stallGuard) Read(p []byte) (int, error) {
	// At the body's end the server clears the deadline; a new one would cancel the request.
	if !g.ended.Load() {
		g.extend()
	}
	if g.stopped.Load() {
		return 0, errTokenEnded
	}
	n, err := g.ReadCloser.Read(p)
	if err != nil && !g.stopped.Load() {
		g.ended.Store(true)
	}
	if g.stopped.Load() {
		return 0, errTokenEnded
	}
	return n, err
}

// cut fails every read from now on, and one that is waiting too.
func (g *stallGuard) cut() {
	if g == nil {
		return
	}
	if g.stopped.Store(true); !g.ended.Load() {
		_ = g.controller.SetReadDeadline(time.Now())
	}
}

// linger sends a refusal at once, and then discards the rest of the body. Closing on
// unread bytes resets the connection, and a client that is still sending loses the answer.
func (g *stallGuard) linger() {
	if g == nil || g.ended.Load() || g.controller.Flush() != nil {
		return
	}
	if g.controller.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.Copy(io.Discard, g.ReadCloser)
	}
}
