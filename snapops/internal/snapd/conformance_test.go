//go:build e2e

package snapd

import (
	"context"
	"errors"
	"flag"
	"testing"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/enginetest"
)

var inContainer = flag.Bool("in-container", false, "the machine is a throw-away container, whose snapd the tests may use")

func realSnapd(t *testing.T) *Engine {
	if !*inContainer {
		t.Skip("e2e/engines runs this inside a container")
	}
	e := New(Socket)
	t.Cleanup(func() { _ = e.Close() })
	return e
}

func TestConformance(t *testing.T) { enginetest.Run(t, realSnapd(t)) }

// The container's store offers "slow", which takes two seconds to download.
func TestADownloadShowsProgressAndCanBeCancelled(t *testing.T) {
	h := enginetest.Harness{T: t, Engine: realSnapd(t), Name: "slow"}
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	err := h.Engine.Apply(ctx, h.Op(engine.Op{Kind: engine.Install}), func(progress engine.Progress) {
		if progress.Download > 0 && progress.Download < 100 {
			cancel(engine.ErrCancelled)
		}
	})
	if !errors.Is(err, engine.ErrCancelled) || h.Snap().Name != "" {
		t.Errorf("install = %v, and left %+v", err, h.Snap())
	}
}

func TestAnEarlyCancellationIsNoSuccess(t *testing.T) {
	h := enginetest.Harness{T: t, Engine: realSnapd(t), Name: "early"}
	file := h.Pack("1", nil)
	for range 5 {
		ctx, cancel := context.WithCancelCause(t.Context())
		err := h.Engine.Apply(ctx, h.Op(engine.Op{Kind: engine.Install, File: file}), func(engine.Progress) { cancel(engine.ErrCancelled) })
		cancel(nil)
		if installed := h.Snap().Name != ""; installed != (err == nil) {
			t.Fatalf("install = %v, and installed is %t", err, installed)
		} else if installed {
			h.Do(engine.Op{Kind: engine.Remove, Purge: true})
		}
	}
}
