package underlay

import (
	"context"
	"net/http"
	"time"

	"webdm/agent/internal/platform/route"
)

const (
	// turnWait is how long a request waits at a gate.
	turnWait = 30 * time.Second
	// A dataset of heavyDataset bytes as N-Quads takes some megabytes of memory.
	heavyDataset = 2 << 20
)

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
