package catalog

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"webdm/internal/writeback"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/snapfile"
)

const (
	maxUploadFiles = 100
	maxSnapBytes   = 16 << 30
	maxNameBytes   = 200
)

var errSnapTooLarge = fmt.Errorf("%w: a snap may have %d GiB", ErrTooLarge, maxSnapBytes>>30)

// Upload is a set of files that enter the catalogue together, once all of them
// are found good. It is not safe for concurrent use.
type Upload struct {
	catalog *Catalog
	staged  []stagedFile
}

type stagedFile struct {
	*file
	temp *atomicfile.File
	// source is set where temp is a second link to a file that is being moved in.
	source string
}

// Begin starts an upload. The caller defers Discard.
func (c *Catalog) Begin() *Upload { return &Upload{catalog: c} }

// Discard drops whatever was not committed.
func (u *Upload) Discard() {
	for _, staged := range u.staged {
		staged.temp.Discard()
	}
	u.staged = nil
}

// Add streams one .snap, .comp or .assert file to disk and checks it. Folders in name are ignored.
func (u *Upload) Add(name string, content io.Reader) error {
	return u.take(name, func(staged *stagedFile) error { return staged.copyFrom(u.catalog, content) })
}

// Move is Add for a file on the device. It copies only one that is on another disk, or whose digest is not known.
func (u *Upload) Move(name, path, digest string) error {
	return u.take(name, func(staged *stagedFile) error {
		link := filepath.Join(u.catalog.dir, ".tmp-"+rand.Text())
		if digest != "" && os.Link(path, link) == nil {
			staged.digest, staged.source = digest, path
			return staged.adopt(link)
		}
		content, err := os.Open(path)
		if err != nil {
			return err
		}
		defer content.Close()
		return staged.copyFrom(u.catalog, content)
	})
}

