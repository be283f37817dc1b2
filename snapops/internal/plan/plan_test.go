package plan

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
)

// device is a World on snapd, offline, with snapd's own snap and the base "base" installed.
type device struct {
	World
	clock time.Time
}

func newDevice() *device {
	d := &device{clock: time.Unix(1e9, 0), World: World{Free: 1 << 40, HasSettings: true, SavesOnRemove: true, Store: map[string]Lookup{}, State: &view.State{
		Engine: "snapd", HasStore: true, Abilities: engine.Abilities{Signatures: true, Confinement: true, WholeSystem: true, SpaceFactor: 2},
		Installed: map[string]*view.Snap{}, Catalog: map[string][]catalog.Entry{}, Choices: map[string]choices.Choice{}, Updates: map[string]engine.Listing{},
	}}}
	d.Installed["snapd"], d.Installed["base"] = &view.Snap{Snap: engine.Snap{Name: "snapd", Type: "snapd"}}, &view.Snap{Snap: engine.Snap{Name: "base", Type: "base"}}
	return d
}

// offer adds a file as the newest. One with a revision is signed.
func (d *device) offer(name, version string, revision int, amend ...func(*catalog.Entry)) catalog.Entry {
	d.clock = d.clock.Add(time.Hour)
	id := fmt.Sprintf("%s.%d", name, len(d.Catalog[name])+1)
	file := catalog.Entry{
		File: id, Path: id, Digest: id, Size: 1, Revision: revision, Unsigned: revision == 0, Arrived: d.clock,
		Info: snapfile.Info{Name: name, Version: version, Type: "app", Base: "base", Confinement: "strict"},
	}
	for _, each := range amend {
		each(&file)
	}
	d.Catalog[name] = append([]catalog.Entry{file}, d.Catalog[name]...)
	return file
}

func (d *device) install(file catalog.Entry) *view.Snap {
	d.clock = d.clock.Add(time.Hour)
	name := file.Info.Name
	snap := &view.Snap{Meta: file.Info, Snap: engine.Snap{Name: name, Version: file.Info.Version, Type: "app", Base: "base", Unsigned: file.Unsigned, InstalledAt: d.clock}}
	if before := d.Installed[name]; before != nil {
		snap.Kept = before.Kept
	} else {
		d.Choices[name] = choices.Choice{Origins: map[string]choices.Origin{}}
	}
	if snap.Revision = fmt.Sprint(file.Revision); file.Unsigned {
		snap.Revision = fmt.Sprint("x", len(snap.Kept)+1)
		d.Choices[name].Origins[snap.Revision] = choices.Origin{Version: snap.Version, Digest: file.Digest, Arrived: file.Arrived}
	}
	snap.Kept, d.Installed[name] = append(snap.Kept, engine.Revision{Revision: snap.Revision, Version: snap.Version}), snap
	return snap
}

// expect compares a plan's steps, or its refusal, with text.
func (d *device) expect(t *testing.T, request model.Request, want string) {
	t.Helper()
	d.Merge()
	r, err := Make(d.World, request)
	for unasked, more := errors.AsType[Unasked](err); more; unasked, more = errors.AsType[Unasked](err) {
		for _, name := range unasked {
			d.Store[name] = Lookup{Err: model.Refuse(model.KindStoreUnreachable, "offline")}
		}
		r, err = Make(d.World, request)
	}
	var steps []string
	for _, op := range r.Steps {
		words := strings.Fields(fmt.Sprint(op.Kind, " ", op.File, " ", op.Revision, " ", op.Slot, " ", strings.Join(append(op.Services, op.Components...), " ")))
		if op.Devmode {
			words = append(words, "devmode")
		}
		if op.Channel != "" {
			words = append(words, r.Version)
		}
		steps = append(steps, strings.Join(words, " "))
	}
	got := strings.Join(steps, ", ")
	if refusal, refused := errors.AsType[*model.Error](err); refused {
		kind, parts, _ := strings.Cut(want, ": ")
		got = string(refusal.Kind) + ": " + refusal.Message
		for part := range strings.SplitSeq(parts, "…") {
			if string(refusal.Kind) != kind || !strings.Contains(refusal.Message, part) {
				t.Errorf("%+v gave %q, want %q", request, got, want)
			}
		}
	} else if got != want || err != nil {
		t.Errorf("%+v gave %q (%v), want %q", request, got, err, want)
	}
}

