package snapd

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
)

// Settings gives a snap's options: those with the keys, or else all.
func (e *Engine) Settings(ctx context.Context, snap string, keys ...string) (map[string]json.RawMessage, error) {
	settings, path := map[string]json.RawMessage{}, snapPath(snap)+"/conf"
	if len(keys) > 0 {
		path += "?keys=" + strings.Join(keys, ",")
	}
	if err := e.get(ctx, path, &settings); err != nil && kindOf(err) != "option-not-found" {
		return nil, err
	}
	return settings, nil
}

// Plugs lists a snap's plugs, connected or not.
func (e *Engine) Plugs(ctx context.Context, snap string) ([]engine.Plug, error) {
	type slot struct{ Snap, Slot, Interface string }
	var all struct {
		Plugs []struct {
			Snap, Plug, Interface string
			Connections           []slot
		}
		Slots []slot
	}
	if err := e.get(ctx, "/v2/connections?select=all", &all); err != nil {
		return nil, err
	}
	plugs := []engine.Plug{}
	for _, found := range all.Plugs {
		if found.Snap != snap {
			continue
		}
		plug := engine.Plug{Name: found.Plug, Interface: found.Interface, Connected: []string{}, Slots: []string{}}
		for _, connected := range found.Connections {
			plug.Connected = append(plug.Connected, connected.Snap+":"+connected.Slot)
		}
		for _, offered := range all.Slots {
			if offered.Interface == plug.Interface {
				plug.Slots = append(plug.Slots, offered.Snap+":"+offered.Slot)
			}
		}
		plugs = append(plugs, plug)
	}
	return plugs, nil
}

// Wiring leaves out the system's slots, which every snap plugs into.
func (e *Engine) Wiring(ctx context.Context) (wiring engine.Wiring, err error) {
	var all struct {
		Established []struct {
			Plug      struct{ Snap, Plug string }
			Slot      struct{ Snap string }
			Interface string
		}
		Slots []struct {
			Snap, Slot, Interface string
			Attrs                 struct{ Content any }
		}
	}
	err = e.get(ctx, "/v2/connections?select=all", &all)
	for _, joined := range all.Established {
		if provider := joined.Slot.Snap; provider != joined.Plug.Snap && !slices.Contains([]string{"snapd", "core", "system"}, provider) {
			wiring.Connections = append(wiring.Connections,
				engine.Connection{Snap: joined.Plug.Snap, Plug: joined.Plug.Plug, Provider: provider, Interface: joined.Interface})
		}
	}
	for _, slot := range all.Slots {
		if tag, _ := slot.Attrs.Content.(string); slot.Interface == "content" {
			wiring.Content = append(wiring.Content, engine.ContentSlot{Snap: slot.Snap, Name: slot.Slot, Content: cmp.Or(tag, slot.Slot)})
		}
	}
	return wiring, err
}

// Report has to be asked for, since snapd announces none.
func (e *Engine) Report(ctx context.Context, snap string) (engine.Report, error) {
	var described snapJSON
	err := e.get(ctx, snapPath(snap), &described)
	return described.report(), err
}

// Snapshots lists those of one snap or of all, newest first.
func (e *Engine) Snapshots(ctx context.Context, snap string) ([]engine.Snapshot, error) {
	var sets []struct {
		ID        uint64
		Snapshots []struct {
			Time                    time.Time
			Snap, Version, Revision string
			Size                    int64
			Auto                    bool
		}
	}
	err := e.get(ctx, "/v2/snapshots?snaps="+url.QueryEscape(snap), &sets)
	snapshots := []engine.Snapshot{}
	for _, set := range slices.Backward(sets) {
		for _, one := range set.Snapshots {
			snapshots = append(snapshots, engine.Snapshot{
				ID: set.ID, Time: one.Time, Snap: one.Snap, Version: one.Version, Revision: one.Revision, Size: one.Size, Automatic: one.Auto,
			})
		}
	}
	return snapshots, err
}

// SavesOnRemove follows snapd's own rule: a system option decides, and without it Ubuntu Core does not save.
func (e *Engine) SavesOnRemove(ctx context.Context) (bool, error) {
	const option = "snapshots.automatic.retention"
	var options map[string]any
	err := e.get(ctx, "/v2/snaps/system/conf?keys="+option, &options)
	if kindOf(err) != "option-not-found" {
		return options[option] != "no", err
	}
	var system struct {
		OnClassic bool `json:"on-classic"`
	}
	err = e.get(ctx, "/v2/system-info", &system)
	return system.OnClassic, err
}
