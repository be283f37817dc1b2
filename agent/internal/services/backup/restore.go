package backup

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup/archive"
	"webdm/agent/internal/services/backup/swap"
	"webdm/snapops/atomicfile"
)

type restoreOptions struct {
	keepIdentity, rejoin bool
	dataOf               string
	// source names the backup in the audit trail.
	source string
}

// restoreOptions reads the query, and refuses while a restore would interrupt work.
func (s *Service) restoreOptions(r *http.Request) (o restoreOptions, err error) {
	o.source, o.dataOf = "a backup file", strings.ToLower(strings.TrimSpace(r.URL.Query().Get("data_of")))
	if o.keepIdentity, err = route.QueryBool(r, "keep_identity"); err == nil {
		o.rejoin, err = route.QueryBool(r, "rejoin")
	}
	if err == nil && o.dataOf == "" && r.URL.Query().Has("data_of") {
		err = route.BadRequest("data_of is empty: name a snap, or leave it out to restore everything")
	}
	if err == nil {
		err = s.needs.CheckIdle(r.Context())
	}
	return o, err
}

func (s *Service) restoreUpload(w http.ResponseWriter, r *http.Request) error {
	return s.restoreFile(w, r, r.Body)
}

// RestoreFile answers a request to restore a backup that is on the device already, as an upload of it would be answered.
func (s *Service) RestoreFile(w http.ResponseWriter, r *http.Request, file io.Reader) error {
	return s.alone(func(w http.ResponseWriter, r *http.Request) error { return s.restoreFile(w, r, file) })(w, r)
}

func (s *Service) restoreFile(w http.ResponseWriter, r *http.Request, file io.Reader) error {
	options, err := s.restoreOptions(r)
	if err != nil {
		return err
	}
	stream, err := archive.Unzip(file)
	if err != nil {
		return err
	}
	return s.restoreFrom(w, r, stream, options)
}

// restoreFrom stages and checks all of a backup before it changes anything.
func (s *Service) restoreFrom(w http.ResponseWriter, r *http.Request, stream io.Reader, options restoreOptions) error {
	reader, err := archive.Open(stream, s.env.Version)
	if err != nil {
		return err
	}
	layout := layoutOf(s.claims())
	in, err := beginIntake(s.env.StateDir, layout, route.Caller(r).Name)
	if err != nil {
		return err
	}
	defer in.discard()
	if options.dataOf == "" {
		in.stage, err = swap.Begin(s.env.StateDir, in.record.ID, s.kept(layout, reader.Manifest, options))
	}
	if err == nil {
		err = errors.Join(reader.Read(archive.Visitor{State: in.addState, Settings: in.addSettings, Export: in.addExport}), in.closeExports())
	}
	if err == nil {
		err = s.checkIntake(r.Context(), in, options)
	}
	if err != nil {
		return err
	}
	if options.dataOf != "" {
		return s.restoreData(w, r, in, options)
	}
	answer, err := s.decide(in, options)
	if err != nil {
		return err
	}
	defer s.needs.Restart()
	w.Header().Set("Connection", "close")
	w.Header().Set("Cache-Control", "no-store")
	return route.JSON(w, http.StatusAccepted, answer)
}

// kept names what a restore leaves as it is on this device.
func (s *Service) kept(layout storage.Files, manifest archive.Manifest, options restoreOptions) []string {
	keep := slices.Clone(layout.Local)
	for _, name := range manifest.LeftOut {
		if !holdsIdentity(layout, name) && filepath.IsLocal(name) && filepath.Base(name) == name {
			keep = append(keep, name)
		}
	}
	if options.keepIdentity {
		keep = append(append(keep, layout.Identity...), hardwareFile)
	}
	// An older plan would stop the backups without a word, or go back to a key that its owner has thrown away.
	if stored, _ := s.storedPlan(); stored.Target != nil {
		keep = append(keep, folder)
	}
	return keep
}

func (s *Service) checkIntake(ctx context.Context, in *intake, options restoreOptions) error {
	if options.dataOf != "" && len(in.record.Imports) == 0 {
		return route.BadRequest(`this backup holds no snap's data: only one made with "webdm backup --full", or on a target, does`)
	}
	for _, name := range in.record.Imports {
		transfer, err := s.needs.Transfer(ctx, name)
		if err == nil {
			err = transfer.CheckImport(ctx, in.record.importRequest(in.dir, name, options.dataOf))
		}
		if err != nil {
			return err
		}
	}
	if in.stage != nil && !options.keepIdentity {
		if err := s.needs.CheckAccess(in.stage.Tree); err != nil {
			return route.BadRequest("the tokens and accounts in the backup are damaged, so nobody could get in, and nothing was changed: restore it and keep this device's identity (%v)", err)
		}
	}
	return s.needs.CheckIdle(ctx)
}

func (s *Service) restoreData(w http.ResponseWriter, r *http.Request, in *intake, options restoreOptions) error {
	answer := in.record.Restore
	for _, name := range in.record.Imports {
		job, err := s.startImport(r.Context(), name, in.record.importRequest(in.dir, name, options.dataOf))
		if err != nil {
			return err
		}
		answer.Jobs = append(answer.Jobs, job)
	}
	answer.State = api.RestoreDone
	s.env.Audit(answer.By, "began to restore the data of "+options.dataOf+" from "+options.source)
	return route.JSON(w, http.StatusAccepted, answer)
}

