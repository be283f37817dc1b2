package transfer

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/upgrade"
	"webdm/snapops/internal/view"
)

// restoring is one snap on its way back. Its Result says how far it is: waiting until its code
// and data are in place, and running until it has been started and judged.
type restoring struct {
	*Porter
	manifest
	job *jobs.Job
	dir string
}

// restoreAll starts no snap on its data until all are installed, since each may need the others.
func (p *Porter) restoreAll(j *jobs.Job) (string, error) {
	r := j.Read()
	staged := filepath.Join(p.dir, r.Parent)
	var snaps []*restoring
	for i, result := range r.Results {
		one := &restoring{Porter: p, job: j, dir: filepath.Join(staged, result.Package), manifest: manifest{Name: result.Package}}
		err := one.readManifest()
		if j.Show(70*i/len(r.Results), "Restoring "+one.Name); result.Status == plan.Waiting {
			if result = one.result(model.JobCancelled, nil); j.Context.Err() == nil || j.Began(one.Name, "install") || j.Began(one.Name, "stop") {
				result = one.put(err)
			}
			if p.life.Err() != nil {
				return "", p.life.Err()
			}
			j.SetResult(result)
		}
		if result.Status == model.JobRunning || result.Status == model.JobFailed && j.Began(one.Name, "stop") {
			snaps = append(snaps, one)
		}
	}
	for _, one := range snaps {
		one.connect()
	}
	for _, one := range snaps {
		one.start()
	}
	p.View.Reload()
	var proving sync.WaitGroup
	for _, one := range snaps {
		proving.Go(one.prove)
	}
	if proving.Wait(); p.life.Err() != nil {
		return "", p.life.Err()
	}
	_ = os.RemoveAll(staged) // The next start tries again.
	if j.Context.Err() != nil {
		return "", context.Cause(j.Context)
	}
	return summarise(j.Read().Results)
}

func summarise(results []model.Result) (string, error) {
	byStatus := map[string][]string{}
	for _, result := range results {
		byStatus[result.Status] = append(byStatus[result.Status], result.Package)
	}
	summary := fmt.Sprintf("%d restored", len(byStatus[model.JobDone]))
	if skipped := byStatus[plan.Skipped]; len(skipped) > 0 {
		summary += ", and " + strings.Join(skipped, ", ") + " skipped"
	}
	if failed := byStatus[model.JobFailed]; len(failed) > 0 {
		return "", fmt.Errorf("cannot bring back %s; %s", strings.Join(failed, ", "), summary)
	}
	return summary, nil
}

func (r *restoring) readManifest() error {
	file, err := os.Open(filepath.Join(r.dir, manifestFile))
	if err != nil {
		return err
	}
	defer file.Close()
	read, err := decodeManifest(file, r.Name)
	if err == nil {
		r.manifest = read
	}
	return err
}

func (r *restoring) result(status string, clauses []string) model.Result {
	return model.Result{Package: r.Name, Status: status, Message: strings.Join(slices.DeleteFunc(clauses, func(clause string) bool { return clause == "" }), "; ")}
}

func (r *restoring) snap() *view.Snap { return r.View.Installed()[r.Name] }

func (r *restoring) once(name string, op engine.Op) error {
	op.Snap, op.Patient = r.Name, true
	return r.job.Once(r.life, name, op)
}

func (r *restoring) files(extension string) []string {
	var found []string
	listing, _ := os.ReadDir(r.dir) // A snap without its file is refused by name.
	for _, file := range listing {
		if filepath.Ext(file.Name()) == extension {
			found = append(found, filepath.Join(r.dir, file.Name()))
		}
	}
	return found
}

// put brings the code and the data into place, and leaves the services off. The data of a snap that cannot run here is kept.
func (r *restoring) put(unreadable error) model.Result {
	info, err := r.readInfo()
	if err = cmp.Or(unreadable, err); err != nil {
		return r.result(model.JobFailed, []string{err.Error()})
	}
	dataOnly, abilities := r.job.Read().DataOnly, r.Engine.Abilities()
	status, replaced := plan.Skipped, ""
	switch before := r.snap(); {
	case r.Type != "app" && before != nil && !r.job.Began(r.Name, "install"):
		// Putting an older kernel, base or snapd under a running system is not worth its risk.
		return r.result(model.JobDone, []string{"the device keeps its own, version " + before.Version})
	case r.Type == "kernel" || r.Type == "gadget":
		err = errors.New("a " + r.Type + " comes with the device's image")
	case !abilities.WholeSystem && (r.Type != "app" || r.Name != info.Name):
		err = model.Unsupported(r.Engine.Name(), "use for it")
	case !dataOnly && info.CheckArch() != nil:
		err = info.CheckArch()
	default:
		status = model.JobFailed
		if replaced, err = r.saveReplaced(before); err == nil && !dataOnly {
			err = r.install(info)
		}
	}
	if err == nil && r.HasData {
		err = r.restoreData(info)
	}
	if err == nil {
		return r.result(model.JobRunning, []string{replaced})
	}
	kept := ""
	if r.HasData {
		if snapshot, err := r.importData(info); err == nil {
			kept = fmt.Sprintf("its data is kept in snapshot %d", snapshot.ID)
		} else {
			status, kept = model.JobFailed, "its data is only in the backup: "+err.Error()
		}
	}
	return r.result(status, []string{err.Error(), kept, replaced})
}

