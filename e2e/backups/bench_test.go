//go:build e2e

package backups

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// BenchmarkBackups backs up 1 GiB to a folder: four snaps of 128 MiB, and 512 MiB of their data, half of it in one file.
// Nothing of it compresses. restic is given the same snap files and data folders.
func BenchmarkBackups(b *testing.B) {
	const mib, rounds = 1 << 20, 3
	rig.Need(b, "restic", "restic")
	a := startAgent(b, rig.NewHost(b))
	sources := []string{filepath.Join(a.StateDir, "catalog")}
	for i := range 4 {
		name, payload := fmt.Sprint("app", i), filepath.Join(b.TempDir(), "payload")
		writeNoise(b, payload, 128*mib)
		content, err := os.ReadFile(payload)
		rig.Must(b, err)
		a.Run(b, "install", "--unsigned", rig.Snap{Name: name, Files: map[string]string{"payload": string(content)}}.Pack(b))
		sources = append(sources, filepath.Join(a.StateDir, "packages", "builtin", name, "data"))
		for j := range 256 {
			writeNoise(b, filepath.Join(sources[i+1], "common", fmt.Sprint("photo", j)), mib/4)
		}
	}
	database := filepath.Join(sources[1], "common", "database")
	writeNoise(b, database, 256*mib)

	var ourTimes, theirTimes, ourPeaks, theirPeaks, ourShares, theirShares []float64
	for range rounds {
		disk, repository, cache := b.TempDir(), b.TempDir(), b.TempDir()
		restic := func(args ...string) (peakMB float64) {
			cmd := a.Host.Command("restic", append([]string{"--repo", repository, "--cache-dir", cache, "--quiet"}, args...)...)
			cmd.Env = append(os.Environ(), "RESTIC_PASSWORD=password")
			return peakOf(b, cmd)
		}
		a.Stop()
		a.Start(b)
		a.Run(b, "backups", "target", "--same-disk", "--new-key", disk)
		restic("init")
		var first, theirFirst int64
		ourTimes = append(ourTimes, seconds(func() { first = backUp(b, a).Sent }))
		ourPeaks = append(ourPeaks, rig.MemoryMB(b, a.PID, "VmHWM"))
		theirTimes = append(theirTimes, seconds(func() { theirPeaks = append(theirPeaks, restic(append([]string{"backup"}, sources...)...)) }))
		theirFirst = bytesIn(b, repository)

		shell(b, `dd if=/dev/urandom of="$1" bs=1000000 seek=100 count=1 conv=notrunc iflag=fullblock status=none`, database)
		ourShares = append(ourShares, 100*float64(backUp(b, a).Sent)/float64(first))
		restic(append([]string{"backup"}, sources...)...)
		theirShares = append(theirShares, 100*float64(bytesIn(b, repository)-theirFirst)/float64(theirFirst))
		shell(b, `rm -r "$1"/* "$2"/*`, disk, repository)
	}
	ratio := func(what, unit string, ours, theirs []float64, target float64) {
		our, their := rig.Median(ours), rig.Median(theirs)
		rig.Figure{
			What: what, Ours: fmt.Sprintf("%.1f %s", our, unit), Peer: fmt.Sprintf("restic: %.1f %s", their, unit),
			Result: fmt.Sprintf("%.2f×", our/their), Target: fmt.Sprintf("≤ %g×", target), Met: our/their <= target,
		}.Report(b)
	}
	ratio("A first backup of 1 GiB of snaps and data", "s", ourTimes, theirTimes, 1)
	ratio("Peak memory of that backup, the whole agent", "MB", ourPeaks, theirPeaks, 0.25)
	share := rig.Median(ourShares)
	rig.Figure{
		What: "Sent by a second backup, after 1 MB of data changed", Ours: fmt.Sprintf("%.2f%%", share), Peer: fmt.Sprintf("restic: %.2f%%", rig.Median(theirShares)),
		Result: fmt.Sprintf("%.2f%% of the first", share), Target: "< 2%", Met: share < 2,
	}.Report(b)
}

// seconds times work, once what was written before it is on the disk.
func seconds(work func()) float64 {
	syscall.Sync()
	began := time.Now()
	work()
	return time.Since(began).Seconds()
}

// peakOf runs a program under GNU time, because a direct child's peak begins at that of this large process.
func peakOf(b *testing.B, cmd *exec.Cmd) (megabytes float64) {
	rig.Need(b, "/usr/bin/time", "time")
	report := filepath.Join(b.TempDir(), "peak")
	timed := exec.Command("/usr/bin/time", append([]string{"-f", "%M", "-o", report}, cmd.Args...)...)
	timed.Env = cmd.Env
	rig.Output(b, timed)
	_, err := fmt.Sscan(shell(b, `cat "$1"`, report), &megabytes)
	rig.Must(b, err)
	return megabytes / 1024
}

func bytesIn(b *testing.B, dir string) (size int64) {
	_, err := fmt.Sscan(shell(b, `du -sb "$1"`, dir), &size)
	rig.Must(b, err)
	return size
}
