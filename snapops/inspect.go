package snapops

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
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
	Automatic bool `json:"automatic,omitempty"`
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
	service, err := snap.service(query.Service)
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

// service checks a service's name as someone typed it. An empty one stands for all.
func (s *installedSnap) service(typed string) (string, error) {
	name := strings.TrimPrefix(strings.TrimSpace(typed), s.Name+".")
	if len(s.Services) == 0 {
		return "", refuse(KindInvalid, "%s has no services", s.Name)
	}
	if name == "" {
		return "", nil
	}
	if i := slices.IndexFunc(s.Services, func(known string) bool { return strings.EqualFold(known, name) }); i >= 0 && !slices.Contains(s.Services, name) {
		name = s.Services[i]
	}
	if !slices.Contains(s.Services, name) {
		return "", refuse(KindNotFound, "%s has no service %q: it has %s", s.Name, typed, strings.Join(s.Services, ", "))
	}
	return name, nil
}

func (m *Manager) inspector(what string) (engine.Inspector, error) {
	if inspector, has := m.engine.(engine.Inspector); has {
		return inspector, nil
	}
	return nil, m.unsupported(what)
}

// Settings gives an installed snap's options.
func (m *Manager) Settings(ctx context.Context, name string) (map[string]json.RawMessage, error) {
	inspector, err := m.inspector("settings")
	if err != nil {
		return nil, err
	}
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return nil, err
	}
	settings, err := inspector.Settings(ctx, snap.Name)
	return settings, m.engineFailed(err)
}

// Plugs lists an installed snap's plugs, connected or not.
func (m *Manager) Plugs(ctx context.Context, name string) ([]Plug, error) {
	inspector, err := m.inspector("interfaces")
	if err != nil {
		return nil, err
	}
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return nil, err
	}
	plugs, err := inspector.Plugs(ctx, snap.Name)
	return convert(plugs, func(plug engine.Plug) Plug { return Plug(plug) }), m.engineFailed(err)
}

// Snapshots lists a snap's snapshots, newest first. They outlast its removal.
func (m *Manager) Snapshots(ctx context.Context, name string) ([]Snapshot, error) {
	inspector, err := m.inspector("snapshots")
	if err != nil {
		return nil, err
	}
	snapshots, err := inspector.Snapshots(ctx, parseName(name).name)
	return convert(snapshots, func(snapshot engine.Snapshot) Snapshot {
		return Snapshot{ID: snapshot.ID, Time: snapshot.Time, Version: snapshot.Version, Size: snapshot.Size, Automatic: snapshot.Automatic}
	}), m.engineFailed(err)
}

// Channels lists a snap's channels in the store. A snap that the store does not know has none.
func (m *Manager) Channels(ctx context.Context, name string) ([]Channel, error) {
	if m.store == nil {
		return nil, m.unsupported("channels")
	}
	p, err := m.find(ctx, name, changePatience)
	if err != nil {
		return nil, err
	}
	listing, err := m.store.lookup(ctx, p.Name, changePatience)
	if listing == nil {
		return []Channel{}, err
	}
	return convert(listing.Channels, func(channel engine.Channel) Channel { return Channel(channel) }), nil
}
