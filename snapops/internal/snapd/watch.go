package snapd

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/engine"
)

// oldSnapdPoll is how often a snapd without notices, before 2.62, is asked for changes.
const oldSnapdPoll = 2 * time.Second

// Watch announces changes, whoever began them and perhaps more than once, and what systemd says of services.
func (e *Engine) Watch(ctx context.Context, notify func(engine.Event)) {
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() {
		e.units.Watch(ctx, "snap.", func(unit string) {
			if parts := strings.Split(unit, "."); len(parts) == 4 && parts[3] == "service" {
				notify(engine.Event{ServicesOf: parts[1]})
			}
		})
	})
	watching.Go(func() {
		// The pause lets the job that met the conflict end first.
		for ctx.Err() == nil {
			select {
			case <-e.blocked:
				if await.Sleep(ctx, retryPause) {
					_ = e.announceRunning(ctx, notify)
				}
			case <-ctx.Done():
			}
		}
	})
	for delay := retryPause; ctx.Err() == nil; await.Sleep(ctx, delay) {
		since := time.Now()
		if e.announceRunning(ctx, notify) != nil {
			delay = min(2*delay, 5*time.Second)
			continue
		}
		delay = retryPause
		notify(engine.Event{Snaps: true})
		refused, _ := errors.AsType[*refusal](e.followNotices(ctx, since, notify))
		if refused != nil && refused.status < http.StatusInternalServerError {
			e.pollChanges(ctx, since, notify)
		}
	}
}

func announce(found change, notify func(engine.Event)) {
	event := engine.Event{Snaps: found.Ready}
	if snaps := found.snaps(); len(snaps) > 0 {
		event.Change = &engine.Change{Ref: found.ID, Kind: found.kind(), Snaps: snaps, Summary: found.Summary}
	}
	notify(event)
}

func (e *Engine) announceRunning(ctx context.Context, notify func(engine.Event)) error {
	var running []change
	err := e.get(ctx, "/v2/changes?select=in-progress", &running)
	for _, found := range running {
		announce(found, notify)
	}
	return err
}

// followNotices long-polls until snapd goes away.
func (e *Engine) followNotices(ctx context.Context, after time.Time, notify func(engine.Event)) error {
	for {
		var notices []struct {
			Key          string
			LastRepeated time.Time `json:"last-repeated"`
		}
		query := url.Values{"types": {"change-update"}, "timeout": {"10m"}, "after": {after.UTC().Format(time.RFC3339Nano)}}
		if err := e.get(ctx, "/v2/notices?"+query.Encode(), &notices); err != nil {
			return err
		}
		if now := time.Now(); len(notices) == 0 && after.After(now) {
			after = now // The clock was set back.
		}
		for _, notice := range notices {
			after = notice.LastRepeated
			var found change
			if err := e.get(ctx, "/v2/changes/"+url.PathEscape(notice.Key), &found); err == nil {
				announce(found, notify)
			} else if errors.Is(err, errNoAnswer) {
				return err
			}
		}
	}
}

// pollChanges runs until snapd goes away, after which it may be a newer one.
func (e *Engine) pollChanges(ctx context.Context, since time.Time, notify func(engine.Event)) {
	for seen := map[string]bool{}; await.Sleep(ctx, oldSnapdPoll); {
		var all []change
		if e.get(ctx, "/v2/changes?select=all", &all) != nil {
			return
		}
		ready := map[string]bool{}
		for _, found := range all {
			wasReady, known := seen[found.ID]
			if ready[found.ID] = found.Ready; !wasReady && (known || !found.Ready || found.SpawnTime.After(since)) {
				announce(found, notify)
			}
		}
		seen = ready
	}
}