// decide makes the restore certain. From here on a kill only puts it off.
func (s *Service) decide(in *intake, options restoreOptions) (answer api.Restore, err error) {
	next := &in.record
	if next.Source = options.source; options.keepIdentity {
		next.Source += ", without its identity"
	}
	if in.settings != nil {
		var fitted []byte
		if fitted, next.Notes = s.needs.FitSettings(in.settings, options.keepIdentity); fitted != nil {
			err = atomicfile.Write(filepath.Join(in.dir, settingsName), fitted, 0o600)
		}
		if len(next.Notes) > 0 {
			next.Notes = append(next.Notes, "the backup's own settings file is kept as "+s.env.Path(filepath.Join(restoreDir, savedSettingsName)))
			err = cmp.Or(err, atomicfile.Write(filepath.Join(in.dir, savedSettingsName), in.settings, 0o600))
		}
	}
	if answer = next.Restore; options.rejoin && !options.keepIdentity {
		answer.Ticket = rand.Text()
		next.TicketHash = hashTicket(answer.Ticket)
	}
	if err != nil {
		return answer, err
	}
	s.env.Audit(next.By, "began to restore "+next.Source)
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := in.commit(); err != nil {
		return answer, err
	}
	s.restore, s.decided = next, true
	return answer, nil
}

// intake is a backup that is being staged.
type intake struct {
	stateDir, dir string
	layout        storage.Files
	record        record
	// stage is nil when the state is not wanted.
	stage     *swap.Stage
	settings  []byte
	export    *stagedExport
	committed bool
}

type stagedExport struct {
	file     *os.File
	buffered *bufio.Writer
	entries  *tar.Writer
}

func beginIntake(stateDir string, layout storage.Files, by string) (*intake, error) {
	in := &intake{stateDir: stateDir, dir: filepath.Join(stateDir, receivingDir), layout: layout}
	in.record = record{Format: recordFormat, Restore: api.Restore{ID: strings.ToLower(rand.Text()[:12]), State: api.RestoreSwapping, By: by}}
	err := discardReceived(stateDir, layout)
	if err == nil {
		err = os.Mkdir(in.dir, 0o700)
	}
	if err == nil {
		err = in.record.save(in.dir) // Its ID finds the work folders again after a kill.
	}
	return in, err
}

// discardReceived removes all that was staged for a restore that was never decided.
func discardReceived(stateDir string, layout storage.Files) error {
	dir := filepath.Join(stateDir, receivingDir)
	if left, _ := readRecord(dir); left != nil {
		if stage, err := swap.Begin(stateDir, left.ID, layout.Local); err == nil {
			stage.Discard()
		}
	}
	return removeIfThere(dir)
}

func (in *intake) discard() {
	if in.stage != nil && !in.committed {
		in.stage.Discard()
	}
	_ = os.RemoveAll(in.dir)
}

func (in *intake) addState(name string, content io.Reader) error {
	switch {
	case !swap.Moves(name) || storage.Within(name, in.layout.Local):
		return archive.Foreign(name)
	case in.stage == nil || name == hardwareFile:
		return nil
	case content == nil:
		return in.stage.AddFolder(name)
	}
	return in.stage.AddFile(name, content)
}

func (in *intake) addSettings(text []byte) error {
	in.settings = text
	return nil
}

func (in *intake) addExport(name string, header *tar.Header, content io.Reader) error {
	if imports := in.record.Imports; len(imports) == 0 || imports[len(imports)-1] != name {
		if slices.Contains(imports, name) || len(imports) == maxImports {
			return archive.Foreign(name)
		}
		if err := in.closeExports(); err != nil {
			return err
		}
		file, err := os.OpenFile(exportPath(in.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		buffered := bufio.NewWriterSize(storage.Reserve{Dir: in.dir, Bytes: 1 << 20}.Writer(file), 64<<10)
		in.record.Imports, in.export = append(imports, name), &stagedExport{file, buffered, tar.NewWriter(buffered)}
	}
	if err := in.export.entries.WriteHeader(header); err != nil {
		return err
	}
	_, err := io.Copy(in.export.entries, content)
	return err
}

// closeExports leaves the syncing to commit.
func (in *intake) closeExports() error {
	export := in.export
	if in.export = nil; export == nil {
		return nil
	}
	_ = export.entries.Close() // It fails only after an entry or a write has.
	return cmp.Or(export.buffered.Flush(), export.file.Close())
}

func (in *intake) commit() (err error) {
	if in.record.Swap, err = in.stage.Seal(); err != nil {
		return err
	}
	decided := filepath.Join(in.stateDir, restoreDir)
	if err := errors.Join(in.record.save(in.dir), removeIfThere(decided)); err != nil {
		return err
	}
	if err := os.Rename(in.dir, decided); err != nil {
		return err
	}
	in.committed = true
	_ = atomicfile.SyncDir(in.stateDir) // It is decided either way, and the swap syncs the disk again.
	return nil
}
