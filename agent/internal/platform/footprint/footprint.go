// Package footprint keeps the process small: under its memory cap during a burst, and back at its idle size
// after one. It reads the process's cgroup, and tunes the Go runtime.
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

	"webdm/internal/confined"
)

const (
	// quiet is how long no collection may run before a burst counts as over.
	quiet = 5 * time.Second
	// large is the live memory that must not double: Go never frees its books of the largest heap that it had.
	large = 16 << 20
)

// Keep works until stop is called.
func Keep() (stop func()) {
	runtime.MemProfileRate = 0 // Nothing reads the profile, whose table grows to over a megabyte.
	// The rest of the cap is for the program's code, its databases' pages and the kernel's socket buffers.
	if limit := memoryCap(os.DirFS("/")); limit < math.MaxInt64/2 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 8 * 5)
	}
	stopped := make(chan struct{})
	go followBursts(quiet, stopped)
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
			// The snap may read only its own group's.
			above = group != path.Dir(group) && !confined.Is()
		}
	}
	return lowest
}

// followBursts tightens collection while much is live, and afterwards hands free memory back, which Go by itself does over many minutes.
// It sleeps between collections.
func followBursts(quiet time.Duration, stopped <-chan struct{}) {
	var restore func()
	over := time.NewTimer(quiet)
	for {
		select {
		case <-nextCollection():
			over.Reset(quiet)
			if restore == nil && liveBytes() > large {
				restore = TightenGC()
			}
		case <-over.C:
			runtime.GC() // Pools let go only at a second collection.
			debug.FreeOSMemory()
			if restore != nil && liveBytes() <= large {
				restore()
				restore = nil
			}
		case <-stopped:
			if restore != nil {
				restore()
			}
			return
		}
	}
}

func nextCollection() <-chan struct{} {
	collected := make(chan struct{})
	runtime.AddCleanup(new(*int), func(done chan struct{}) { close(done) }, collected)
	return collected
}

func liveBytes() uint64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() + samples[1].Value.Uint64()
}
