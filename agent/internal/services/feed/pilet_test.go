package feed

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestRetentionNeverChangesWhatIsServed(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 300 {
		p, keep := &pilet{name: "a"}, 1+random.IntN(4)
		served := func() (ids []string) {
			for _, v := range []*version{p.served("", screen{}), p.served("next", screen{}), bestUntagged(p.ranked())} {
				if v != nil {
					ids = append(ids, v.ID)
				}
			}
			return ids
		}
		for step := range 20 {
			number := fmt.Sprintf("%d.0.0%s+%d", random.IntN(12), []string{"", "-rc.1"}[random.IntN(2)], step)
			p.Versions = append(p.Versions, version{ID: number, Version: number, Tag: []string{"", "", "next"}[random.IntN(3)]})
			if earlier := p.previous(); earlier != nil && random.IntN(4) == 0 {
				if earlier.number().GreaterThan(p.current().number()) || earlier.Tag != "" {
					t.Fatalf("%+v rolls back to %+v", p.current(), earlier)
				}
				p.Pinned = earlier.ID
			}
			before := served()
			// The pin, the best, the tag's and the last may each need a place beyond keep.
			if p.retain(keep, false); !slices.Equal(served(), before) || p.byID(number) == nil || len(p.Versions) > max(keep, 4) {
				t.Fatalf("keeping %d turned %v into %v, with %+v", keep, before, served(), p.Versions)
			}
		}
	}
}

func TestFailuresBackOff(t *testing.T) {
	for _, step := range []struct {
		interval time.Duration
		failures int
		want     time.Duration
	}{
		{time.Minute, 0, time.Minute}, {time.Hour, 1, 5 * time.Second}, {time.Minute, 4, 40 * time.Second},
		{time.Minute, 9, 10 * time.Minute}, {time.Hour, 100_000, time.Hour},
	} {
		if got := untilNextSync(step.interval, step.failures); got != step.want {
			t.Errorf("untilNextSync(%s, %d) = %s, want %s", step.interval, step.failures, got, step.want)
		}
	}
}
