package transfer

import (
	"archive/tar"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"webdm/internal/bytesize"
	"webdm/internal/order"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/statefile"
	"webdm/snapops/internal/tartree"
	"webdm/snapops/internal/upgrade"
)

const (
	maxSnaps        = 1000
	maxManifestSize = 4 << 20
	// dataFile holds a staged snap's data, so that owners and modes need no privilege to keep.
	dataFile = "data.tar"
)

// Request asks for the snaps of an export to be put on this device.
type Request struct {
	// ID makes asking again harmless: the same one gives the same job.
	ID string
	// Open gives the export as a plain tar stream.
	Open func() (io.ReadCloser, error)
	// DataOf names the only snap to restore. If that is installed, only its data and settings are.
	DataOf string
	// By names who asks.
	By string
}

// entry is one of a stream, with its name checked and taken apart.
type entry struct {
	*tar.Header
	snap string
	// file is empty for data, whose Name is then relative to the snap's data.
	file string
}

func damaged(format string, args ...any) error {
	return model.Refuse(model.KindInvalid, "the backup's snaps are damaged: %s", fmt.Sprintf(format, args...))
}

func readEntry(header *tar.Header) (entry, error) {
	parts := strings.SplitN(path.Clean(header.Name), "/", 4)
	if len(parts) < 3 || parts[0] != top || !snapfile.ValidInstanceName(parts[1]) {
		return entry{}, damaged("%.200q is not a snap's", header.Name)
	}
	read := entry{Header: header, snap: parts[1]}
	if len(parts) == 3 {
		known := parts[2] == manifestFile || slices.Contains([]string{".snap", ".comp", ".assert"}, path.Ext(parts[2]))
		if read.file = parts[2]; !known || header.Typeflag != tar.TypeReg {
			return read, damaged("%.200q is not a snap's", header.Name)
		}
		return read, nil
	}
	within := func(name string) (string, bool) {
		name, inside := strings.CutPrefix(path.Clean(name), path.Join(top, read.snap, dataFolder)+"/")
		folders := strings.Split(name, "/")
		if folders[0] == "users" && len(folders) > 2 {
			folders = folders[2:]
		}
		return name, inside && (folders[0] == "current" || folders[0] == "common")
	}
	name, valid := within(header.Name)
	if header.Typeflag == tar.TypeLink && valid {
		header.Linkname, valid = within(header.Linkname)
	}
	if !valid {
		return read, damaged("%.200q is not within a snap's data", header.Name)
	}
	header.Name = name
	return read, nil
}

// each visits the entries of the snaps that a request is about, and gives those snaps' manifests.
func (r Request) each(ctx context.Context, visit func(entry, io.Reader) error) (manifests []manifest, err error) {
	stream, err := r.Open()
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	only, names := model.ParseName(r.DataOf).Snap, []string{}
	for entries := tar.NewReader(stream); ctx.Err() == nil; {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, damaged("%v", err)
		}
		read, err := readEntry(header)
		if err != nil {
			return nil, err
		}
		// A snap's entries are together, and its manifest is the first.
		begins := len(names) == 0 || names[len(names)-1] != read.snap
		if begins != (read.file == manifestFile) || begins && (slices.Contains(names, read.snap) || len(names) == maxSnaps) {
			return nil, damaged("the entries of %s are out of order, or there are more than %d snaps", read.snap, maxSnaps)
		}
		if begins {
			names = append(names, read.snap)
		}
		switch {
		case only != "" && read.snap != only:
		case begins:
			var m manifest
			m, err = decodeManifest(entries, read.snap)
			manifests = append(manifests, m)
		default:
			err = visit(read, entries)
		}
		if err != nil {
			return nil, err
		}
	}
	if only != "" && len(manifests) == 0 && ctx.Err() == nil {
		return nil, model.Refuse(model.KindNotFound, "the backup has no snap %q: it has %s", r.DataOf, cmp.Or(strings.Join(names, ", "), "none"))
	}
	return manifests, ctx.Err()
}

func decodeManifest(content io.Reader, name string) (m manifest, err error) {
	switch err := json.NewDecoder(io.LimitReader(content, maxManifestSize)).Decode(&m); {
	case m.Format > manifestFormat:
		return m, model.Refuse(model.KindUnsupported, "a newer webdm backed %s up, in format %d: upgrade webdm first", name, m.Format)
	case err != nil || m.Name != name || strings.ContainsAny(m.Version, "/\x00"):
		return m, damaged("the description of %s cannot be read", name)
	}
	return m, nil
}

