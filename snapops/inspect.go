package snapops

import (
	"context"
	"encoding/json"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// Plug is a permission that a snap asks for. Slots are written "snap:slot".
type Plug struct {
	Name      string `json:"name"`
	Interface string `json:"interface"`
	// Connected lists the slots that it is connected to, and Slots all that would fit.
	Connected []string `json:"connected"`
	Slots     []string `json:"slots"`
}

// Snapshot is a saved copy of a snap's data and settings.
type Snapshot struct {
	ID      uint64    `json:"id"`
	Time    time.Time `json:"time"`
	Version string    `json:"version"`
	Size    int64     `json:"size"`
	// Automatic is set on one made by a removal, which expires.
	Automatic bool   `json:"automatic,omitempty"`
	Package   string `json:"package"`
	// Reason says why webdm made it, if nobody asked for it.
	Reason string `json:"reason,omitempty"`
}

// Channel is a line of releases in the store.
type Channel struct {
	Name        string `json:"name"`
	Version     string `json:"version"`
	Confinement string `json:"confinement"`
}

// LogLine is one line that a service wrote.
type LogLine struct {
	Time    time.Time `json:"time"`
	Service string    `json:"service"`
	Message string    `json:"message"`
}

// LogQuery selects log lines.
type LogQuery struct {
	// Service is empty for all of the snap's.
	Service string
	Lines   int
	Follow  bool
}

func convert[From, To any](items []From, each func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = each(item)
	}
	return converted
}

// Logs emits an installed snap's last log lines, oldest first, and with Follow goes on until ctx ends.
func (m *Manager) Logs(ctx context.Context, name string, query LogQuery, emit func(LogLine) error) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	service, err := snap.Service(query.Service)
	if err != nil {
		return err
	}
	err = m.engine.Logs(ctx, engine.LogQuery{Snap: snap.Name, Service: service, Lines: query.Lines, Follow: query.Follow},
		func(line engine.LogLine) error { return emit(LogLine(line)) })
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return m.engineFailed(err)
}

func (m *Manager) engineFailed(err error) error { return model.EngineFailed(m.engine.Name(), err) }

func (m *Manager) inspect(ctx context.Context, what, name string) (engine.Inspector, *view.Snap, error) {
	inspector, has := m.engine.(engine.Inspector)
	if !has {
		return nil, nil, model.Unsupported(m.engine.Name(), what)
	}
	snap, err := m.findInstalled(ctx, name)
	return inspector, snap, err
}

// Settings gives an installed snap's options.
func (m *Manager) Settings(ctx context.Context, name string) (map[string]json.RawMessage, error) {
	inspector, snap, err := m.inspect(ctx, "settings", name)
	if err != nil {
		return nil, err
	}
	settings, err := inspector.Settings(ctx, snap.Name)
	return settings, m.engineFailed(err)
}

// Plugs lists an installed snap's plugs, connected or not.
func (m *Manager) Plugs(ctx context.Context, name string) ([]Plug, error) {
	inspector, snap, err := m.inspect(ctx, "interfaces", name)
	if err != nil {
		return nil, err
	}
	plugs, err := inspector.Plugs(ctx, snap.Name)
	return convert(plugs, func(plug engine.Plug) Plug { return Plug(plug) }), m.engineFailed(err)
}

// Snapshots lists a snap's snapshots, or every snap's for an empty name, newest first. They outlast
// a removal. The data that a removal left in place is listed with the ID 0.
func (m *Manager) Snapshots(ctx context.Context, name string) ([]Snapshot, error) {
	snapshotter, has := m.engine.(engine.Snapshotter)
	if !has {
		return nil, model.Unsupported(m.engine.Name(), "snapshots")
	}
	snapshots, err := snapshotter.Snapshots(ctx, model.ParseName(name).Snap)
	return convert(snapshots, func(s engine.Snapshot) Snapshot {
		reason := m.choices.All()[s.Snap].Reason(s.ID, s.Time)
		if s.InPlace {
			reason = "Left when the snap was removed, for its next install"
		}
		return Snapshot{ID: s.ID, Time: s.Time, Version: s.Version, Size: s.Size, Automatic: s.Automatic, Package: s.Snap, Reason: reason}
	}), m.engineFailed(err)
}

// Channels lists a snap's channels in the store. A snap that the store does not know has none.
func (m *Manager) Channels(ctx context.Context, name string) ([]Channel, error) {
	if m.view.Store == nil {
		return nil, model.Unsupported(m.engine.Name(), "channels")
	}
	p, err := m.find(ctx, name)
	if err != nil {
		return nil, err
	}
	listing, err := m.view.Store.Lookup(ctx, p.Name)
	if listing == nil {
		return []Channel{}, err
	}
	return convert(listing.Channels, func(c engine.Channel) Channel {
		return Channel{Name: c.Name, Version: c.Version, Confinement: c.Confinement}
	}), nil
}

// Icon reads the picture that a Package's Icon calls /icons/ID.
func (m *Manager) Icon(id string) ([]byte, error) { return m.view.Icon(id) }
