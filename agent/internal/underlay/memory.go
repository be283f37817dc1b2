package underlay

import (
	"context"
	"net/http"
	"runtime/debug"
	"sync"
	"time"

	"webdm/agent/internal/route"
)

const (
	// turnWait is how long a request waits at a gate.
	turnWait = 30 * time.Second
	// A dataset of heavyDataset bytes as N-Quads takes some megabytes of memory.
	heavyDataset    = 2 << 20
	frugalGCPercent = 15
)

// frugality is shared, like the setting that it changes, by all in the process.
var frugality struct {
	sync.Mutex
	users, usualPercent int
}

// beFrugal keeps the heap close to what is live, where Go would let it double, until restore is called.
func beFrugal() (restore func()) {
	frugality.Lock()
	defer frugality.Unlock()
	if frugality.users++; frugality.users == 1 {
		frugality.usualPercent = debug.SetGCPercent(frugalGCPercent)
	}
	return func() {
		debug.FreeOSMemory()
		frugality.Lock()
		defer frugality.Unlock()
		if frugality.users--; frugality.users == 0 {
			debug.SetGCPercent(frugality.usualPercent)
		}
	}
}

// gate admits as many requests at once as it has room for.
type gate chan struct{}

func (g gate) enter(ctx context.Context) error {
	select {
	case g <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(turnWait):
		busy := route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "the device is busy with other large RDF documents: try again")
		busy.RetryAfter = 5 * time.Second
		return busy
	}
}

func (g gate) leave() { <-g }
