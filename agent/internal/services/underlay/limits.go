package underlay

import (
	"context"
	"errors"
	"net/http"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/internal/await"
)

const (
	// turnWait is how long a request waits for its turn.
	turnWait = 30 * time.Second
	// A dataset of heavyDataset bytes as N-Quads takes some megabytes of memory.
	heavyDataset = 2 << 20
)

// takeTurn waits for one of the slots, which the caller then releases.
func takeTurn(ctx context.Context, slots await.Slots) error {
	err := slots.TakeWithin(ctx, turnWait)
	if errors.Is(err, await.ErrBusy) {
		busy := route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "the device is busy with other large RDF documents: try again")
		busy.RetryAfter = 5 * time.Second
		return busy
	}
	return err
}
