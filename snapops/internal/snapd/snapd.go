// Package snapd is the engine that leaves the work to snapd, over its REST API.
package snapd

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd"
)

// Socket is where snapd listens.
const Socket = "/run/snapd.socket"

// Engine implements engine.Engine, engine.Store and engine.Inspector.
type Engine struct {
	*client
	units *systemd.Client
	// blocked tells Watch that a change which it may not have announced is in the way.
	blocked chan struct{}
	// open ends with Close.
	open  context.Context
	close context.CancelFunc
}

// New makes an engine that connects when it is first used.
func New(socket string) *Engine {
	open, stop := context.WithCancel(context.Background())
	return &Engine{client: newClient(socket), units: systemd.New(), blocked: make(chan struct{}, 1), open: open, close: stop}
}

// Name is "snapd".
func (e *Engine) Name() string { return "snapd" }

// Close drops the connections.
func (e *Engine) Close() error {
	e.close()
	e.http.CloseIdleConnections()
	return e.units.Close()
}

// snapJSON is a snap as snapd describes it, installed or in the store.
type snapJSON struct {
	ID, Name, Title, Summary, Description string
	Version, Revision, Status             string
	Type, Base, Confinement, Icon         string
	Publisher                             struct {
		Username    string
		DisplayName string `json:"display-name"`
	}
	TrackingChannel string    `json:"tracking-channel"`
	InstallDate     time.Time `json:"install-date"`
	InstalledSize   int64     `json:"installed-size"`
	DownloadSize    int64     `json:"download-size"`
	Hold            time.Time
	Apps            []struct{ Name, Daemon string }
	Prices          map[string]float64
	Channels        map[string]engine.Channel
}

// Installed lists every installed snap.
func (e *Engine) Installed(ctx context.Context) ([]engine.Snap, error) {
	var revisions []snapJSON
	if err := e.get(ctx, "/v2/snaps?select=all", &revisions); err != nil {
		return nil, err
	}
	kept := map[string][]engine.Revision{}
	for _, one := range revisions {
		kept[one.Name] = append(kept[one.Name], engine.Revision{Revision: one.Revision, Version: one.Version})
	}
	current := slices.DeleteFunc(revisions, func(one snapJSON) bool { return one.Status != "active" })
	if len(current) < len(kept) {
		// Only the plain list tells which revision of a disabled snap is the current one.
		current = nil
		if err := e.get(ctx, "/v2/snaps", &current); err != nil {
			return nil, err
		}
	}
	snaps := make([]engine.Snap, len(current))
	for i, one := range current {
		snaps[i] = one.installed(kept[one.Name])
	}
	return snaps, nil
}

func (s snapJSON) installed(kept []engine.Revision) engine.Snap {
	snap := engine.Snap{
		Name: s.Name, Title: s.Title, Summary: s.Summary, Description: s.Description,
		Version: s.Version, Revision: s.Revision, Type: s.Type, Base: s.Base, Confinement: s.Confinement,
		Publisher: s.Publisher.Username, Vendor: s.vendor(), Channel: s.TrackingChannel,
		Unsigned: s.ID == "", Disabled: s.Status != "active", HeldUntil: s.Hold,
		InstalledAt: s.InstallDate, Size: s.InstalledSize, Kept: kept, Dir: mountPoint(s.Name, s.Revision),
	}
	// snapd writes "forever" as the longest duration that it can hold, some 290 years.
	if s.Hold.After(time.Now().AddDate(100, 0, 0)) {
		snap.HeldUntil = engine.Forever
	}
	for _, app := range s.Apps {
		if app.Daemon != "" {
			snap.Services = append(snap.Services, app.Name)
		}
	}
	slices.Sort(snap.Services)
	return snap
}

func (s snapJSON) vendor() string { return cmp.Or(s.Publisher.DisplayName, s.Publisher.Username) }

func mountPoint(name, revision string) string {
	dir := filepath.Join("/snap", name, revision)
	if _, err := os.Stat(dir); err != nil {
		return filepath.Join("/var/lib/snapd", dir) // As on Fedora and Arch.
	}
	return dir
}

// Services asks systemd, since snapd shows a service in a crash loop as active.
func (e *Engine) Services(ctx context.Context, snap engine.Snap) ([]engine.ServiceState, error) {
	var states []engine.ServiceState
	for _, name := range snap.Services {
		state, err := e.units.State(ctx, "snap."+snap.Name+"."+name+".service")
		if err != nil {
			return e.roughServices(ctx, snap)
		}
		state.Name = name
		states = append(states, state)
	}
	return states, nil
}

// roughServices is for when systemd cannot be asked, as in a snap without system-observe.
func (e *Engine) roughServices(ctx context.Context, snap engine.Snap) ([]engine.ServiceState, error) {
	var apps []struct {
		Name   string
		Active bool
	}
	err := e.get(ctx, "/v2/apps?select=service&names="+url.QueryEscape(snap.Name), &apps)
	states := make([]engine.ServiceState, len(apps))
	for i, app := range apps {
		states[i] = engine.ServiceState{Name: app.Name, State: engine.StateStopped}
		if app.Active {
			states[i].State = engine.StateRunning
		}
	}
	return states, err
}

// Logs reads the journal through snapd, which a confined webdm could not open itself.
func (e *Engine) Logs(ctx context.Context, query engine.LogQuery, emit func(engine.LogLine) error) error {
	parameters := url.Values{"names": {appName(query.Snap, query.Service)}, "n": {strconv.Itoa(query.Lines)}, "follow": {strconv.FormatBool(query.Follow)}}
	response, err := e.send(ctx, http.MethodGet, "/v2/logs?"+parameters.Encode(), "", nil)
	if err != nil {
		return translate(err)
	}
	defer response.Body.Close()
	records := bufio.NewScanner(response.Body)
	records.Buffer(nil, 1<<20)
	for records.Scan() {
		var record struct {
			Timestamp    time.Time
			Message, SID string
		}
		if json.Unmarshal(bytes.TrimLeft(records.Bytes(), "\x1e"), &record) != nil || record.Timestamp.IsZero() {
			continue
		}
		service := strings.TrimPrefix(record.SID, query.Snap+".")
		if err := emit(engine.LogLine{Time: record.Timestamp, Service: service, Message: record.Message}); err != nil {
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return records.Err()
}

func appName(snap, service string) string {
	if service == "" {
		return snap
	}
	return snap + "." + service
}
