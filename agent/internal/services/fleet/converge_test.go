package fleet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/services/fleet/plan"
	"webdm/snap/pack"
	"webdm/snapops"
)

const runs, crashes = "exec sleep 3600", "exit 1"

// sample is a snap in a device's catalogue. It has a service if it has a script.
type sample struct{ name, version, base, script string }

func (s sample) packInto(t *testing.T, catalog string) {
	tree := t.TempDir()
	description := fmt.Sprintf("name: %s\nversion: %q\nbase: %s\n", s.name, s.version, s.base)
	if s.script != "" {
		description += "apps: {main: {command: run, daemon: simple}}\n"
	}
	check(t, errors.Join(
		os.Mkdir(filepath.Join(tree, "meta"), 0o755),
		os.WriteFile(filepath.Join(tree, "meta", "snap.yaml"), []byte(description), 0o644),
		os.WriteFile(filepath.Join(tree, "run"), []byte("#!/bin/sh\n"+s.script+"\n"), 0o755),
		pack.Dir(tree, filepath.Join(catalog, s.name+"_"+s.version+".snap")),
	))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newDevice gives a function that takes up a new revision, as after a restart, and says what failed in it.
// With no text, it goes over the last revision again.
func newDevice(t *testing.T, samples ...sample) (follow func(yaml string) string, manager *snapops.Manager) {
	t.Parallel()
	const settle = 1500 * time.Millisecond
	log, catalog := slog.New(slog.DiscardHandler), t.TempDir()
	for _, s := range samples {
		s.packInto(t, catalog)
	}
	manager, err := snapops.Open(snapops.Config{Dir: t.TempDir(), CatalogDir: catalog, Engine: "builtin", Runner: "children", Settle: settle, Probation: time.Hour, Log: log})
	check(t, err)
	t.Cleanup(func() { check(t, manager.Close()) })
	options := Options{Dir: t.TempDir(), Settle: settle, Log: log, Snaps: func(context.Context) (Manager, error) { return manager, nil }}
	return func(yaml string) string {
		p := &pass{Service: New(options), ctx: t.Context(), setbacks: map[string]setback{}}
		check(t, p.recall())
		if p.target = p.release(); yaml != "" {
			file, err := plan.Parse(strings.NewReader("{group: shops, " + yaml + "}"))
			check(t, err)
			p.target = plan.Release{Ref: plan.Ref{ID: rand.Text()}, State: file.State}
			p.remember(func(m *memory) { m.Release, m.Crashed, m.Upgraded = p.target, nil, nil })
		}
		p.run()
		var failures []string
		for _, failed := range p.setbacks {
			failures = append(failures, failed.err.Error())
		}
		for _, why := range p.memory.Crashed {
			failures = append(failures, why)
		}
		return strings.Join(failures, "; ")
	}, manager
}

func TestAFirstInstallOrALowerVersionThatFailsIsUndone(t *testing.T) {
	follow, _ := newDevice(t,
		sample{"hello", "1", "none", crashes}, sample{"hello", "2", "none", crashes}, sample{"hello", "4", "none", runs}, sample{"hello", "3", "none", crashes})
	for _, step := range []struct{ what, version, want string }{
		{"a first install", "1", "the install of hello 1 was undone"},
		{"a retry", "1", "the install of hello 1 was undone"},
		{"another broken version", "2", "the install of hello 2 was undone"},
		{"a mended version", "4", ""},
		{"a lower version", "3", "hello 3 was undone"},
	} {
		if got := follow("snaps: {hello: {version: " + step.version + "}}"); !strings.Contains(got, step.want) || (got == "") != (step.want == "") {
			t.Errorf("%s gave %q, want %q", step.what, got, step.want)
		}
	}
}

func TestAVersionThatFailsOnProbationIsNotTriedAgainInItsRevision(t *testing.T) {
	follow, manager := newDevice(t, sample{"hello", "1", "none", runs}, sample{"hello", "2", "none", `[ ! -e "$SNAP_DATA/ran" ] || exit 1; touch "$SNAP_DATA/ran"; sleep 4; exit 1`})
	if failures := follow("snaps: {hello: {version: 1}}") + follow("snaps: {hello: {version: 2}}"); failures != "" {
		t.Fatal(failures)
	}
	for hello, _ := manager.Local("hello"); hello.FailedJob == ""; hello, _ = manager.Local("hello") {
		time.Sleep(50 * time.Millisecond)
	}
	jobs := len(manager.Jobs())
	if failures := follow(""); !strings.Contains(failures, "hello 2 was undone") || len(manager.Jobs()) != jobs {
		t.Errorf("the next pass gave %q, and the jobs %+v", failures, manager.Jobs())
	}
}

func TestABaseIsRemovedAfterItsUsers(t *testing.T) {
	follow, manager := newDevice(t,
		sample{"a-base", "1", "none", ""}, sample{"moves", "1", "a-base", ""}, sample{"moves", "2", "none", ""}, sample{"goes", "1", "a-base", ""})
	failures := follow("snaps: {a-base: {}, moves: {version: 1}, goes: {}}")
	if base, _ := manager.Local("a-base"); failures != "" || base.Protected == "" {
		t.Fatalf("the base is %+v, after %q", base, failures)
	}
	failures = follow("snaps: {moves: {version: 2}}, absent: [a-base, goes]")
	if base, _ := manager.Local("a-base"); failures != "" || base.Status != snapops.StatusUninstalled {
		t.Errorf("the base is %s, after %q", base.Status, failures)
	}
}
