//go:build e2e

package installs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func BenchmarkInstallBinaries(b *testing.B) {
	for _, packing := range packings {
		b.Run(packing.name, func(b *testing.B) { compareWithUnsquashfs(b, packing) })
	}
}

func compareWithUnsquashfs(b *testing.B, packing packing) {
	snap, d, scratch := packing.snap(b), startDevice(b), b.TempDir()
	d.add(snap)
	tree := filepath.Join(scratch, "tree")
	sync := func() { rig.Output(b, exec.Command("sync", "--file-system", scratch)) }
	var addedMB float64
	var ourCPU, peerCPU []float64
	times := rig.Compare(func() (took float64) {
		sync()
		before := d.cpuSeconds()
		addedMB = max(addedMB, rig.AddedRSS(b, d.PID, func() { took = seconds(func() { d.change(snapops.Install, "binaries") }) }))
		ourCPU = append(ourCPU, d.cpuSeconds()-before)
		d.change(snapops.Remove, "binaries")
		return took
	}, func() float64 {
		sync()
		unpack := exec.Command("unsquashfs", "-no-progress", "-d", tree, snap)
		took := seconds(func() {
			rig.Output(b, unpack)
			sync()
		})
		peerCPU = append(peerCPU, (unpack.ProcessState.UserTime() + unpack.ProcessState.SystemTime()).Seconds())
		rig.Must(b, os.RemoveAll(tree))
		return took
	})

	stat, err := os.Stat(snap)
	rig.Must(b, err)
	rig.Figure{
		What:   fmt.Sprintf("Install a %.0f MB %s snap of real binaries, on the builtin engine", float64(stat.Size())/1e6, packing.name),
		Ours:   fmt.Sprintf("%.2f s, %.1f s of CPU, +%.1f MB", times.Ours, rig.Median(ourCPU), addedMB),
		Peer:   fmt.Sprintf("unsquashfs and a sync: %.2f s, %.1f s of CPU", times.Peer, rig.Median(peerCPU)),
		Result: times.String(), Target: "≤ 1.5×, < 40 MB", Met: times.Ratio <= 1.5 && addedMB < 40,
	}.Report(b)
}
