package snapops

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/snapfile/snaptest"
)

func TestMain(m *testing.M) {
	// go-systemd leaves this one behind when a connection is closed while it is being made.
	goleak.VerifyTestMain(m, goleak.IgnoreTopFunction("github.com/coreos/go-systemd/v22/dbus.(*Conn).dispatch.func1"))
}

func testConfig(t *testing.T) Config {
	return Config{Dir: t.TempDir(), CatalogDir: t.TempDir(), Engine: "builtin", Runner: "children", Log: slog.New(slog.DiscardHandler)}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestHistoryIsBoundedAndSurvivesADamagedFile(t *testing.T) {
	config := testConfig(t)
	m := must(Open(config))
	var last Job
	for range jobs.MaxEnded + 5 {
		last = must(m.Wait(t.Context(), must(m.Do(t.Context(), Request{Action: UpgradeAll})).ID))
	}
	if err := errors.Join(m.Close(), os.WriteFile(filepath.Join(config.Dir, "jobs", "100.json"), []byte("{"), 0o600)); err != nil {
		t.Fatal(err)
	}
	m = must(Open(config))
	defer m.Close()
	if all := m.Jobs(); len(all) != jobs.MaxEnded-1 || all[0].ID != last.ID || all[0].Message != "Everything is up to date" {
		t.Errorf("%d jobs are kept, and the last is %+v", len(all), all[0])
	}
}

// signedEngine stands for snapd where there is none: a snap that the store has signed, and an update to it.
type signedEngine struct {
	engine.Engine
	engine.Store
	others   []engine.Snap
	upgraded atomic.Bool
}

func (e *signedEngine) Name() string { return "signed" }
func (e *signedEngine) Abilities() engine.Abilities {
	return engine.Abilities{Signatures: true, WholeSystem: true}
}
func (e *signedEngine) Close() error                              { return nil }
func (e *signedEngine) Watch(context.Context, func(engine.Event)) {}

func (e *signedEngine) Installed(context.Context) ([]engine.Snap, error) {
	snap := engine.Snap{Name: "hello", Version: "1", Revision: "10", Type: "app", Publisher: "acme"}
	if e.upgraded.Load() {
		snap.Version, snap.Revision = "3", "11"
	}
	return append([]engine.Snap{snap}, e.others...), nil
}

func (e *signedEngine) Updates(context.Context) ([]engine.Listing, error) {
	if e.upgraded.Load() {
		return nil, nil
	}
	return []engine.Listing{{Name: "hello", Version: "3"}}, nil
}

func (e *signedEngine) Apply(_ context.Context, op engine.Op, _ func(engine.Progress)) error {
	if op.Kind != engine.Upgrade || op.File != "" {
		return errors.New("the store's update was expected")
	}
	if e.upgraded.Swap(true) {
		return engine.ErrNothingNewer
	}
	return nil
}

func TestTheStoresUpdateBeatsAnOlderFile(t *testing.T) {
	config := testConfig(t)
	file := snaptest.Bytes(t, snaptest.Files{"meta/snap.yaml": "name: hello\nversion: '2'\n"})
	if err := os.WriteFile(filepath.Join(config.CatalogDir, "hello.snap"), file, 0o644); err != nil {
		t.Fatal(err)
	}
	m := must(open(config, new(signedEngine)))
	defer m.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if all := must(m.Wait(ctx, must(m.Do(ctx, Request{Action: UpgradeAll})).ID)); len(all.Results) != 1 || all.Results[0].Message != "now at 3" {
		t.Errorf("update-all ended as %+v", all)
	}
	if p := must(m.Get(ctx, "hello.Acme", Filter{})); p.UpdateAvailable || !slices.Equal(p.Versions, []string{"3", "2"}) {
		t.Errorf("the package is %+v", p)
	}
	if again := must(m.Wait(ctx, must(m.Do(ctx, Request{Action: Upgrade, Package: "hello"})).ID)); again.Message != "Nothing newer: hello is up to date" {
		t.Errorf("a second upgrade ended as %+v", again)
	}
}

func TestWhatTheDeviceNeedsCannotBeRemoved(t *testing.T) {
	system := new(signedEngine)
	for name, kind := range map[string]string{"pi-kernel": "kernel", "pi": "gadget", "snapd": "snapd", "core": "os", "core24": "base", "unused": "base"} {
		system.others = append(system.others, engine.Snap{Name: name, Type: kind, Revision: "1"})
	}
	system.others = append(system.others, engine.Snap{Name: "modern", Type: "app", Base: "core24", Revision: "1"})
	m := must(open(testConfig(t), system))
	defer m.Close()
	for name, protected := range map[string]bool{"pi-kernel": true, "pi": true, "snapd": true, "core": true, "core24": true, "unused": false} {
		_, err := m.Do(t.Context(), Request{Action: Remove, Package: name})
		if refusal, _ := errors.AsType[*Error](err); protected != (refusal != nil && refusal.Kind == KindProtected) {
			t.Errorf("removing %s gave %v", name, err)
		}
	}
}
