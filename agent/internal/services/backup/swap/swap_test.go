package swap

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"webdm/agent/internal/platform/storage"
)

var (
	oldState = map[string]string{"id": "old", "auth/db": "old", "gone/file": "old", "snaps/jobs/1": "old", "snaps/local/app": "stays", "far/a": "old", "far/deep/b": "old"}
	incoming = map[string]string{"id": "new", "auth/db": "new", "added/file": "new", "snaps/jobs/2": "new", "snaps/local/app": "ignored", "far/a": "new", "far/c": "new"}
	newState = map[string]string{"id": "new", "auth/db": "new", "added/file": "new", "snaps/jobs/2": "new", "snaps/local/app": "stays", "far/a": "new", "far/c": "new"}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// device is a state directory whose folder "far" is a link to another place, with a swap staged in it.
type device struct {
	t          *testing.T
	state, far string
	saved      []byte
}

func staged(t *testing.T, files map[string]string) *device {
	d := &device{t: t, state: t.TempDir(), far: t.TempDir()}
	must(t, os.Symlink(d.far, filepath.Join(d.state, "far")))
	for name, content := range oldState {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(d.state, name)), 0o700))
		must(t, os.WriteFile(filepath.Join(d.state, name), []byte(content), 0o600))
	}
	stage, err := Begin(d.state, "test", []string{"snaps/local"})
	must(t, err)
	for name, content := range files {
		must(t, stage.AddFolder(filepath.Dir(name)))
		must(t, stage.AddFile(name, strings.NewReader(content)))
	}
	plan, err := stage.Seal()
	must(t, err)
	d.saved, _ = json.Marshal(plan)
	return d
}

// start runs the saved plan, as a start of the agent does. Its steps fail at failAt, and it dies at killAt.
func (d *device) start(failAt, killAt int) (plan Plan, steps int, killed bool) {
	beforeStep = func() error {
		switch steps++; steps {
		case killAt:
			panic("killed")
		case failAt:
			return syscall.EIO
		}
		return nil
	}
	defer func() { beforeStep, killed = func() error { return nil }, recover() != nil }()
	must(d.t, json.Unmarshal(d.saved, &plan))
	_ = plan.Run(d.state, func() (err error) {
		d.saved, err = json.Marshal(plan)
		return err
	})
	return plan, steps, false
}

func (d *device) expect(when string, want map[string]string) {
	d.t.Helper()
	got := map[string]string{}
	tops, _ := os.ReadDir(d.state)
	for _, top := range tops {
		must(d.t, storage.Walk(d.state, top.Name(), nil, func(entry storage.Entry) error {
			if content, err := os.ReadFile(entry.Real); err == nil {
				got[entry.Name] = string(content)
			}
			return nil
		}))
	}
	if !maps.Equal(got, want) {
		d.t.Fatalf("%s, the state is %v, want %v", when, got, want)
	}
	for _, dir := range []string{d.state, d.far} {
		if exists(filepath.Join(dir, storage.WorkPrefix+"test")) {
			d.t.Fatalf("%s, a work folder is left", when)
		}
	}
}

func TestAKillAtAnyStepEndsAsTheNewState(t *testing.T) {
	for killAt, killed := 1, true; killed; killAt++ {
		d := staged(t, incoming)
		if _, _, killed = d.start(0, killAt); !killed && killAt < 10 {
			t.Fatalf("the swap has only %d steps", killAt)
		}
		d.start(0, 0)
		d.expect("after a kill", newState)
		if link, _ := os.Readlink(filepath.Join(d.state, "far")); link != d.far {
			t.Fatal("the link was replaced")
		}
	}
}

func TestAFailureAtAnyStepEndsAsOneStateEvenIfTheWayBackIsKilled(t *testing.T) {
	_, steps, _ := staged(t, incoming).start(0, 0)
	undone := 0
	for failAt := 1; failAt <= steps; failAt++ {
		// Every third step of the way back is tried, from a start that varies, since each try syncs the disk.
		for killAt, killed := failAt+1+failAt%3, true; killed; killAt += 3 {
			d := staged(t, incoming)
			_, _, killed = d.start(failAt, killAt)
			if plan, _, _ := d.start(0, 0); plan.Failure == "" {
				d.expect("after a failure that was not recorded", newState)
			} else {
				d.expect("after a failure", oldState)
				undone++
			}
		}
	}
	if undone < steps {
		t.Errorf("only %d swaps were undone", undone)
	}
}

func TestADiskThatIsAwayIsSwappedWhenItIsBack(t *testing.T) {
	d := staged(t, incoming)
	must(t, os.Rename(d.far, d.far+"-away"))
	if plan, _, _ := d.start(0, 0); !slices.Equal(plan.Pending, []string{"far"}) {
		t.Fatalf("%v is pending", plan.Pending)
	}
	must(t, os.Rename(d.far+"-away", d.far))
	d.start(0, 0)
	d.expect("with the disk back", newState)
}

func TestALinkThatTheNewStateHasNoFolderForGoesAndItsFilesStay(t *testing.T) {
	d := staged(t, map[string]string{"id": "new"})
	d.start(0, 0)
	d.expect("afterwards", map[string]string{"id": "new", "snaps/local/app": "stays"})
	if content, err := os.ReadFile(filepath.Join(d.far, "deep/b")); string(content) != "old" {
		t.Errorf("the folder behind the link was emptied (%v)", err)
	}
}

func TestLongRunsOfZerosTakeNoRoom(t *testing.T) {
	content := "a" + strings.Repeat("\x00", 4<<20)
	d := staged(t, map[string]string{"sparse": content})
	d.start(0, 0)
	info, err := os.Stat(filepath.Join(d.state, "sparse"))
	got, readErr := os.ReadFile(filepath.Join(d.state, "sparse"))
	if must(t, errors.Join(err, readErr)); string(got) != content || info.Sys().(*syscall.Stat_t).Blocks*512 > 1<<20 {
		t.Errorf("it has %d bytes in %d blocks", len(got), info.Sys().(*syscall.Stat_t).Blocks)
	}
}
