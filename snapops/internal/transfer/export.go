package transfer

import (
	"archive/tar"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"webdm/snap/pack"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/upgrade"
	"webdm/snapops/internal/view"
)

// sameRecord is a PAX record whose value is the same only for the same content, so that a backup need not read that again.
const sameRecord = "WEBDM.digest"

// saving is what an export's job hands to the export. The job has it until it has ended.
type saving struct {
	snaps    []savedSnap
	releases []func()
}

type savedSnap struct {
	manifest
	snap     *view.Snap
	snapshot engine.Snapshot
}

// Export saves all the data in one job, and then streams it with no snap kept busy, since a target may be slow.
func (p *Porter) Export(ctx context.Context, skip []string, emit engine.Emit) error {
	porter, err := p.porter(ctx)
	if err != nil {
		return err
	}
	p.exporting.Lock()
	defer p.exporting.Unlock()
	saved, err := p.runSaving(ctx, skip)
	for _, release := range saved.releases {
		defer release()
	}
	if err != nil {
		return err
	}
	for _, one := range saved.snaps {
		if err := p.exportSnap(ctx, porter, one, emit); err != nil {
			return fmt.Errorf("cannot back %s up: %w", one.Name, err)
		}
	}
	return nil
}

func (p *Porter) runSaving(ctx context.Context, skip []string) (*saving, error) {
	r := jobs.New(KindExport, "", "Save the snaps for a backup")
	r.By = "backup"
	r.Snaps = slices.DeleteFunc(slices.Sorted(maps.Keys(p.View.Installed())), func(name string) bool {
		// webdm's own data is the rest of the backup, and a webdm has to be running to restore it.
		return name == model.Self || slices.ContainsFunc(skip, func(typed string) bool { return model.ParseName(typed).Snap == name })
	})
	saved := new(saving)
	if len(r.Snaps) == 0 {
		return saved, nil
	}
	set := func(to *saving) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.saving = to
	}
	set(saved)
	defer set(nil)
	job, err := p.admit(ctx, r)
	if err != nil {
		return saved, err
	}
	defer context.AfterFunc(ctx, func() { _, _ = p.Queue.Cancel(job.ID) })()
	if job, err = p.Queue.Wait(p.life, job.ID); err != nil {
		return new(saving), err // The next start deletes the snapshots.
	}
	if job.Status != model.JobDone {
		return saved, model.Refuse(model.KindConflict, "%s", cmp.Or(job.Error, "saving the snaps was cancelled"))
	}
	return saved, nil
}

func (p *Porter) saveAll(j *jobs.Job) (string, error) {
	names := j.Read().Snaps
	p.mu.Lock()
	saved := p.saving
	p.mu.Unlock()
	if j.Resumed || saved == nil {
		for _, name := range names {
			p.Resume(j, name)
		}
		return "", errors.New("webdm was stopped during the backup")
	}
	for i, name := range names {
		snap := p.View.Installed()[name]
		if snap == nil {
			continue
		}
		j.Show(100*i/len(names), "Saving "+name)
		one := savedSnap{snap: snap}
		var err error
		if one.manifest, err = p.describe(j.Context, snap); err == nil && one.HasData {
			if err = p.CheckRoomToSave(snap); err == nil {
				one.snapshot, err = p.SaveRunning(j, snap, choices.Label{Reason: "Saved for a backup that is under way"})
			}
		}
		if one.snapshot.ID != 0 {
			saved.releases = append(saved.releases, p.Borrow(one.snapshot))
		}
		if err != nil {
			return "", fmt.Errorf("cannot back %s up, because %w; mend that, or leave it out", name, err)
		}
		saved.snaps = append(saved.snaps, one)
	}
	return "Done", nil
}

