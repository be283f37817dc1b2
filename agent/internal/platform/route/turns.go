package route

import (
	"context"
	"net/http"
	"net/netip"
	"sync"
)

// Turns bounds how many requests read a body at once. A sender decides how long its turn lasts, so a client that has
// no turn need not wait for those that have: it gets one beyond the limit, up to twice the limit in all.
type Turns struct {
	Limit int

	mu    sync.Mutex
	held  map[client]int
	total int
	// freed is closed when a turn ends.
	freed chan struct{}
}

// client tells apart both the devices that share a token and the tokens on one device.
type client struct {
	address netip.Addr
	token   string
}

// Take waits for a turn for r's caller, until ctx ends.
func (t *Turns) Take(ctx context.Context, r *http.Request) (release func(), err error) {
	who := client{address: Peer(r)}
	if caller := Caller(r); caller != nil {
		who.token = caller.TokenID
	}
	for {
		freed := t.try(who)
		if freed == nil {
			return func() { t.release(who) }, nil
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// try takes a turn, or else gives what to wait for.
func (t *Turns) try(who client) <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.held == nil {
		t.held, t.freed = map[client]int{}, make(chan struct{})
	}
	if t.total >= t.Limit && (t.held[who] > 0 || t.total >= 2*t.Limit) {
		return t.freed
	}
	t.held[who]++
	t.total++
	return nil
}

func (t *Turns) release(who client) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.total--
	if t.held[who]--; t.held[who] == 0 {
		delete(t.held, who)
	}
	close(t.freed)
	t.freed = make(chan struct{})
}
