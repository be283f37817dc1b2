package snapops

import (
	"math/rand/v2"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

// Whatever a service does, the verdict comes, and is "settled" only for one that runs and has not kept restarting.
func TestSettlingAlwaysReachesAFairVerdict(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	troubles := []string{engine.StateRunning, engine.StateRestarting, engine.StateStopped, engine.StateFailed}
	watch := settling{window: 10 * time.Second, watched: []string{"main"}}
	verdicts := map[bool]int{}
	for range 2000 {
		service, troubled := engine.ServiceState{Name: "main", State: engine.StateRunning}, false
		unwatched := engine.ServiceState{Name: "other", State: engine.StateFailed, Restarts: 9}
		for elapsed := time.Second; ; elapsed += time.Second {
			if random.IntN(8) == 0 {
				service.State, troubled = troubles[random.IntN(len(troubles))], true
				service.Restarts += random.IntN(2)
			}
			settled, culprit, _ := watch.judge([]engine.ServiceState{unwatched, service}, elapsed)
			healthy := service.State == engine.StateRunning && service.Restarts < crashLoop
			switch {
			case settled && (!healthy || elapsed < watch.window), culprit != "" && (healthy || culprit != "main"):
				t.Fatalf("after %s, %+v is judged settled=%v culprit=%q", elapsed, service, settled, culprit)
			case !settled && culprit == "" && (elapsed >= 2*watch.window || !troubled && elapsed >= watch.window):
				t.Fatalf("after %s, %+v has no verdict", elapsed, service)
			}
			if settled || culprit != "" {
				verdicts[settled]++
				break
			}
		}
	}
	if verdicts[true] == 0 || verdicts[false] == 0 {
		t.Errorf("the cases are one-sided: %v", verdicts)
	}
}
