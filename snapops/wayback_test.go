package snapops

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/snapops/internal/builtin"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile/snaptest"
)

// balky is the builtin engine, with faults that a real disk or systemd cannot be made to show on cue.
type balky struct {
	*builtin.Engine
	// dropsData makes it claim, as snapd does, that it deletes the data of a revision that was left.
	dropsData bool
	refuses   atomic.Pointer[func(engine.Op) bool]
	// full says when the disk has no room, and renumbered makes every snapshot another one of the same ID.
	full       atomic.Pointer[func() bool]
	renumbered atomic.Bool
}

func (e *balky) Snapshots(ctx context.Context, snap string) ([]engine.Snapshot, error) {
	all, err := e.Engine.Snapshots(ctx, snap)
	for i := range all {
		if e.renumbered.Load() {
			all[i].Time = all[i].Time.Add(time.Hour)
		}
	}
	return all, err
}

func (e *balky) Abilities() engine.Abilities {
	abilities := e.Engine.Abilities()
	abilities.KeepsDroppedData = !e.dropsData
	if full := e.full.Load(); full != nil && (*full)() {
		abilities.Dir = "/proc" // It has no free blocks.
	}
	return abilities
}

func (e *balky) Apply(ctx context.Context, op engine.Op, report func(engine.Progress)) error {
	if refuses := e.refuses.Load(); refuses != nil && (*refuses)(op) {
		return errors.New("input/output error")
	}
	return e.Engine.Apply(ctx, op, report)
}

// diary is a device with one snap of that name, each version of which writes its number into both kinds of data.
type diary struct {
	*testing.T
	*Manager
	engine *balky
	config Config
}

func newDiary(t *testing.T, dropsData bool) *diary {
	t.Parallel()
	config := testConfig(t)
	config.Settle, config.Probation, config.SnapshotLimit = 500*time.Millisecond, time.Hour, 1<<20
	d := &diary{T: t, config: config, engine: &balky{Engine: must(openEngine(config)).(*builtin.Engine), dropsData: dropsData}}
	d.Manager = must(open(config, d.engine))
	t.Cleanup(func() { _ = d.Close() })
	d.bring(Install, "1", "exec sleep 600")
	d.eventually("version 1 has written", func() bool { return d.common() == "1" })
	return d
}

func (d *diary) bring(action Action, version, then string) Job {
	upload := d.BeginUpload()
	defer upload.Discard()
	file := snaptest.Pack(d, snaptest.Files{
		"meta/snap.yaml": fmt.Sprintf("name: diary\nversion: '%s'\napps: {main: {command: run, daemon: simple, restart-condition: never}}\n", version),
		"run":            "#!/bin/sh\n" + `for dir in "$SNAP_DATA" "$SNAP_COMMON"; do grep -qs $SNAP_VERSION "$dir/log" || printf $SNAP_VERSION >>"$dir/log"; done; ` + then,
	})
	content := must(os.Open(file))
	defer content.Close()
	if err := upload.Add("diary_"+version+".snap", content); err != nil {
		d.Fatal(err)
	}
	must(upload.Commit(true))
	return d.run(Request{Action: action})
}

func (d *diary) run(request Request) Job {
	request.Package = "diary"
	return must(d.Wait(d.Context(), must(d.Do(d.Context(), request)).ID))
}

func (d *diary) refuse(refuses func(engine.Op) bool) { d.engine.refuses.Store(&refuses) }

func (d *diary) common() string {
	text, _ := os.ReadFile(filepath.Join(d.config.Dir, "builtin/diary/data/common/log"))
	return string(text)
}

func (d *diary) eventually(what string, holds func() bool) {
	d.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			d.Fatalf("it never came true that %s", what)
		}
	}
}

// snapshotOf gives 0 if there is none of that version.
func (d *diary) snapshotOf(version string) uint64 {
	all := must(d.Snapshots(d.Context(), "diary"))
	if i := slices.IndexFunc(all, func(s Snapshot) bool { return s.Version == version }); i >= 0 {
		return all[i].ID
	}
	return 0
}

// expectWayBack checks that version 1's data can be had back, after the time in which a stale snapshot is deleted.
func (d *diary) expectWayBack() {
	d.Helper()
	d.engine.refuses.Store(nil)
	time.Sleep(time.Second)
	id := d.snapshotOf("1")
	if id == 0 {
		d.Fatal("the way back has been deleted")
	}
	d.run(Request{Action: Stop})
	if job := d.run(Request{Action: Restore, Snapshot: id}); d.common() != "1" {
		d.Errorf("after %+v the common data is %q", job, d.common())
	}
}

func (d *diary) expect(job Job, common string, texts ...string) {
	d.Helper()
	if got := d.common(); got != common {
		d.Errorf("the common data is %q, want %q", got, common)
	}
	for _, text := range texts {
		if !strings.Contains(job.Error+job.Message, text) {
			d.Errorf("the job does not say %q: %+v", text, job)
		}
	}
}

func TestNothingIsRestoredOverDataThatCouldNotBeSaved(t *testing.T) {
	d := newDiary(t, false)
	d.refuse(func(op engine.Op) bool { return op.Kind == engine.Save && d.common() != "1" })
	d.expect(d.bring(Upgrade, "2", "exit 1"), "12", "would have destroyed", "version 1 is back and works")
	d.expectWayBack()
}

