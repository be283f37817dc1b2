package plan

import (
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

func TestWhatACleanUpTakesAndSpares(t *testing.T) {
	rollBack := func(_ *device, snap *view.Snap, _ *model.Package) { snap.Revision, snap.Version = "x1", "1" }
	rollBackAndSave := func(label choices.Label) func(*device, *view.Snap, *model.Package) {
		return func(d *device, snap *view.Snap, p *model.Package) {
			rollBack(d, snap, p)
			choice := d.Choices["app"]
			choice.Snapshots = map[uint64]choices.Label{7: label}
			d.Choices["app"], d.Snapshots = choice, []engine.Snapshot{{ID: 7, Snap: "app"}}
		}
	}
	for what, c := range map[string]struct {
		change func(*device, *view.Snap, *model.Package)
		want   string
	}{
		"an upgrade that is over": {func(*device, *view.Snap, *model.Package) {}, "revision x1, file app.1"},
		"on probation":            {func(d *device, _ *view.Snap, p *model.Package) { p.ProbationUntil = d.clock }, ""},
		"in a job":                {func(_ *device, _ *view.Snap, p *model.Package) { p.Job = "1" }, ""},
		"failing":                 {func(_ *device, _ *view.Snap, p *model.Package) { p.Health.State = model.HealthFailing }, ""},
		"a base":                  {func(_ *device, snap *view.Snap, _ *model.Package) { snap.Type = "base" }, "file app.1"},
		"removed":                 {func(d *device, _ *view.Snap, _ *model.Package) { delete(d.Installed, "app") }, "file app.2, file app.1"},
		"rolled back, with the only copy of its later data":     {rollBack, ""},
		"rolled back, with that data in a snapshot":             {rollBackAndSave(choices.Label{Left: "x2"}), "revision x2"},
		"rolled back, having written nothing":                   {rollBackAndSave(choices.Label{Left: "x2", Spare: true}), "revision x2, snapshot 7"},
		"with another snapshot that has been given the same ID": {rollBackAndSave(choices.Label{Left: "x2", Spare: true, Time: time.Unix(1, 0)}), ""},
	} {
		d, p := newDevice(), model.Package{Name: "app"}
		d.install(d.offer("app", "1", 0))
		snap := d.install(d.offer("app", "2", 0))
		d.offer("app", "3", 0)
		c.change(d, snap, &p)
		d.Sorted, d.Packages = []model.Package{p}, map[string]model.Package{"app": p}
		var got []string
		for _, left := range Leftovers(d.World) {
			got = append(got, left.Kind+" "+left.Name)
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: the leftovers are %q, want %q", what, got, c.want)
		}
	}
}
