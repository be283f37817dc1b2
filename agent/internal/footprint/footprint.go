// Package footprint keeps the process small: under its memory cap during a burst, and back at its idle size after one.
package footprint

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"
)

// quiet is how long no collection may run before a burst counts as over.
const quiet = 5 * time.Second

// Keep works until stop is called.
func Keep() (stop func()) {
	runtime.MemProfileRate = 0 // Nothing reads the profile, whose table grows to over a megabyte.
	// The rest of the cap is for the program's code, its databases' pages and the kernel's socket buffers.
	if limit := memoryCap(os.DirFS("/")); limit < math.MaxInt64/2 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 8 * 5)
	}
	stopped := make(chan struct{})
	go releaseWhenQuiet(stopped)
	return func() { close(stopped) }
}

// memoryCap is the lowest limit of the process's cgroup and those above it, in version 1 or 2.
func memoryCap(root fs.FS) int64 {
	lowest := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		file := map[string]string{"": "memory.max", "memory": "memory.limit_in_bytes"}[controller]
		for above := file != ""; above; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", controller, group, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
				lowest = min(lowest, limit)
			}
			above = group != path.Dir(group)
		}
	}
	return lowest
}

// releaseWhenQuiet hands free memory back, which Go by itself does over many minutes. It sleeps between collections.
func releaseWhenQuiet(stopped <-chan struct{}) {
	for {
		for before := uint64(math.MaxUint64); before != collections(); {
			before = collections()
			select {
			case <-time.After(quiet):
			case <-stopped:
				return
			}
		}
		runtime.GC() // Pools let go only at a second collection.
		debug.FreeOSMemory()
		collected := make(chan struct{})
		runtime.AddCleanup(new(*int), func(done chan struct{}) { close(done) }, collected)
		select {
		case <-collected:
		case <-stopped:
			return
		}
	}
}

func collections() uint64 {
	sample := []metrics.Sample{{Name: "/gc/cycles/total:gc-cycles"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
