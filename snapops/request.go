package snapops

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
)

// Action is what a Request asks for.
type Action string

// The actions. Each comment names the fields of a Request that it reads.
const (
	// Install reads Version, Channel and Classic.
	Install Action = "install"
	// Upgrade reads the same. An older Version is a rollback.
	Upgrade Action = "upgrade"
	// UpgradeAll names no package.
	UpgradeAll Action = "upgrade-all"
	// Remove reads Purge.
	Remove  Action = "remove"
	Enable  Action = "enable"
	Disable Action = "disable"
	// Hold reads Until.
	Hold   Action = "hold"
	Unhold Action = "unhold"
	// Switch reads Channel, and does not upgrade.
	Switch Action = "switch"
	// Start, Stop and Restart read Service.
	Start   Action = "start"
	Stop    Action = "stop"
	Restart Action = "restart"
	// Configure reads Settings.
	Configure Action = "configure"
	// Connect and Disconnect read Plug and Slot.
	Connect    Action = "connect"
	Disconnect Action = "disconnect"
	// Save makes a snapshot; Restore and Forget read Snapshot.
	Save    Action = "save"
	Restore Action = "restore"
	Forget  Action = "forget"

	revert Action = "revert"
)

// Request asks for a change. Its JSON is the body of the API's requests.
type Request struct {
	Action  Action `json:"-"`
	Package string `json:"-"`
	// By names who asks.
	By string `json:"-"`

	// Version is empty for the newest.
	Version string `json:"version,omitempty"`
	Channel string `json:"channel,omitempty"`
	// Classic consents to a snap that has no confinement.
	Classic bool `json:"classic,omitempty"`
	// Purge deletes the snap's data too.
	Purge bool `json:"purge,omitempty"`
	// Until is zero for a hold with no end.
	Until time.Time `json:"until,omitzero"`
	// Service is empty for all of the snap's.
	Service string `json:"service,omitempty"`
	// Settings maps options to JSON values; null unsets one.
	Settings map[string]json.RawMessage `json:"-"`
	// Slot is "snap:slot", or empty for the system's.
	Plug     string `json:"plug,omitempty"`
	Slot     string `json:"slot,omitempty"`
	Snapshot uint64 `json:"-"`
}

var channelPattern = regexp.MustCompile(`^[a-zA-Z0-9][a-zA-Z0-9._/-]*$`)

// Do starts a job, or refuses with an *Error. ctx covers the checks, not the job.
func (m *Manager) Do(ctx context.Context, request Request) (Job, error) {
	request.Version, request.Channel = strings.TrimSpace(request.Version), strings.TrimSpace(request.Channel)
	if request.Channel != "" && (len(request.Channel) > 128 || !channelPattern.MatchString(request.Channel)) {
		return Job{}, refuse(KindInvalid, "%q is not a channel: use one such as stable or 2.0/edge", request.Channel)
	}
	if m.store == nil && (request.Channel != "" || request.Action == Switch) {
		return Job{}, m.unsupported("channels")
	}
	name := parseName(request.Package).name
	if name == "" != (request.Action == UpgradeAll) {
		return Job{}, refuse(KindNotFound, "there is no package %q: name one", request.Package)
	}
	for {
		if err := m.checkFree(name); err != nil {
			return Job{}, err
		}
		planned := m.installedSnaps()[name]
		r, err := m.plan(ctx, request)
		if err != nil {
			return Job{}, err
		}
		r.By = request.By
		if job, current, err := m.admitIfCurrent(r, planned); current {
			return job, err
		}
	}
}

// admitIfCurrent does nothing if the snap changed while the plan, which may wait for the store, was made.
func (m *Manager) admitIfCurrent(r record, planned *installedSnap) (_ Job, current bool, _ error) {
	m.admitting.Lock()
	defer m.admitting.Unlock()
	for _, step := range r.Steps {
		if !slices.Contains(r.Snaps, step.Snap) {
			r.Snaps = append(r.Snaps, step.Snap)
		}
	}
	if err := m.checkFree(append([]string{r.Package}, r.Snaps...)...); err != nil {
		return Job{}, true, err
	}
	if now := m.installedSnaps()[r.Package]; (now == nil) != (planned == nil) || now != nil && now.Revision != planned.Revision {
		return Job{}, false, nil
	}
	job, err := m.admit(r)
	return job, true, err
}

func (m *Manager) plan(ctx context.Context, request Request) (record, error) {
	switch request.Action {
	case UpgradeAll:
		return record{Job: Job{Kind: string(UpgradeAll), Summary: "Update all"}}, m.awaitLoaded(ctx)
	case Install:
		return m.planInstall(ctx, request)
	case Forget:
		name := parseName(request.Package).name
		op := engine.Op{Kind: engine.Forget, Snap: name, Snapshot: request.Snapshot}
		return newRecord(Forget, name, fmt.Sprintf("Delete snapshot %d of %s", op.Snapshot, name), op), m.checkSnapshot(ctx, op)
	}
	snap, err := m.findInstalled(ctx, request.Package)
	if err != nil {
		return record{}, err
	}
	switch request.Action {
	case Upgrade:
		return m.planUpgrade(ctx, request, snap)
	case Remove:
		return m.planRemove(ctx, request, snap)
	case Start, Stop, Restart:
		return planServices(request, snap)
	}
	op := engine.Op{Kind: engine.Kind(request.Action), Snap: snap.Name}
	summary, err := m.completeOp(ctx, request, snap, &op)
	r := newRecord(request.Action, snap.Name, summary, op)
	if request.Action == Restore && len(snap.Services) > 0 && !snap.Disabled {
		// Running services would go on with the data that was replaced.
		r.Steps = append(r.Steps, engine.Op{Kind: engine.Restart, Snap: snap.Name})
	}
	return r, err
}

