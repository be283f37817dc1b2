//go:build e2e

package installs

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

// wear is the work that carries over to a slow processor and an SD card.
type wear struct{ cpuSeconds, bytes, syncs float64 }

var syncCall = regexp.MustCompile(`(?m)^\d+ +(fsync|fdatasync|syncfs|sync|msync)\(`)

// wearOf needs an agent whose syncs strace writes to trace.
func (d *device) wearOf(trace string, work func()) wear {
	read := func() wear {
		calls, err := os.ReadFile(trace)
		rig.Must(d.b, err)
		return wear{d.cpuSeconds(), d.numberIn(fmt.Sprintf("/proc/%d/io", d.PID), "\nwrite_bytes:"), float64(len(syncCall.FindAll(calls, -1)))}
	}
	before := read()
	work()
	after := read()
	return wear{after.cpuSeconds - before.cpuSeconds, after.bytes - before.bytes, after.syncs - before.syncs}
}

func noise(size int, seed byte) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content)
	return content
}

func pilet(b *testing.B, serial byte) *bytes.Buffer {
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	archive := tar.NewWriter(packed)
	for path, content := range map[string][]byte{
		"package.json":  fmt.Appendf(nil, `{"name": "pilet-%d", "version": "1.0.0"}`, serial),
		"dist/index.js": fmt.Appendf(nil, "//@pilet v:2(pr_x,{})\n//%x", noise(50_000, serial)),
	} {
		rig.Must(b, archive.WriteHeader(&tar.Header{Name: "package/" + path, Mode: 0o644, Size: int64(len(content))}))
		_, err := archive.Write(content)
		rig.Must(b, err)
	}
	rig.Must(b, errors.Join(archive.Close(), packed.Close()))
	return &out
}

func BenchmarkWear(b *testing.B) {
	rig.Need(b, "strace", "strace")
	trace := filepath.Join(b.TempDir(), "syncs")
	// With the filter, no other call stops the agent. With --daemonize, the process ID is the agent's own.
	d := startDevice(b, "strace", "--daemonize", "--follow-forks", "--seccomp-bpf", "--decode-fds=path", "--output="+trace,
		"--signal=none", "--trace=fsync,fdatasync,syncfs,sync,msync")
	report := func(what string, w wear) {
		rig.Figure{What: what, Ours: fmt.Sprintf("%.3f s of CPU, %.0f kB written, %.0f syncs", w.cpuSeconds, w.bytes/1000, w.syncs)}.Report(b)
	}
	measure := func(what string, prepare func(serial byte) (work func())) {
		var cpu, written, syncs []float64
		for serial := range byte(rig.Rounds) {
			w := d.wearOf(trace, prepare(serial))
			cpu, written, syncs = append(cpu, w.cpuSeconds), append(written, w.bytes), append(syncs, w.syncs)
		}
		median := wear{rig.Median(cpu), rig.Median(written), rig.Median(syncs)}
		if median.cpuSeconds == 0 || median.bytes == 0 || median.syncs == 0 {
			b.Fatalf("a counter does not work on this machine: %+v", median)
		}
		report(what, median)
	}

	measure("Publish a 100 KB pilet", func(serial byte) func() {
		archive := pilet(b, serial)
		return func() {
			_, err := d.api.PublishPilet(b.Context(), "default", "", archive)
			rig.Must(b, err)
		}
	})

	// The snaps have no services yet: for two minutes after one starts, the agent keeps looking at it.
	for i := range 5 {
		d.add(rig.Snap{Name: fmt.Sprint("tool-", i)}.Pack(b))
		d.change(snapops.Install, fmt.Sprint("tool-", i))
	}
	const tidying, idle = 10 * time.Second, 40 * time.Second
	time.Sleep(tidying)
	w, times := d.wearOf(trace, func() { time.Sleep(idle) }), float64(24*time.Hour/idle)
	report("An idle day with five snaps and five pilets, scaled up from 40 s", wear{w.cpuSeconds * times, w.bytes * times, w.syncs * times})

	measure("Upload and install a 5 MB snap with a service", func(serial byte) func() {
		name := fmt.Sprint("app-", serial)
		snap := rig.Snap{Name: name, Services: map[string]string{"main": "exec sleep 3600"}, Files: map[string]string{"noise": string(noise(5e6, serial))}}.Pack(b)
		return func() {
			d.add(snap)
			d.change(snapops.Install, name)
		}
	})
}
