package footprint

import (
	"math"
	"testing"
	"testing/fstest"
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
