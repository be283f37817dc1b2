// Package events tells listening pages and commands what has changed. It keeps nothing on disk, and writes
// only to its listeners.
package events

import (
	"context"
	"net/http"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
)

const (
	maxListeners = 1200
	// backlog is how many events a listener may lag. Past it the stream ends,
	// and the client reconnects and reads everything afresh.
	backlog   = 128
	heartbeat = 25 * time.Second
)

// Hub fans events out to listeners. A nil Hub drops them.
type Hub struct {
	mu        sync.Mutex
	listeners map[*listener]struct{}
}

type listener struct {
	caller *route.Identity
	frames chan *[]byte
	end    context.CancelFunc
}

// NewHub makes a hub with no listeners.
func NewHub() *Hub { return &Hub{listeners: map[*listener]struct{}{}} }

// Publish sends value to each listener with that access. It never blocks.
func (h *Hub) Publish(topic string, access route.Access, value any) {
	if h == nil {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.listeners) == 0 {
		return
	}
	frame, err := route.Frame(topic, value)
	if err != nil {
		panic("internal error: event " + topic + " is not JSON: " + err.Error())
	}
	for listener := range h.listeners {
		if !listener.caller.May(access) {
			continue
		}
		select {
		case listener.frames <- &frame:
		default:
			listener.end()
		}
	}
}

// Changed publishes an event that only says "read this again".
func (h *Hub) Changed(topic string, access route.Access) { h.Publish(topic, access, struct{}{}) }

// Routes lists the hub's one row. Each event carries its own access level.
func (h *Hub) Routes() route.Service {
	return route.Service{Name: "events", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/events", Access: route.SignedIn, Handle: h.listen},
	}}
}

func (h *Hub) listen(w http.ResponseWriter, r *http.Request) error {
	ctx, end := context.WithCancel(r.Context())
	defer end()
	self := &listener{caller: route.Caller(r), frames: make(chan *[]byte, backlog), end: end}
	if !h.join(self) {
		return route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "%d listeners are connected, which is the limit: close some", maxListeners)
	}
	defer h.leave(self)

	stream := route.NewStream(w)
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	frame := []byte("event: ready\ndata: {}\n\n")
	for stream.Send(frame) == nil && r.Method != http.MethodHead {
		select {
		case next := <-self.frames:
			frame = *next
		case <-beat.C:
			frame = []byte(":\n\n")
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}

func (h *Hub) join(l *listener) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.listeners) >= maxListeners {
		return false
	}
	h.listeners[l] = struct{}{}
	return true
}

func (h *Hub) leave(l *listener) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.listeners, l)
}