func TestNothingIsRestoredUnderServicesThatCouldNotBeStopped(t *testing.T) {
	d := newDiary(t, false)
	d.refuse(func(op engine.Op) bool { return op.Kind == engine.Stop })
	d.expect(d.bring(Upgrade, "2", "exit 1"), "12", "could not be stopped")
	d.expectWayBack()
}

func TestARestoreThatFailsIsOwnedUpTo(t *testing.T) {
	d := newDiary(t, false)
	d.refuse(func(op engine.Op) bool { return op.Kind == engine.Restore })
	d.expect(d.bring(Upgrade, "2", "exit 1"), "12", "restoring snapshot 1 failed", "version 1 is back and works")
	d.expectWayBack()
}

func TestTheWayBackIsKeptWhenTheRevertFails(t *testing.T) {
	for name, late := range map[string]bool{"while judging": false, "on probation": true} {
		t.Run(name, func(t *testing.T) {
			d := newDiary(t, false)
			d.refuse(func(op engine.Op) bool { return op.Kind == engine.Revert })
			if late {
				d.bring(Upgrade, "2", `until [ -e `+d.config.Dir+`/die ]; do sleep 0.1; done; exit 1`)
				if err := os.WriteFile(filepath.Join(d.config.Dir, "die"), nil, 0o644); err != nil {
					t.Fatal(err)
				}
			} else {
				d.bring(Upgrade, "2", "exit 1")
			}
			d.eventually("a job gives up", func() bool { return d.Jobs()[0].Status == JobFailed })
			if job := d.Jobs()[0]; !job.Down || job.RolledBack || !strings.Contains(job.Error, "going back to version 1 failed") {
				t.Errorf("the job is %+v", job)
			}
			d.engine.refuses.Store(nil)
			d.run(Request{Action: Upgrade, Revision: "x1"})
			d.expectWayBack()
		})
	}
}

func TestARollbackOnProbationKeepsTheWayBack(t *testing.T) {
	d := newDiary(t, true)
	d.bring(Upgrade, "2", "exec sleep 600")
	job := d.run(Request{Action: Upgrade, Revision: "x1"})
	if d.expect(job, "12", "from before the upgrade is in snapshot 1"); job.Snapshot == 0 || job.Snapshot != d.snapshotOf("2") {
		t.Errorf("what version 2 wrote is in no snapshot: %+v", job)
	}
	d.expectWayBack()
}

func TestWhatARevisionWroteIsRescuedAfterARevertElsewhere(t *testing.T) {
	d := newDiary(t, true)
	d.bring(Upgrade, "2", "exec sleep 600")
	// The snapshot of this rollback does not hold what version 2 writes after it has come back.
	d.run(Request{Action: Upgrade, Revision: "x1"})
	d.run(Request{Action: Upgrade, Revision: "x2"})
	time.Sleep(time.Second)
	if err := d.engine.Apply(t.Context(), engine.Op{ID: "elsewhere", Kind: engine.Revert, Snap: "diary", Revision: "x1"}, func(engine.Progress) {}); err != nil {
		t.Fatal(err)
	}
	d.view.Reload()
	job := d.bring(Upgrade, "3", "exec sleep 600")
	if archive, err := os.ReadFile(filepath.Join(d.config.Dir, "rescued", "diary_x2_job"+job.ID+".tar")); !strings.Contains(string(archive), "x2/log") {
		t.Errorf("after %+v the archive lacks the data (%v)", job, err)
	}
}

func TestAnotherSnapshotWithTheWayBacksNumberIsNotDeleted(t *testing.T) {
	d := newDiary(t, false)
	d.bring(Upgrade, "2", "exec sleep 600")
	d.engine.renumbered.Store(true)
	if err := d.Keep(t.Context(), "diary"); err != nil {
		t.Fatal(err)
	}
	d.expectWayBack()
}

func TestAVersionThatFillsTheDiskLosesNothing(t *testing.T) {
	d := newDiary(t, false)
	full := func() bool { return d.common() != "1" }
	d.engine.full.Store(&full)
	d.expect(d.bring(Upgrade, "2", "exit 1"), "12", "the disk has 0", "version 1 is back and works")
	d.engine.full.Store(nil)
	d.expectWayBack()
}

func TestAPurgeLeavesTheSnapshotsThatTheOwnerSaved(t *testing.T) {
	d := newDiary(t, false)
	d.run(Request{Action: Save})
	d.bring(Upgrade, "2", "exit 1")
	d.run(Request{Action: Remove, Purge: true})
	if all := must(d.Snapshots(t.Context(), "diary")); len(all) != 1 || all[0].ID != 1 {
		t.Errorf("the snapshots are %+v", all)
	}
}

func TestAStepOfGoingBackThatFailsOnceIsTriedAgain(t *testing.T) {
	for _, kind := range []engine.Kind{engine.Stop, engine.Save, engine.Restore} {
		t.Run(string(kind), func(t *testing.T) {
			d, failed := newDiary(t, false), new(atomic.Bool)
			d.refuse(func(op engine.Op) bool {
				return op.Kind == kind && d.common() == "12" && failed.CompareAndSwap(false, true)
			})
			job := d.bring(Upgrade, "2", "exit 1")
			if !failed.Load() || d.common() != "1" || job.Snapshot == 0 || !strings.Contains(job.Error, "back with its data") || strings.Contains(job.Error, "could not") {
				t.Errorf("the common data is %q after %+v", d.common(), job)
			}
		})
	}
}