func upgrade(version string) model.Request {
	return model.Request{Action: model.Upgrade, Package: "app", Version: version}
}

var install = model.Request{Action: model.Install, Package: "app"}

func TestAFileIsKnownByItsBytes(t *testing.T) {
	d := newDevice()
	d.install(d.offer("app", "1", 0))
	d.expect(t, upgrade(""), "")
	d.expect(t, upgrade("1"), "")
	second := d.offer("app", "1", 0)
	d.expect(t, upgrade(""), "upgrade app.2")
	d.expect(t, upgrade("1"), "upgrade app.2")
	d.install(second)
	d.expect(t, upgrade(""), "")
	d.expect(t, model.Request{Action: model.Upgrade, Package: "app", File: "app.1"}, "revert x1")

	d.install(d.offer("app", "2", 0))
	d.expect(t, upgrade("1"), "revert x2")
	d.offer("app", "1", 0)
	d.expect(t, upgrade("1"), "upgrade app.4")
	d.expect(t, upgrade(""), "")
	d.expect(t, model.Request{Action: model.Upgrade, Package: "app", Revision: "x2"}, "revert x2")
	d.expect(t, model.Request{Action: model.Upgrade, Package: "app", Revision: "x9"}, "not-found: x9")
	d.expect(t, model.Request{Action: model.Upgrade, Package: "app", File: "other"}, "not-found: other")
}

func TestVersionsThatSayNothingGoByArrivalOrRevision(t *testing.T) {
	d := newDevice()
	d.install(d.offer("app", "f00dfee", 0))
	d.offer("app", "0badf00", 0)
	d.expect(t, upgrade(""), "upgrade app.2")

	d = newDevice()
	d.install(d.offer("app", "9", 41))
	d.offer("app", "10", 40)
	d.expect(t, upgrade(""), "upgrade")
	d.offer("app", "9", 42)
	d.expect(t, upgrade(""), "upgrade app.3")
	d.Updates["app"] = engine.Listing{Version: "8", Revision: "43"}
	d.expect(t, upgrade(""), "upgrade")
}

func TestWhatWasUndoneIsAFileAndNotAVersion(t *testing.T) {
	d := newDevice()
	d.install(d.offer("app", "1", 0))
	bad, choice := d.offer("app", "2", 0), d.Choices["app"]
	choice.Reject(view.FileIdentities(&bad)...)
	d.Choices["app"] = choice
	turn := func() string {
		d.Merge()
		return Turn(d.Packages["app"], false).Status
	}
	if before := turn(); before != Skipped {
		t.Errorf("the undone file is %s", before)
	}
	d.offer("app", "2", 0)
	if after := turn(); after != Waiting {
		t.Errorf("the mended file is %s", after)
	}
}

func TestASnapKeepsItsSource(t *testing.T) {
	for _, revision := range []int{0, 8} {
		d := newDevice()
		d.install(d.offer("app", "1", 7)).Channel = "latest/stable"
		d.offer("app", "2", revision)
		d.expect(t, upgrade(""), "upgrade")
		if p := d.Packages["app"]; p.UpdateAvailable || !strings.Contains(p.UpdateBlocked, "came from the Snap Store") {
			t.Errorf("the package is %+v", p)
		}
		d.expect(t, upgrade("2"), "upgrade app.2")
	}
}

func TestAnEpochThatCannotReadTheDataIsPassedOver(t *testing.T) {
	d := newDevice()
	d.install(d.offer("app", "1", 0))
	epoch := func(read ...uint32) func(*catalog.Entry) {
		return func(file *catalog.Entry) { file.Info.Epoch = snapfile.Epoch{Read: read, Write: []uint32{1}} }
	}
	d.offer("app", "2", 0, epoch(0, 1))
	d.offer("app", "3", 0, epoch(1))
	d.expect(t, upgrade(""), "upgrade app.2")
	d.expect(t, upgrade("3"), "conflict: epoch")
}

func plugs(providers ...string) func(*catalog.Entry) {
	return func(file *catalog.Entry) {
		file.Info.ContentSlots = []snapfile.ContentSlot{{Name: "out", Content: file.Info.Name}}
		for _, provider := range providers {
			file.Info.ContentPlugs = append(file.Info.ContentPlugs, snapfile.ContentPlug{Name: provider, Content: provider, DefaultProvider: provider})
		}
	}
}

