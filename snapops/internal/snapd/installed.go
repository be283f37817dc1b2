package snapd

import (
	"cmp"
	"context"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// snapJSON is a snap as snapd describes it, installed or in the store.
type snapJSON struct {
	ID, Name, Title, Summary, Description string
	Version, Revision, Status             string
	Type, Base, Confinement, Icon         string
	Devmode                               bool
	Publisher                             struct {
		Username    string
		DisplayName string `json:"display-name"`
	}
	TrackingChannel string    `json:"tracking-channel"`
	InstallDate     time.Time `json:"install-date"`
	InstalledSize   int64     `json:"installed-size"`
	DownloadSize    int64     `json:"download-size"`
	Hold            time.Time
	Apps            []appJSON
	Health          struct {
		Revision, Status, Message string
		Timestamp                 time.Time
	}
	Components []struct{ Name, Revision string }
	Prices     map[string]float64
	Channels   map[string]engine.Channel
	Tracks     []string
}

type appJSON struct {
	Name, Daemon    string
	Scope           string `json:"daemon-scope"`
	Enabled, Active bool
	Activators      []struct{ Type engine.Activation }
}

// Installed lists every installed snap.
func (e *Engine) Installed(ctx context.Context) ([]engine.Snap, error) {
	var revisions []snapJSON
	if err := e.get(ctx, "/v2/snaps?select=all", &revisions); err != nil {
		return nil, err
	}
	kept := map[string][]engine.Revision{}
	for _, one := range revisions {
		kept[one.Name] = append(kept[one.Name], engine.Revision{Revision: one.Revision, Version: one.Version, Size: one.InstalledSize})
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
		Version: s.Version, Revision: s.Revision, Type: s.Type, Base: s.Base, Confinement: s.Confinement, Devmode: s.Devmode,
		Publisher: s.Publisher.Username, Vendor: s.vendor(), Channel: s.TrackingChannel,
		Unsigned: s.ID == "", Disabled: s.Status != "active", HeldUntil: s.Hold,
		InstalledAt: s.InstallDate, Size: s.InstalledSize, Kept: kept, Dir: mountPoint(s.Name, s.Revision),
		Startup: map[string]engine.Startup{}, Report: s.report(),
	}
	// Services run as root, whose home holds their $SNAP_USER_DATA.
	for _, parent := range []string{"/var/snap", "/root/snap"} {
		snap.DataDirs = append(snap.DataDirs, filepath.Join(parent, s.Name, s.Revision))
		snap.CommonDirs = append(snap.CommonDirs, filepath.Join(parent, s.Name, "common"))
	}
	// snapd writes "forever" as the longest duration that it can hold, some 290 years.
	if s.Hold.After(time.Now().AddDate(100, 0, 0)) {
		snap.HeldUntil = engine.Forever
	}
	for _, app := range s.Apps {
		if app.Daemon != "" {
			snap.Services = append(snap.Services, app.Name)
			snap.Startup[app.Name] = engine.Startup{Activation: app.activation(), Enabled: app.Enabled}
		}
	}
	slices.Sort(snap.Services)
	return snap
}

func (a appJSON) activation() engine.Activation {
	switch {
	case a.Scope == "user":
		return engine.ByLogin
	case len(a.Activators) > 0:
		return a.Activators[0].Type
	case a.Daemon == "oneshot":
		return engine.Oneshot
	}
	return ""
}

// report leaves out what another revision said, which snapd goes on showing. It
// records no revision for a report from a service, so that goes by its time.
func (s snapJSON) report() engine.Report {
	current := s.Health.Revision == s.Revision || s.Health.Revision == "unset" && !s.Health.Timestamp.Before(s.InstallDate)
	if !current || s.Health.Status == "unknown" {
		return engine.Report{}
	}
	return engine.Report{Status: s.Health.Status, Message: s.Health.Message}
}

func (s snapJSON) vendor() string { return cmp.Or(s.Publisher.DisplayName, s.Publisher.Username) }

func mountPoint(name, revision string) string {
	dir := filepath.Join("/snap", name, revision)
	if _, err := os.Stat(dir); err != nil {
		return filepath.Join("/var/lib/snapd", dir) // As on Fedora and Arch.
	}
	return dir
}

// filesDir has snapd's copies of what it installed.
const filesDir = "/var/lib/snapd/snaps"

// Digest reads snapd's copy of the file. A confined webdm has to ask for it, and gets only the current revision's.
func (e *Engine) Digest(ctx context.Context, snap engine.Snap, revision string) (string, error) {
	digest, err := digestOf(ctx, filepath.Join(filesDir, snap.Name+"_"+revision+".snap"))
	if err == nil || revision != snap.Revision {
		return digest, err
	}
	response, err := e.send(ctx, http.MethodGet, snapPath(snap.Name)+"/file", "", nil)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	return snapfile.Digest(ctx, response.Body)
}

func digestOf(ctx context.Context, path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return snapfile.Digest(ctx, file)
}
