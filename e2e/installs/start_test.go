//go:build e2e

package installs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

const catalogued, installed = 2000, 200

// smallSnaps gives a folder of xz snaps, named app-0 and so on, each with a command and an icon.
func smallSnaps(b *testing.B) string {
	rig.Need(b, "mksquashfs", "squashfs-tools")
	return cached(b, "catalogue", func(dir string) {
		rig.Must(b, os.Mkdir(dir, 0o755))
		tree := treeOf(b, "")
		for i := range catalogued {
			name := fmt.Sprint("app-", i)
			for file, content := range map[string]string{
				"meta/snap.yaml": "name: " + name + "\nversion: '1.0'\nsummary: One of many\ndescription: " + strings.Repeat("It fills the list. ", 20) +
					"\nbase: core24\nconfinement: strict\napps:\n  main:\n    command: main\n    plugs: [network, home]\n",
				"meta/icon.svg": "<svg>" + strings.Repeat("<text>"+name+"</text>", 200) + "</svg>",
				"main":          "#!/bin/sh\n",
			} {
				rig.Must(b, os.WriteFile(filepath.Join(tree, file), []byte(content), 0o755))
			}
			rig.Output(b, exec.Command("mksquashfs", tree, filepath.Join(dir, name+".snap"), "-comp", "xz", "-no-fragments", "-processors", "1"))
		}
	})
}

// untilAnswered asks as fast as is fair to the agent, and gives the time since began.
func (d *device) untilAnswered(began time.Time, ask func() error) (milliseconds float64) {
	for err := ask(); err != nil; err = ask() {
		if time.Sleep(2 * time.Millisecond); time.Since(began) > time.Minute {
			d.b.Fatal(err)
		}
	}
	return time.Since(began).Seconds() * 1000
}

// listWhole fails unless every snap is in the list.
func (d *device) listWhole() error {
	var list []struct{ Status string }
	if err := d.Get("/api/v2/packages/", &list); err != nil {
		return err
	}
	present := 0
	for _, snap := range list {
		if snap.Status == snapops.StatusInstalled {
			present++
		}
	}
	return rig.Unless(len(list) == catalogued && present == installed, "the list has %d snaps, of which %d are installed", len(list), present)
}

func BenchmarkStartWithAFullCatalogue(b *testing.B) {
	snaps, d := smallSnaps(b), startDevice(b)
	var jobs []string
	for i := range installed {
		d.add(filepath.Join(snaps, fmt.Sprintf("app-%d.snap", i)))
		jobs = append(jobs, d.begin(snapops.Install, fmt.Sprint("app-", i)))
		if len(jobs) == 10 {
			for _, job := range jobs {
				d.await(job)
			}
			jobs = nil
		}
	}
	d.Stop()
	rig.Output(b, exec.Command("cp", "--recursive", snaps+"/.", filepath.Join(d.StateDir, "catalog")))

	var firsts, lists, cpu []float64
	// The first start also hashes the new files.
	for range 1 + rig.Rounds {
		began := time.Now()
		d.Process = rig.Start(b, d.Command("serve"))
		firsts = append(firsts, d.untilAnswered(began, func() error { return d.Get("/healthz", new(any)) }))
		lists, cpu = append(lists, d.untilAnswered(began, d.listWhole)), append(cpu, d.cpuSeconds())
		d.Stop()
	}
	report := func(what string, times []float64, target float64, more string) {
		median := rig.Median(times)
		rig.Figure{
			What: "Start with 2,000 files in the catalogue and 200 snaps installed: " + what, Ours: fmt.Sprintf("%.0f ms%s", median, more),
			Result: fmt.Sprintf("%.0f ms (%.0f to %.0f)", median, slices.Min(times), slices.Max(times)), Target: fmt.Sprintf("≤ %.0f ms", target), Met: median <= target,
		}.Report(b)
	}
	report("the first answer", firsts[1:], 100, "")
	report("the full list", lists[1:], 1000, fmt.Sprintf(", %.2f s of CPU; %.0f ms when the files are new", rig.Median(cpu[1:]), lists[0]))
}
