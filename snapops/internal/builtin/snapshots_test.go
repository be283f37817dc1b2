package builtin

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

func (f *fixture) snapshots() []engine.Snapshot {
	f.T.Helper()
	all, err := f.engine.Snapshots(f.T.Context(), f.Name)
	must(f.T, err)
	return all
}

// write makes a file of each name the only one in its data folder.
func (f *fixture) write(data, common string) {
	snap := f.Snap()
	for dir, name := range map[string]string{snap.DataDirs[0]: data, snap.CommonDirs[0]: common} {
		for old := range strings.FieldsSeq(listing(dir)) {
			must(f.T, os.Remove(filepath.Join(dir, old)))
		}
		must(f.T, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o644))
	}
}

// holdings is like "1 running data+common [data+common data+common]", with the
// snapshots in brackets. It fails if the shelf holds anything unfinished.
func (f *fixture) holdings() string {
	f.T.Helper()
	var saved []string
	copies := 0
	for _, snapshot := range f.snapshots() {
		data, common := f.path(dataDir, snapshot.Revision), f.path(dataDir, commonDir)
		if !snapshot.InPlace {
			data, common = f.engine.shelf.path(snapshot.ID, dataDir), f.engine.shelf.path(snapshot.ID, commonDir)
			copies++
		}
		saved = append(saved, listing(data)+"+"+listing(common))
	}
	if ids, err := f.engine.shelf.ids(); err != nil || len(ids) != copies {
		f.T.Fatalf("the shelf holds %v for the snapshots %v: %v", ids, saved, err)
	}
	snap := f.Snap()
	if snap.Name == "" {
		return fmt.Sprintf("  + %v", saved)
	}
	states, err := f.Engine.Services(f.T.Context(), snap)
	must(f.T, err)
	return fmt.Sprintf("%s %s %s+%s %v", snap.Version, states[0].State, listing(snap.DataDirs[0]), listing(snap.CommonDirs[0]), saved)
}

func (f *fixture) expectHoldings(want string) {
	f.T.Helper()
	if got := f.holdings(); got != want {
		f.T.Fatalf("got %q, want %q", got, want)
	}
}

func (f *fixture) putIdle(kind engine.Kind, version string) {
	f.T.Helper()
	f.Do(engine.Op{Kind: kind, File: f.Pack(version, map[string]string{"main": "exec sleep 600", "other": "exec sleep 600"})})
}

func TestSaveStopsNothingAndRestoreStartsOnlyWhatRan(t *testing.T) {
	f := newFixture(t, "saved")
	f.putIdle(engine.Install, "1")
	f.write("a", "bb")
	before := f.Await("main", engine.StateRunning)
	f.Do(engine.Op{Kind: engine.Save})
	first := f.snapshots()[0]
	if after := f.Await("main", engine.StateRunning); !slices.Equal(before.PIDs, after.PIDs) ||
		first.Snap != f.Name || first.Version != "1" || first.Revision != "x1" || first.Size != 3 || time.Since(first.Time) > time.Hour {
		t.Errorf("saving gave %+v, and took the processes from %v to %v", first, before.PIDs, after.PIDs)
	}
	f.putIdle(engine.Upgrade, "2")
	f.write("c", "d")
	f.Do(engine.Op{Kind: engine.Stop, Service: "other", Briefly: true})
	f.Do(engine.Op{Kind: engine.Restore, Snapshot: first.ID})
	f.expectHoldings("2 running a+bb [a+bb]")
	f.Await("other", engine.StateStopped)

	f.Do(engine.Op{Kind: engine.Disable})
	f.write("e", "f")
	f.Do(engine.Op{Kind: engine.Save})
	f.Do(engine.Op{Kind: engine.Restore, Snapshot: first.ID})
	f.expectHoldings("2 stopped a+bb [e+f a+bb]")
}

func TestRestoreBringsDataBackAsItWasAndWhereItIs(t *testing.T) {
	f := newFixture(t, "moved-data")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", nil)})
	elsewhere, common := t.TempDir(), f.path(dataDir, commonDir)
	must(t, errors.Join(os.Remove(common), os.Symlink(elsewhere, common), os.Mkdir(common+"/locked", 0o755),
		os.WriteFile(common+"/locked/a", []byte("a"), 0o600), os.Symlink("/nowhere", common+"/link"), os.Chmod(common+"/locked", 0o555)))
	want := snapshot(t, elsewhere, false)
	f.Do(engine.Op{Kind: engine.Save})
	must(t, errors.Join(os.WriteFile(common+"/locked/a", []byte("b"), 0o600), os.WriteFile(common+"/new", nil, 0o600)))
	f.Do(engine.Op{Kind: engine.Restore, Snapshot: f.snapshots()[0].ID})
	if got := snapshot(t, elsewhere, false); !maps.Equal(got, want) {
		t.Errorf("restored %v, want %v", got, want)
	}
	f.Do(engine.Op{Kind: engine.Forget, Snapshot: f.snapshots()[0].ID})
	must(t, os.Chmod(common+"/locked", 0o755))
}

