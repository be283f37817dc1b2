package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/snapfile"
)

var errTooManyFiles = fmt.Errorf("%w: the catalogue holds up to %d files; delete some", ErrTooLarge, maxFiles)

type view struct {
	entries  []Entry
	problems []Problem
}

// scan reads the files that are new or changed, and reports whether the view changed.
func (c *Catalog) scan() bool {
	known := map[string]*file{}
	for _, f := range c.files {
		known[f.path] = f
	}
	var folderProblems []Problem
	c.files = nil
	for _, dir := range []string{c.dir, filepath.Join(c.dir, signedDir)} {
		if err := c.scanFolder(dir, known); err != nil && !errors.Is(err, fs.ErrNotExist) {
			folderProblems = append(folderProblems, Problem{File: filepath.Base(dir) + "/", Err: err})
		}
	}
	c.keepPlainCopies()
	signatures := indexAssertions(c.files)
	for _, f := range c.files {
		if f.err == nil && !f.isAssertions && signatures.sizes[f.stamp.size] {
			f.err = f.hash(c.ctx, f.path)
		}
	}
	if c.ctx.Err() != nil {
		return false
	}
	c.digests.save(c.dir, c.files)

	next := &view{problems: folderProblems}
	for _, f := range c.files {
		if entry, err := c.judge(f, signatures); err != nil {
			next.problems = append(next.problems, Problem{File: f.name, Size: f.stamp.size, Err: err})
		} else if !f.isAssertions {
			next.entries = append(next.entries, entry)
		}
	}
	slices.SortStableFunc(next.problems, func(a, b Problem) int { return cmp.Compare(a.File, b.File) })
	slices.SortStableFunc(next.entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Info.Name, b.Info.Name), snapfile.CompareVersions(b.Info.Version, a.Info.Version))
	})
	return !reflect.DeepEqual(c.view.Swap(next), next)
}

func (c *Catalog) scanFolder(dir string, known map[string]*file) error {
	listing, err := os.ReadDir(dir)
	for _, item := range listing {
		f := &file{name: item.Name(), path: filepath.Join(dir, item.Name()), trusted: dir == c.dir}
		stat, statErr := os.Stat(f.path)
		if strings.HasPrefix(f.name, ".") || statErr != nil || !stat.Mode().IsRegular() {
			continue
		}
		if len(c.files) == maxFiles {
			return errTooManyFiles
		}
		f.stamp = stampOf(stat)
		old := known[f.path]
		if old != nil && old.stamp == f.stamp && !fromSystem(old.err) {
			c.files = append(c.files, old)
			continue
		}
		if old == nil {
			f.digest = c.digests.recall(f)
		}
		f.err = f.open()
		c.files = append(c.files, f)
	}
	return err
}

// fromSystem tells an error that may pass from one that the content causes.
func fromSystem(err error) bool {
	_, ok := errors.AsType[syscall.Errno](err)
	return ok
}

func (f *file) open() error {
	content, err := os.OpenFile(f.path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer content.Close()
	return f.read(content)
}

// keepPlainCopies gives snapd a copy of each .assert file that an editor has
// altered, since the signatures cover the original bytes.
func (c *Catalog) keepPlainCopies() {
	listing, _ := os.ReadDir(c.dir)
	wanted := map[string]bool{}
	for _, f := range c.files {
		if f.plain == nil || f.err != nil {
			continue
		}
		path := f.usablePath(c.dir)
		wanted[filepath.Base(path)] = true
		if _, err := os.Stat(path); err != nil {
			f.err = atomicfile.Write(path, f.plain, 0o600)
		}
	}
	for _, item := range listing {
		if strings.HasPrefix(item.Name(), plainPrefix) && !wanted[item.Name()] {
			_ = os.Remove(filepath.Join(c.dir, item.Name()))
		}
	}
}

// judge decides whether and how a file may be installed.
func (c *Catalog) judge(f *file, signatures assertionIndex) (Entry, error) {
	if f.err != nil || f.isAssertions {
		return Entry{}, f.err
	}
	entry := Entry{File: f.name, Path: f.path, Info: f.info, Size: f.stamp.size, IconHash: f.iconHash, Trusted: f.trusted}
	for _, assertions := range signatures.chain(f) {
		entry.Assertions = append(entry.Assertions, assertions.usablePath(c.dir))
	}
	switch partner := signatures.byStem[f.stem()]; {
	case entry.Assertions != nil:
	case partner != nil:
		return Entry{}, fmt.Errorf("%w: %s does not sign these bytes; get both files again, or delete it", ErrInvalid, partner.name)
	case !f.trusted:
		return Entry{}, fmt.Errorf("%w: upload its .assert file with it, or have an admin upload it as unsigned", ErrUnsigned)
	default:
		entry.Unsigned = true
	}
	return entry, nil
}