func (r *restoring) readInfo() (snapfile.Info, error) {
	images := r.files(".snap")
	if len(images) != 1 {
		return snapfile.Info{}, damaged("%s has no file", r.Name)
	}
	image, err := snapfile.Open(images[0])
	if err != nil {
		return snapfile.Info{}, err
	}
	defer image.Close()
	info, err := image.Info()
	if name, _ := snapfile.SplitInstance(r.Name); err == nil && info.Name != name {
		err = damaged("the file of %s holds %s", r.Name, info.Name)
	}
	return info, err
}

// saveReplaced keeps what a snap that is here already has written, and refuses to go on if it cannot.
func (r *restoring) saveReplaced(before *view.Snap) (string, error) {
	if before == nil || !upgrade.Savable(before) || r.job.Began(r.Name, "install") && !r.job.Began(r.Name, "save") {
		return "", nil
	}
	if id := r.job.Read().Snapshots[r.Name+" replaced"]; id != 0 {
		return fmt.Sprintf("the data that it had is in snapshot %d", id), nil
	}
	err := r.CheckRoomToSave(before)
	var saved engine.Snapshot
	if err == nil {
		saved, err = r.SaveRunning(r.job, before, choices.Label{Reason: "What it had before a backup was restored"})
	}
	if err != nil {
		return "", fmt.Errorf("it was left as it is, since its present data cannot be saved: %w", err)
	}
	r.remember("replaced", saved)
	return r.saveReplaced(before)
}

func (r *restoring) remember(which string, snapshot engine.Snapshot) {
	r.job.Commit(func(record *jobs.Record) {
		record.Snapshots = jobs.With(record.Snapshots, r.Name+" "+which, snapshot.ID)
	})
}

func (r *restoring) install(info snapfile.Info) error {
	op := engine.Op{
		Kind: engine.Install, File: r.files(".snap")[0], Components: r.files(".comp"), Assertions: r.files(".assert"), Classic: r.Classic, Devmode: r.Devmode,
	}
	op.Unsigned = len(op.Assertions) == 0
	content, err := os.Open(op.File)
	if err != nil {
		return err
	}
	defer content.Close()
	origin := choices.Origin{Version: info.Version}
	if origin.Digest, err = snapfile.Digest(r.life, content); err != nil {
		return err
	}
	if before := r.snap(); before != nil {
		op.Kind = engine.Upgrade
		if before.Disabled {
			err = r.once("wake", engine.Op{Kind: engine.Enable})
		}
		known, _ := r.View.Current().Origin(before, before.Revision)
		same := known.Digest == origin.Digest || !op.Unsigned && before.Revision == r.Revision
		if err != nil || same && !r.job.Began(r.Name, "install") {
			r.View.Reload()
			return err
		}
	}
	err = r.once("install", op)
	if r.View.Reload(); err == nil {
		r.View.RememberOrigin(r.Name, origin)
	}
	return err
}

// importData makes a snapshot of the staged data, unless it has.
func (r *restoring) importData(info snapfile.Info) (engine.Snapshot, error) {
	porter, err := r.porter(r.life)
	if err != nil {
		return engine.Snapshot{}, err
	}
	all, err := porter.Snapshots(r.life, r.Name)
	if i := slices.IndexFunc(all, func(s engine.Snapshot) bool { return !s.InPlace && s.ID == r.job.Read().Snapshots[r.Name+" imported"] }); i >= 0 {
		return all[i], nil
	}
	var data io.Reader = strings.NewReader("")
	if file, missing := os.Open(filepath.Join(r.dir, dataFile)); missing == nil {
		defer file.Close()
		data = file
	} else if !errors.Is(missing, os.ErrNotExist) {
		err = missing
	}
	if err == nil {
		err = porter.ImportSnapshot(r.life, engine.Foreign{
			Snap: r.Name, Version: info.Version, EpochReads: info.Epoch.Read, EpochWrites: info.Epoch.Write,
			Settings: r.Settings, Data: tar.NewReader(data), Scratch: r.dir,
		})
	}
	if err != nil {
		return engine.Snapshot{}, err
	}
	snapshot, err := r.LabelNewest(r.Name, choices.Label{Reason: "From a backup"})
	if err == nil {
		r.remember("imported", snapshot)
	}
	return snapshot, err
}