func newRecord(action Action, name, summary string, steps ...engine.Op) record {
	return record{Job: Job{Kind: string(action), Package: name, Summary: summary}, Steps: steps}
}

// completeOp checks and fills in the one step of a simple action, and describes it.
func (m *Manager) completeOp(ctx context.Context, request Request, snap *installedSnap, op *engine.Op) (summary string, err error) {
	switch request.Action {
	case Enable, Disable:
		if snap.Disabled == (request.Action == Disable) {
			return "", refuse(KindConflict, "%s is already %sd", snap.Name, request.Action)
		}
		if request.Action == Disable {
			err = m.checkUnprotected(Disable, snap)
		}
		return capitalised(request.Action) + " " + snap.Name, err
	case Hold:
		if op.Until = request.Until; op.Until.IsZero() {
			op.Until = engine.Forever
		} else if op.Until.Before(time.Now()) {
			err = refuse(KindInvalid, "a hold cannot end in the past: the device's clock says %s", time.Now().Format(time.RFC3339))
		}
		return "Hold the updates of " + snap.Name, err
	case Unhold:
		return "Release the hold on " + snap.Name, nil
	case Switch:
		if op.Channel = request.Channel; op.Channel == "" {
			err = refuse(KindInvalid, "name a channel, such as stable")
		}
		return fmt.Sprintf("Switch %s to %s", snap.Name, op.Channel), err
	case Configure:
		if _, err = m.inspector("settings"); err == nil && len(request.Settings) == 0 {
			err = refuse(KindInvalid, "give at least one setting")
		}
		op.Settings = request.Settings
		return fmt.Sprintf("Set %.100s of %s", strings.Join(slices.Sorted(maps.Keys(op.Settings)), ", "), snap.Name), err
	case Connect, Disconnect:
		op.Plug, op.Slot = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(request.Plug)), snap.Name+":"), strings.TrimSpace(request.Slot)
		return fmt.Sprintf("%s %s:%s", capitalised(request.Action), snap.Name, op.Plug), m.checkPlug(ctx, *op)
	case Save:
		_, err = m.inspector("snapshots")
		return "Save a snapshot of " + snap.Name, err
	case Restore:
		op.Snapshot = request.Snapshot
		return fmt.Sprintf("Restore snapshot %d of %s", op.Snapshot, snap.Name), m.checkSnapshot(ctx, *op)
	}
	return "", refuse(KindInvalid, "there is no action %q", request.Action)
}

func capitalised(action Action) string {
	return strings.ToUpper(string(action[:1])) + string(action[1:])
}

func planServices(request Request, snap *installedSnap) (record, error) {
	service, err := snap.service(request.Service)
	switch {
	case err != nil:
	case snap.Disabled:
		err = refuse(KindConflict, "%s is disabled: enable it first", snap.Name)
	case snap.Name == selfName && request.Action == Stop:
		err = refuse(KindProtected, "cannot stop webdm, since nothing here could start it again")
	}
	summary := capitalised(request.Action) + " " + strings.TrimSuffix(snap.Name+"."+service, ".")
	return newRecord(request.Action, snap.Name, summary, engine.Op{Kind: engine.Kind(request.Action), Snap: snap.Name, Service: service}), err
}

func (m *Manager) checkPlug(ctx context.Context, op engine.Op) error {
	if op.Kind == engine.Disconnect && op.Snap == selfName && op.Plug == "snapd-control" {
		return refuse(KindProtected, "cannot disconnect webdm from snapd, since nothing here could connect it again")
	}
	plugs, err := m.Plugs(ctx, op.Snap)
	if err == nil && !slices.ContainsFunc(plugs, func(plug Plug) bool { return plug.Name == op.Plug }) {
		return refuse(KindNotFound, "%s has no plug %q: list its interfaces to see them", op.Snap, op.Plug)
	}
	return err
}

func (m *Manager) checkSnapshot(ctx context.Context, op engine.Op) error {
	snapshots, err := m.Snapshots(ctx, op.Snap)
	if err == nil && !slices.ContainsFunc(snapshots, func(snapshot Snapshot) bool { return snapshot.ID == op.Snapshot }) {
		return refuse(KindNotFound, "%s has no snapshot %d: list its snapshots to see them", op.Snap, op.Snapshot)
	}
	return err
}

func (m *Manager) checkUnprotected(action Action, snap *installedSnap) error {
	if reason := m.currentView().packages[snap.Name].Protected; reason != "" {
		return refuse(KindProtected, "cannot %s %s: %s", action, snap.Name, reason)
	}
	return nil
}

func (m *Manager) planRemove(ctx context.Context, request Request, snap *installedSnap) (record, error) {
	r := newRecord(Remove, snap.Name, "Remove "+snap.Name, engine.Op{Kind: engine.Remove, Snap: snap.Name, Purge: request.Purge})
	if err := m.checkUnprotected(Remove, snap); err != nil {
		return r, err
	}
	if request.Purge {
		r.Summary += " and its data"
	} else if inspector, has := m.engine.(engine.Inspector); has && snap.Type == "app" && !snap.Disabled {
		saves, err := inspector.SavesOnRemove(ctx)
		if !saves {
			r.Steps = slices.Insert(r.Steps, 0, engine.Op{Kind: engine.Save, Snap: snap.Name})
		}
		return r, m.engineFailed(err)
	}
	return r, nil
}
