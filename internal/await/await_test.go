package await

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAWaitEndsWithItsLimitOrItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		slots := make(Slots, 1)
		if err := slots.Take(ctx); err != nil || !Sleep(ctx, time.Second) {
			t.Fatalf("the first wait gave %v, or the sleep was cut short", err)
		}
		if err := slots.TakeWithin(ctx, time.Second); !errors.Is(err, ErrBusy) {
			t.Errorf("a wait with a limit gave %v", err)
		}
		if err := slots.Take(ctx); !errors.Is(err, context.DeadlineExceeded) || Sleep(ctx, time.Hour) {
			t.Errorf("a wait with no limit gave %v, or the sleep outlasted its context", err)
		}
		time.AfterFunc(time.Second, slots.Release)
		if err := slots.TakeWithin(t.Context(), time.Minute); err != nil {
			t.Errorf("a wait for a slot that came free gave %v", err)
		}
	})
}

func TestNewsIsMerged(t *testing.T) {
	reader := make(chan struct{}, 1)
	Wake(reader)
	if Wake(reader); len(reader) != 1 {
		t.Errorf("%d wake-ups wait", len(reader))
	}
}