// restoreData switches the services off, so that not even a power cut starts them on half of it.
func (r *restoring) restoreData(info snapfile.Info) error {
	snap := r.snap()
	if snap == nil {
		return errors.New("it has just been removed")
	}
	if !r.job.Began(r.Name, "stop") {
		enabled := upgrade.ServicesWhere(snap, func(s engine.Startup) bool { return s.Enabled })
		r.job.Commit(func(record *jobs.Record) { record.Enabled = jobs.With(record.Enabled, r.Name, enabled) })
	}
	if r.job.Began(r.Name, "forget") {
		return nil // A kill came between that and the result.
	}
	snapshot, err := r.importData(info)
	if err == nil && !snap.Disabled {
		err = r.Control(r.job, r.Name, "stop", engine.Op{Kind: engine.Stop, Services: upgrade.ServicesWhere(snap, func(engine.Startup) bool { return true })})
	}
	if err == nil {
		err = r.once("restore", engine.Op{Kind: engine.Restore, Snapshot: snapshot.ID})
	}
	if err == nil {
		// The disk may need the room for the next snap. One that stays does no harm.
		_ = r.once("forget", engine.Op{Kind: engine.Forget, Snapshot: snapshot.ID})
	}
	return err
}

// systemSlot writes a slot of the system as an Op does, since its snap is called snapd on one device and core on another.
func systemSlot(slot string) string {
	if snap, name, _ := strings.Cut(slot, ":"); snap == "snapd" || snap == "core" {
		return ":" + name
	}
	return slot
}

// connect also parts what snapd has joined by itself, and the owner had parted.
func (r *restoring) connect() {
	inspector, has := r.Engine.(engine.Inspector)
	if !has || r.job.Read().DataOnly {
		return
	}
	plugs, err := inspector.Plugs(r.life, r.Name)
	r.remark("read its plugs", err)
	for _, plug := range plugs {
		wanted, noted := r.Plugs[plug.Name]
		change := func(kind engine.Kind, slots, except []string) {
			for _, slot := range slots {
				if noted && !slices.ContainsFunc(except, func(other string) bool { return systemSlot(other) == systemSlot(slot) }) {
					what := fmt.Sprintf("%s %s and %s", kind, plug.Name, slot)
					r.remark(what, r.once(what, engine.Op{Kind: kind, Plug: plug.Name, Slot: systemSlot(slot)}))
				}
			}
		}
		change(engine.Disconnect, plug.Connected, wanted)
		change(engine.Connect, wanted, plug.Connected)
	}
}

func (r *restoring) remark(what string, err error) {
	if err != nil && r.life.Err() == nil {
		r.job.Remark("for %s, webdm cannot %s: %v", r.Name, what, err)
	}
}

// start sets the services, the channel and the hold as they were.
func (r *restoring) start() {
	record, snap := r.job.Read(), r.snap()
	if snap == nil {
		return
	}
	enabled := record.Enabled[r.Name]
	if !record.DataOnly && len(r.Enabled) > 0 {
		enabled = slices.DeleteFunc(slices.Clone(snap.Services), func(name string) bool { return !r.Enabled[name] })
	}
	if !snap.Disabled {
		r.Enable(r.job, r.Name, enabled)
	}
	if record.DataOnly {
		return
	}
	if r.Channel != snap.Channel && r.Channel != "" && !snap.Unsigned {
		r.remark("follow "+r.Channel, r.once("switch", engine.Op{Kind: engine.Switch, Channel: r.Channel}))
	}
	if r.HeldUntil.After(time.Now()) {
		r.remark("hold its updates", r.once("hold", engine.Op{Kind: engine.Hold, Until: r.HeldUntil}))
	} else if snap.Held() {
		r.remark("release its hold", r.once("unhold", engine.Op{Kind: engine.Unhold}))
	}
	if r.Disabled {
		r.remark("disable it", r.once("disable", engine.Op{Kind: engine.Disable}))
	}
}

// prove judges the snap against what worked when it was backed up.
func (r *restoring) prove() {
	record, snap := r.job.Read(), r.snap()
	result := record.Results[slices.IndexFunc(record.Results, func(result model.Result) bool { return result.Package == r.Name })]
	if snap != nil {
		defer func() { r.Accept(cmp.Or(r.snap(), snap)) }()
	}
	if result.Status != model.JobRunning {
		return
	}
	status, outcome := model.JobFailed, "it has just been removed"
	if snap != nil {
		verdict := r.Prove(r.job.Context, r.job, r.Name, snap.Revision, r.Note)
		now := r.View.Current().Packages[r.Name].Health
		status, outcome = model.JobDone, fmt.Sprintf("version %s is back, and its health is %s: %s", snap.Version, now.State, now.Reason)
		if verdict.Outcome == health.Failed {
			status, outcome = model.JobFailed, fmt.Sprintf("version %s is back with its data, but does not work: %s", snap.Version, verdict.Reason)
		}
	}
	if r.life.Err() == nil {
		r.job.SetResult(r.result(status, []string{outcome, result.Message}))
	}
}