func (u *Upload) take(name string, fill func(*stagedFile) error) error {
	name = strings.TrimSpace(name[strings.LastIndexAny(name, `/\`)+1:])
	if err := u.add(name, fill); err != nil {
		return fmt.Errorf("cannot take %.200q: %w", name, err)
	}
	return nil
}

func (u *Upload) add(name string, fill func(*stagedFile) error) error {
	switch {
	case name == "" || name[0] == '.' || strings.EqualFold(name, signedDir) || len(name) > maxNameBytes ||
		!utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("%w: give it a name like hello_1.0.snap, of up to %d bytes and without a leading dot", ErrInvalid, maxNameBytes)
	case slices.ContainsFunc(u.staged, func(other stagedFile) bool { return other.name == name }):
		return fmt.Errorf("%w: the upload has two files of that name", ErrInvalid)
	case len(u.staged) == maxUploadFiles:
		return fmt.Errorf("%w: an upload may have %d files", ErrTooLarge, maxUploadFiles)
	}
	if err := os.MkdirAll(u.catalog.dir, 0o700); err != nil {
		return err
	}
	staged := stagedFile{file: &file{name: name, label: name}}
	if err := fill(&staged); err != nil {
		if staged.temp != nil {
			staged.temp.Discard()
		}
		return err
	}
	u.staged = append(u.staged, staged)
	return nil
}

func (s *stagedFile) copyFrom(c *Catalog, content io.Reader) (err error) {
	if s.temp, err = atomicfile.Create(c.dir, 0o644); err != nil {
		return err
	}
	return s.receive(c.ctx, content)
}

func (s *stagedFile) adopt(link string) error {
	content, err := os.Open(link)
	if err != nil {
		return errors.Join(err, os.Remove(link))
	}
	s.temp = &atomicfile.File{File: content}
	stat, err := content.Stat()
	if err != nil {
		return err
	}
	if s.stamp = stampOf(stat); s.stamp.size > maxSnapBytes {
		return errSnapTooLarge
	}
	return cmp.Or(s.read(content), content.Chmod(0o644), content.Sync())
}

func (s stagedFile) receive(ctx context.Context, content io.Reader) error {
	buffered := bufio.NewReaderSize(content, 256<<10)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	isAssertions, err := classify(s.name, head)
	if err != nil {
		return err
	}
	limit, tooLarge := int64(maxSnapBytes), errSnapTooLarge
	if isAssertions {
		limit, tooLarge = maxAssertionBytes, errAssertionsTooLarge
	}
	if s.digest, err = snapfile.Digest(ctx, io.TeeReader(io.LimitReader(buffered, limit+1), &writeback.Writer{File: s.temp.File})); err != nil {
		return err
	}
	stat, err := s.temp.Stat()
	if err != nil {
		return err
	}
	if s.stamp = stampOf(stat); s.stamp.size > limit {
		return tooLarge
	}
	if err := s.read(s.temp.File); err != nil {
		return err
	}
	// Syncing now finds a full disk before any file has its name.
	return s.temp.Sync()
}

// takeName needs no sync of the file, which had one when it was staged.
func (s stagedFile) takeName() error {
	if err := os.Rename(s.temp.Name(), s.path); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(s.path))
}

// Commit puts the files into the catalogue, and gives the snaps among them and
// those that the components among them belong to. With allowUnsigned, the caller
// vouches for them: they need no assertions, and replace unsigned files of the
// same name. A file that may not replace another gets a longer name.
func (u *Upload) Commit(allowUnsigned bool) (entries []Entry, err error) {
	defer u.Discard()
	if len(u.staged) == 0 {
		return nil, fmt.Errorf("%w: the upload has no file", ErrInvalid)
	}
	c := u.catalog
	dir := c.dir
	if !allowUnsigned {
		dir = filepath.Join(dir, signedDir)
	}
	for _, staged := range u.staged {
		staged.trusted = allowUnsigned
	}
	var paths []string
	err = c.change(func() error {
		twins, err := u.place(dir)
		if err != nil {
			return err
		}
		fresh := slices.DeleteFunc(slices.Clone(u.staged), func(staged stagedFile) bool { return twins[staged.file] != nil })
		if err := u.check(fresh); err != nil {
			return err
		}
		for _, staged := range u.staged {
			stored := cmp.Or(twins[staged.file], staged.file)
			stored.arrived = arrivingNow
			paths = append(paths, stored.path)
		}
		return c.store(dir, fresh)
	})
	if err != nil {
		return nil, err
	}
	return uploaded(c.Entries(), paths), nil
}

// uploaded picks the snaps at paths and, for a component that came without one
// of its snaps, those that it belongs to.
func uploaded(all []Entry, paths []string) (entries []Entry) {
	for _, path := range paths {
		if i := slices.IndexFunc(all, func(entry Entry) bool { return entry.Path == path }); i >= 0 {
			entries = append(entries, all[i])
		}
	}
	snaps := slices.Clone(entries)
	for _, entry := range all {
		cameAlone := func(component Component) bool {
			return slices.Contains(paths, component.Path) &&
				!slices.ContainsFunc(snaps, func(snap Entry) bool { return slices.Contains(snap.Components, component) })
		}
		if slices.ContainsFunc(entry.Components, cameAlone) {
			entries = append(entries, entry)
		}
	}
	return entries
}

// check judges the upload in the catalogue as it would be with the fresh files.
func (u *Upload) check(fresh []stagedFile) error {
	future := slices.Clone(u.catalog.files)
	for _, staged := range fresh {
		future = append(slices.DeleteFunc(future, func(f *file) bool { return f.name == staged.name }), staged.file)
	}
	if len(future) > maxFiles {
		return errTooManyFiles
	}
	signatures := indexAssertions(future)
	for _, staged := range u.staged {
		if err := signatures.judge(staged.file); err != nil {
			return fmt.Errorf("cannot take %q: %w", staged.label, err)
		}
	}
	return nil
}

func (c *Catalog) store(dir string, fresh []stagedFile) error {
	if _, err := os.Stat(dir); err != nil {
		if err := atomicfile.PrepareDir(dir, 0o700); err != nil {
			return fmt.Errorf("cannot store the upload: %w", err)
		}
	}
	// Assertions go first, so that no snap is ever seen without them.
	for _, assertions := range []bool{true, false} {
		for _, staged := range fresh {
			if staged.isAssertions != assertions {
				continue
			}
			err := staged.takeName()
			for _, old := range c.files {
				if err == nil && old.name == staged.name && old.path != staged.path {
					err = remove(old.path)
				}
			}
			if err != nil {
				return fmt.Errorf("cannot store %q: %w", staged.name, err)
			}
			// This changes the file's stamp, so it cannot be left to the caller.
			if staged.source != "" {
				_ = os.Remove(staged.source)
			}
			// What was learnt of the file holds under its new name, and spares a second hashing.
			if stat, err := os.Stat(staged.path); err == nil && stampOf(stat).inode == staged.stamp.inode {
				staged.stamp = stampOf(stat)
				c.files = append(c.files, staged.file)
			}
		}
	}
	return nil
}