// Check reads the whole stream, and works out whether it fits.
func (p *Porter) Check(ctx context.Context, request Request) error {
	if _, err := p.porter(ctx); err != nil {
		return err
	}
	abilities, needed := p.Engine.Abilities(), int64(plan.SpaceMargin)
	data := map[string]int64{}
	_, err := request.each(ctx, func(read entry, _ io.Reader) error {
		// Everything is staged, and then installed.
		if needed += 2 * read.Size; read.file == "" {
			data[read.snap] += read.Size
		} else {
			needed += (abilities.SpaceFactor - 2) * read.Size
		}
		return nil
	})
	// One snap's data at a time is in a snapshot too.
	needed += slices.Max(append(slices.Collect(maps.Values(data)), 0))
	if free := upgrade.Free(abilities.Dir); err == nil && free >= 0 && free < needed {
		return model.Refuse(model.KindDiskFull, "restoring the snaps needs about %s free, and the disk has %s: use a larger one, or restore one snap at a time",
			bytesize.Format(needed), bytesize.Format(free))
	}
	return err
}

// Begin stages the stream on disk, so that its job can go on after a power cut.
func (p *Porter) Begin(ctx context.Context, request Request) (model.Job, error) {
	if _, err := p.porter(ctx); err != nil {
		return model.Job{}, err
	}
	p.importing.Lock()
	defer p.importing.Unlock()
	r := jobs.New(KindImport, "", "Restore the snaps from a backup")
	r.By, r.Parent = request.By, fmt.Sprintf("import-%.8x", sha256.Sum256([]byte(cmp.Or(request.ID, rand.Text()))))
	if begun := p.Queue.ChildOf(r.Parent, ""); begun != nil {
		return begun.Read().Job, nil
	}
	dir := filepath.Join(p.dir, r.Parent)
	manifests, err := stage(ctx, request, dir)
	var job model.Job
	if err == nil {
		for _, m := range inOrder(manifests) {
			r.Snaps, r.Results = append(r.Snaps, m.Name), append(r.Results, model.Result{Package: m.Name, Status: plan.Waiting})
		}
		if request.DataOf != "" {
			r.Summary, r.DataOnly = "Restore "+r.Snaps[0]+" from a backup", p.View.Installed()[r.Snaps[0]] != nil
		}
		job, err = p.admit(ctx, r)
	}
	if err != nil {
		return job, errors.Join(err, os.RemoveAll(dir))
	}
	return job, nil
}

func stage(ctx context.Context, request Request, dir string) ([]manifest, error) {
	if err := errors.Join(os.RemoveAll(dir), atomicfile.PrepareDir(dir, 0o700)); err != nil {
		return nil, err
	}
	var data stagedData
	defer data.discard()
	manifests, err := request.each(ctx, func(read entry, content io.Reader) error {
		folder := filepath.Join(dir, read.snap)
		if read.file == "" {
			return data.add(folder, read.Header, content)
		}
		file, err := createIn(folder)
		if err != nil {
			return err
		}
		defer file.Discard()
		if _, err := io.Copy(file, content); err != nil {
			return err
		}
		return file.Commit(filepath.Join(folder, read.file))
	})
	if err != nil {
		return nil, err
	}
	for _, m := range manifests {
		err = errors.Join(err, os.MkdirAll(filepath.Join(dir, m.Name), 0o700), statefile.Write(filepath.Join(dir, m.Name, manifestFile), m))
	}
	return manifests, errors.Join(err, data.commit(), atomicfile.SyncDir(dir))
}

func createIn(folder string) (*atomicfile.File, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	return atomicfile.Create(folder, 0o600)
}

// stagedData writes the data of one snap after another.
type stagedData struct {
	folder string
	file   *atomicfile.File
	out    *tar.Writer
}

func (s *stagedData) add(folder string, header *tar.Header, content io.Reader) (err error) {
	if folder != s.folder {
		if err := s.commit(); err != nil {
			return err
		}
		if s.file, err = createIn(folder); err != nil {
			return err
		}
		s.folder, s.out = folder, tar.NewWriter(s.file)
	}
	header.Format = tar.FormatPAX
	return tartree.To(s.out)(header, content)
}

func (s *stagedData) commit() error {
	if s.file == nil {
		return nil
	}
	if err := s.out.Close(); err != nil {
		return err
	}
	return s.file.Commit(filepath.Join(s.folder, dataFile))
}

func (s *stagedData) discard() {
	if s.file != nil {
		s.file.Discard()
	}
}

// inOrder puts snapd and the bases first, and each provider before those that plug into it.
func inOrder(manifests []manifest) (ordered []manifest) {
	rank := func(m manifest) int { return -slices.Index([]string{"base", "os", "snapd"}, m.Type) }
	order.Sort(manifests, func(a, b manifest) int { return rank(a) - rank(b) })
	placed := map[string]bool{}
	var place func(manifest)
	place = func(m manifest) {
		if placed[m.Name] {
			return
		}
		placed[m.Name] = true
		slots := slices.Concat(slices.Collect(maps.Values(m.Plugs))...)
		for _, provider := range manifests {
			if slices.ContainsFunc(slots, func(slot string) bool { return strings.HasPrefix(slot, provider.Name+":") }) {
				place(provider)
			}
		}
		ordered = append(ordered, m)
	}
	for _, m := range manifests {
		place(m)
	}
	return ordered
}
