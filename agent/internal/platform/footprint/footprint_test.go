package footprint

import (
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"testing/fstest"
	"time"
)

func TestTheLowestCapCounts(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }
	for want, root := range map[int64]fstest.MapFS{
		64: {
			"proc/self/cgroup":               file("0::/a/b/c\n"),
			"sys/fs/cgroup/a/b/c/memory.max": file("max\n"), "sys/fs/cgroup/a/b/memory.max": file("64\n"), "sys/fs/cgroup/a/memory.max": file("99\n"),
		},
		32:            {"proc/self/cgroup": file("5:cpu:/x\n4:memory:/a\n0::/\n"), "sys/fs/cgroup/memory/memory.limit_in_bytes": file("32\n")},
		math.MaxInt64: {"proc/self/cgroup": file("nonsense\n")},
	} {
		if got := memoryCap(root); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

func awaitGCPercent(t *testing.T, want uint64, nudge func()) {
	t.Helper()
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		nudge()
		if metrics.Read(sample); sample[0].Value.Uint64() == want {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("the heap may grow by %d%%, want %d%%", sample[0].Value.Uint64(), want)
		}
	}
}

func TestALargeHeapMayNotDoubleUntilTheBurstIsOver(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	stopped := make(chan struct{})
	defer close(stopped)
	go followBursts(50*time.Millisecond, stopped)

	burst := make([]byte, 2*large)
	awaitGCPercent(t, tightGCPercent, runtime.GC)
	runtime.KeepAlive(burst)
	runtime.GC()
	awaitGCPercent(t, 100, func() {})
}
