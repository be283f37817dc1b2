package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"webdm/internal/order"
	"webdm/snapops/atomicfile"
)

// maxReaders bounds the files that are read at once, and so the memory of a scan.
const maxReaders = 4

var errTooManyFiles = fmt.Errorf("%w: the catalogue holds up to %d files; delete some", ErrTooLarge, maxFiles)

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
	unhashed := slices.DeleteFunc(slices.Clone(c.files), func(f *file) bool { return f.err != nil || f.isAssertions || f.digest != "" })
	onEveryCore(unhashed, func(f *file) { f.err = f.hash(c.ctx) })
	if c.ctx.Err() != nil {
		return false
	}
	c.digests.date(c.files)
	c.digests.save(c.dir, c.files)
	label(c.files)

	next := c.survey()
	next.problems = append(next.problems, folderProblems...)
	order.Sort(next.problems, func(a, b Problem) int { return cmp.Compare(a.File, b.File) })
	return !reflect.DeepEqual(c.view.Swap(next), next)
}

// label tells an upload apart from a file of its name that the owner put in later.
func label(files []*file) {
	taken := map[string]bool{}
	for _, f := range files {
		for f.label = f.name; taken[f.label]; {
			f.label = withSuffix(f.label, "~"+signedDir)
		}
		taken[f.label] = true
	}
}

func (c *Catalog) scanFolder(dir string, known map[string]*file) error {
	var unread []*file
	defer func() { onEveryCore(unread, func(f *file) { f.err = f.open() }) }()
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
		f.digest = c.digests.recall(f)
		c.files, unread = append(c.files, f), append(unread, f)
	}
	return err
}

// onEveryCore returns once work is done for each of the files.
func onEveryCore(files []*file, work func(*file)) {
	var next atomic.Int32
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), maxReaders, len(files)) {
		workers.Go(func() {
			for i := int(next.Add(1)); i <= len(files); i = int(next.Add(1)) {
				work(files[i-1])
			}
		})
	}
	workers.Wait()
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