func TestASaveOfChangingDataLeavesNothing(t *testing.T) {
	f := newFixture(t, "changing")
	f.putIdle(engine.Install, "1")
	for what, change := range map[string]func(path string) error{
		"rewritten": func(path string) error { return os.WriteFile(path, []byte("z"), 0o644) },
		"cut short": func(path string) error { return os.Truncate(path, 0) },
		"removed":   os.Remove,
		"renamed":   func(path string) error { return os.Rename(path, path+"2") },
	} {
		// The copy takes four steps: each folder, and the file in it.
		for at := 1; at <= 4; at++ {
			f.write("a", "b")
			left := at
			f.engine.checkpoint = func(step string) error {
				if step == "copying" {
					if left--; left == 0 {
						return change(f.path(dataDir, commonDir, "b"))
					}
				}
				return nil
			}
			if err := f.Try(engine.Op{Kind: engine.Save}); !errors.Is(err, engine.ErrDataChanging) || !strings.HasSuffix(f.holdings(), "[]") {
				t.Errorf("a file %s at step %d gave %v, and left %s", what, at, err, f.holdings())
			}
		}
	}
}

func TestSnapshotsOutlastAPurgeAndIDsAreNeverUsedAgain(t *testing.T) {
	f := newFixture(t, "outlast")
	f.putIdle(engine.Install, "1")
	f.write("a", "b")
	f.Do(engine.Op{Kind: engine.Save})
	f.Do(engine.Op{Kind: engine.Save})
	ids := f.snapshots()
	f.Do(engine.Op{Kind: engine.Forget, Snapshot: ids[0].ID})
	f.Do(engine.Op{Kind: engine.Remove, Purge: true})
	f.open(runnerName())
	f.expectHoldings("  + [a+b]")

	f.Name = "another"
	f.putIdle(engine.Install, "1")
	f.Do(engine.Op{Kind: engine.Save})
	for _, kind := range []engine.Kind{engine.Restore, engine.Forget} {
		if err := f.Try(engine.Op{Kind: kind, Snapshot: ids[1].ID}); !errors.Is(err, engine.ErrNotFound) {
			t.Errorf("%s of another snap's snapshot = %v", kind, err)
		}
	}
	all, err := f.engine.Snapshots(t.Context(), "")
	if err != nil || len(all) != 2 || all[0].Snap != "another" || all[0].ID <= ids[0].ID || ids[0].ID <= ids[1].ID {
		t.Fatalf("after %+v came %+v, %v", ids, all, err)
	}
	f.Do(engine.Op{Kind: engine.Forget, Snapshot: all[0].ID})
	f.Do(engine.Op{Kind: engine.Remove, Purge: true})

	f.Name = "outlast"
	f.Do(engine.Op{Kind: engine.Restore, Snapshot: ids[1].ID})
	f.putIdle(engine.Install, "2")
	f.expectHoldings("2 running a+b [a+b]")
}

func TestWhatARolledBackVersionWroteIsKeptOnce(t *testing.T) {
	for then, want := range map[string]string{"": "[two+]", "saved": "[two+b]", "saved, and written to": "[two+ two+b]"} {
		f := newFixture(t, "dropped")
		f.putIdle(engine.Install, "1")
		f.write("one", "a")
		f.putIdle(engine.Upgrade, "2")
		f.write("two", "b")
		if then != "" {
			f.Do(engine.Op{Kind: engine.Save})
		}
		if strings.HasSuffix(then, "written to") {
			must(t, os.WriteFile(f.path(dataDir, "x2", "two"), []byte("TWO"), 0o644))
		}
		f.Do(engine.Op{Kind: engine.Revert})
		f.putIdle(engine.Upgrade, "3")
		f.expectHoldings("3 running one+b " + want)
		kept := f.snapshots()[0]
		f.Do(engine.Op{Kind: engine.Restore, Snapshot: kept.ID})
		f.expectHoldings("3 running two+b " + want)
		if kept.Version != "2" || kept.Revision != "x2" || listing(f.path(dataDir)) != "common current x1 x3" {
			t.Errorf("kept %+v, and left %s", kept, listing(f.path(dataDir)))
		}
		f.Do(engine.Op{Kind: engine.Remove, Purge: true})
	}
}

func TestDataLeftByARemovalIsListedAndCanBePurged(t *testing.T) {
	f := newFixture(t, "left")
	f.putIdle(engine.Install, "1")
	f.write("a", "bb")
	f.Do(engine.Op{Kind: engine.Remove})
	for _, version := range []string{"1", ""} {
		left := f.snapshots()
		if len(left) != 1 || left[0] != (engine.Snapshot{Snap: f.Name, Version: version, Revision: "x1", Size: 3, InPlace: true, Time: left[0].Time}) {
			t.Fatalf("listed %+v", left)
		}
		// The first release wrote no version.
		must(t, os.WriteFile(f.path(recordFile), []byte(`{"format":1,"last_op":"A","left_data":"x1","numbered":1}`), 0o600))
		f.open(runnerName())
	}
	if err := f.Try(engine.Op{Kind: engine.Remove}); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("a second removal = %v", err)
	}
	purge := f.Op(engine.Op{Kind: engine.Remove, Purge: true, Resumed: true})
	must(t, f.Engine.Apply(t.Context(), purge, nil))
	if err := f.Try(engine.Op{Kind: engine.Remove, Purge: true}); !errors.Is(err, engine.ErrNotFound) || listing(f.dir) != "" {
		t.Errorf("a second purge = %v, with %q left", err, listing(f.dir))
	}
}