func (p *Porter) describe(ctx context.Context, snap *view.Snap) (m manifest, err error) {
	m = manifest{
		Format: manifestFormat, Name: snap.Name, Version: snap.Version, Revision: snap.Revision, Type: snap.Type, Channel: snap.Channel,
		Classic: snap.Confinement == "classic", Devmode: snap.Devmode, Disabled: snap.Disabled, HasData: upgrade.Savable(snap),
		Plugs: map[string][]string{}, Enabled: map[string]bool{},
	}
	if snap.Held() {
		m.HeldUntil = snap.HeldUntil
	}
	// snapd does not say which services of a disabled snap are enabled.
	if !snap.Disabled {
		for _, name := range upgrade.ServicesWhere(snap, func(engine.Startup) bool { return true }) {
			m.Enabled[name] = snap.Startup[name].Enabled
		}
		p.View.Observe(ctx, snap.Name, view.Look{})
		note, _, _ := p.View.Note(snap.Name)
		m.Note = note.Timeless()
	}
	inspector, inspects := p.Engine.(engine.Inspector)
	if !inspects || !m.HasData {
		return m, nil
	}
	if m.Settings, err = inspector.Settings(ctx, snap.Name); err != nil {
		return m, err
	}
	plugs, err := inspector.Plugs(ctx, snap.Name)
	for _, plug := range plugs {
		m.Plugs[plug.Name] = plug.Connected
	}
	return m, err
}

func (p *Porter) exportSnap(ctx context.Context, porter engine.Porter, one savedSnap, emit engine.Emit) error {
	folder := path.Join(top, one.Name)
	// With a time that stays the same, what has not changed gives the same bytes.
	header := func(name string, size int64) *tar.Header {
		return &tar.Header{Typeflag: tar.TypeReg, Name: path.Join(folder, name), Size: size, Mode: 0o600, ModTime: one.snap.InstalledAt.Truncate(time.Second)}
	}
	text, err := json.MarshalIndent(one.manifest, "", "  ")
	if err == nil {
		err = emit(header(manifestFile, int64(len(text))), bytes.NewReader(text))
	}
	if err != nil {
		return err
	}
	scratch := filepath.Join(p.dir, "export")
	defer os.RemoveAll(scratch)
	files, err := p.filesOf(ctx, one.snap, scratch)
	if err != nil {
		return err
	}
	for _, file := range files {
		entry, content := header(file.Name, file.Size), &lazyReader{open: file.Open}
		if path.Ext(file.Name) == ".snap" {
			entry.PAXRecords = map[string]string{sameRecord: fmt.Sprintf("%s %d %d", file.Name, file.Size, one.snap.InstalledAt.UnixNano())}
		}
		if err := errors.Join(emit(entry, content), content.close()); err != nil {
			return err
		}
	}
	if !one.HasData {
		return nil
	}
	return porter.ExportSnapshot(ctx, one.snapshot, func(entry *tar.Header, content io.Reader) error {
		if entry.Name = path.Join(folder, dataFolder, entry.Name); entry.Typeflag == tar.TypeLink {
			entry.Linkname = path.Join(folder, dataFolder, entry.Linkname)
		}
		return errors.Join(ctx.Err(), emit(entry, content))
	})
}

// filesOf falls back on the catalogue for an engine that keeps a snap only unpacked, and packs it again if the file has gone.
func (p *Porter) filesOf(ctx context.Context, snap *view.Snap, scratch string) ([]engine.File, error) {
	if archiver, can := p.Engine.(engine.Archiver); can {
		return archiver.Files(ctx, snap.Snap)
	}
	state, name := p.View.Current(), snap.Name+"_"+snap.Revision+".snap"
	source := filepath.Join(scratch, name)
	origin, known := state.Origin(snap, snap.Revision)
	if i := slices.IndexFunc(state.Files(snap.Name), func(file catalog.Entry) bool { return known && file.Digest == origin.Digest }); i >= 0 {
		source = state.Files(snap.Name)[i].Path
	} else if err := errors.Join(atomicfile.PrepareDir(scratch, 0o700), pack.Dir(snap.Dir, source)); err != nil {
		return nil, err
	}
	file, err := engine.FileAt(name, source)
	return []engine.File{file}, err
}

// lazyReader opens its file at the first read.
type lazyReader struct {
	open    func() (io.ReadCloser, error)
	content io.ReadCloser
}

func (l *lazyReader) Read(p []byte) (int, error) {
	if l.content == nil {
		content, err := l.open()
		if err != nil {
			return 0, err
		}
		l.content = content
	}
	return l.content.Read(p)
}

func (l *lazyReader) close() error {
	if l.content == nil {
		return nil
	}
	return l.content.Close()
}
