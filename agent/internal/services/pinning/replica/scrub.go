package replica

import (
	"context"
	"errors"
	"time"

	"webdm/agent/internal/services/pinning/hypercore"
)

const (
	scrubInterval       = 7 * 24 * time.Hour
	scrubBytesPerSecond = 8 << 20
	// smallestRead is what the disk reads for a block, however small.
	smallestRead = 4096
)

// ErrClosed reports an archive that was closed during the call.
var ErrClosed = errors.New("the archive is no longer pinned")

// Verify reads every block from disk, and has the damaged ones fetched again.
func (a *Archive) Verify(ctx context.Context) (checked, damaged int, err error) {
	if !a.enter() {
		return 0, 0, ErrClosed
	}
	defer a.running.Done()
	return a.scrub(ctx, func(uint64) {})
}

// scrubRegularly starts at once, since damage is likeliest after a power cut.
func (a *Archive) scrubRegularly() {
	<-a.loaded
	if !a.Status().Found && !a.sleep(scrubInterval) {
		return
	}
	for {
		select {
		case a.options.Node.scrubbing <- struct{}{}:
		case <-a.ctx.Done():
			return
		}
		var unpaid uint64
		_, _, _ = a.scrub(a.ctx, func(size uint64) { // Damage reports itself.
			if unpaid += max(size, smallestRead); unpaid >= scrubBytesPerSecond/8 {
				a.sleep(time.Duration(unpaid) * time.Second / scrubBytesPerSecond)
				unpaid = 0
			}
		})
		<-a.options.Node.scrubbing
		if !a.sleep(scrubInterval) {
			return
		}
	}
}

func (a *Archive) scrub(ctx context.Context, pace func(size uint64)) (checked, damaged int, err error) {
	for _, open := range a.feeds() {
		for _, span := range open.Held() {
			for block := span.Start; block < span.End; block++ {
				if a.ctx.Err() != nil {
					return checked, damaged, ErrClosed
				}
				if ctx.Err() != nil {
					return checked, damaged, ctx.Err()
				}
				size, err := open.Check(block)
				if errors.Is(err, hypercore.ErrDamaged) {
					damaged++
				}
				checked++
				pace(size)
			}
		}
	}
	return checked, damaged, nil
}