func TestWhatAFileNeedsComesFirstOrIsNamedAtOnce(t *testing.T) {
	d := newDevice()
	d.offer("app", "1", 0, plugs("frame", "fonts"), func(file *catalog.Entry) { file.MissingComponents = []string{"voice"} })
	d.offer("frame", "1", 0, plugs("mesa", "app"), func(file *catalog.Entry) { file.Info.Base = "core99" })
	d.expect(t, install, "missing-base: core99…mesa…fonts…app+voice…does not answer")

	d.Catalog["app"][0].MissingComponents, d.Catalog["app"][0].Components = nil, []catalog.Component{{Path: "voice.comp"}}
	d.offer("core99", "1", 0, func(file *catalog.Entry) { file.Info.Type, file.Info.Base = "base", "" })
	d.Store["mesa"] = Lookup{Listing: &engine.Listing{}}
	d.Wiring.Content = []engine.ContentSlot{{Snap: "other-fonts", Name: "out", Content: "fonts"}}
	d.expect(t, install, "install core99.1, install frame.1, install app.1 voice.comp, connect app:out, restart, connect frame:out, restart")
}

func TestSnapdConnectsSignedSnapsItself(t *testing.T) {
	d := newDevice()
	d.offer("app", "1", 3, plugs("frame"))
	d.offer("frame", "1", 4, plugs())
	d.expect(t, install, "install frame.1, install app.1")
}

func TestRemovals(t *testing.T) {
	d := newDevice()
	d.install(d.offer("app", "1", 0)).Disabled = true
	remove := model.Request{Action: model.Remove, Package: "app"}
	d.Wiring.Connections = []engine.Connection{{Snap: "kiosk", Provider: "app"}, {Snap: "frame", Provider: "app"}}
	d.expect(t, remove, "in-use: frame and kiosk")
	remove.Force, d.SavesOnRemove = true, false
	d.expect(t, remove, "save, remove")

	delete(d.Installed, "app")
	d.expect(t, model.Request{Action: model.Remove, Package: "app", Purge: true}, "not-found: not installed")
	d.Snapshots = []engine.Snapshot{{ID: 4, Version: "1"}, {InPlace: true}}
	d.expect(t, model.Request{Action: model.Remove, Package: "app", Purge: true}, "forget, remove")
	d.expect(t, model.Request{Action: model.Restore, Package: "app", Snapshot: 4}, "install app.1, restore, restart")
}

func TestChannelsAreResolvedAsSnapdDoes(t *testing.T) {
	listing := engine.Listing{Name: "app", DefaultTrack: "2", Channels: []engine.Channel{
		{Name: "2/stable", Version: "2.0"}, {Name: "2/beta", Version: "2.1"}, {Name: "latest/stable", Version: "9"}, {Name: "1/stable", Version: "1.0"},
	}}
	for _, c := range [][3]string{
		{"", "stable", "2.0"}, {"", "edge", "2.1"}, {"", "candidate", "2.0"}, {"", "latest", "9"}, {"", "1", "1.0"}, {"", "3/stable", ""},
		{"", "stable/fix", ""}, {"1/stable", "edge", "1.0"}, {"latest/stable", "beta", "9"}, {"1/stable", "2/beta", "2.1"},
	} {
		if got := resolveChannel(listing, c[0], c[1]).Version; got != c[2] {
			t.Errorf("%q on %q gives %q, want %q", c[1], c[0], got, c[2])
		}
	}
	d := newDevice()
	listing.Name = "app_two"
	d.Store["app_two"] = Lookup{Listing: &listing}
	d.expect(t, model.Request{Action: model.Install, Package: "app_two", Channel: "beta"}, "install 2.1")
}

func TestConsentRoomAndServicesThatShipSwitchedOff(t *testing.T) {
	d := newDevice()
	file := d.offer("app", "1", 0, func(file *catalog.Entry) {
		file.Info.Confinement, file.Info.Apps = "devmode", []snapfile.App{{Name: "debug", InstallMode: "disable"}, {Name: "web"}}
	})
	d.expect(t, install, "needs-devmode: development mode")
	allowed := model.Request{Action: model.Install, Package: "app", Devmode: true}
	d.expect(t, allowed, "install app.1 devmode")
	d.Catalog["app"][0].Size = 1 << 60
	d.expect(t, allowed, "disk-full: remove something")

	d.install(file).Services = []string{"debug", "web"}
	d.expect(t, model.Request{Action: model.Start, Package: "app"}, "start web")
}
