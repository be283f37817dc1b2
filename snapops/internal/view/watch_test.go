package view

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
)

// quietEngine has one snap without services, and never any news. A real one has some sooner or later.
type quietEngine struct{ engine.Engine }

func (quietEngine) Installed(context.Context) ([]engine.Snap, error) {
	return []engine.Snap{{Name: "fonts", Revision: "1"}}, nil
}

func TestTimePassesForASnapWithoutServices(t *testing.T) {
	chosen, err := choices.Open(t.TempDir(), slog.Default(), func() {})
	if err != nil {
		t.Fatal(err)
	}
	v := New(t.Context(), Sources{
		Engine: quietEngine{}, Choices: chosen, Signal: new(Signal), Spawn: func(task func()) { go task() },
		Promised: func(string, string) []health.Answer { return nil },
	})
	v.Reload()
	first := v.Observe(t.Context(), "fonts", Look{})
	time.Sleep(time.Millisecond)
	if second := v.Observe(t.Context(), "fonts", Look{}); first.Revision != "1" || second.At <= first.At {
		t.Errorf("the observations are %+v and %+v, so a verdict would never come", first, second)
	}
}
