package drive

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/spans"
)

// The list of files lives in memory, so its size is bounded.
const (
	maxIndexBytes = 32 << 20
	bytesPerName  = 128
)

// ErrTooManyFiles reports an archive whose list of files is past the limit.
var ErrTooManyFiles = fmt.Errorf("the archive has too many files: their list is past the limit of %d MiB, or about 200,000 files", maxIndexBytes>>20)

// Drive is the files that the entries so far add up to. It is safe for concurrent use.
type Drive struct {
	content *hypercore.Feed

	mu    sync.Mutex
	files map[string]File
	// replaced has the last whole version of each file whose newest is not whole yet.
	replaced   map[string]File
	indexBytes int
	// sorted has the names of files, and is nil after a change.
	sorted []string

	manifest      Manifest
	manifestEntry uint64
}

// New returns a drive with no files yet.
func New(content *hypercore.Feed) *Drive {
	return &Drive{content: content, files: map[string]File{}, replaced: map[string]File{}}
}

// Apply replays the next entry.
func (d *Drive) Apply(entry Entry) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	old, existed := d.files[entry.Name]
	cost := len(entry.Name) + bytesPerName
	switch {
	case entry.Deleted && existed:
		delete(d.files, entry.Name)
		delete(d.replaced, entry.Name)
		d.indexBytes, d.sorted = d.indexBytes-cost, nil
	case entry.Deleted:
	case existed:
		if !old.Folder && d.content.Holds(old.Blocks) {
			d.replaced[entry.Name] = old
		}
		d.files[entry.Name] = entry.File
	case d.indexBytes+cost > maxIndexBytes:
		return ErrTooManyFiles
	default:
		d.files[entry.Name] = entry.File
		d.indexBytes, d.sorted = d.indexBytes+cost, nil
	}
	return nil
}

// Needed returns the content blocks of the newest version of every file.
func (d *Drive) Needed() spans.Set {
	d.mu.Lock()
	defer d.mu.Unlock()
	all := make([]spans.Span, 0, len(d.files))
	for _, file := range d.files {
		all = append(all, file.Blocks)
	}
	return spans.Union(all)
}

// DropReplaced frees the content that is not needed, older versions included.
func (d *Drive) DropReplaced(needed spans.Set) error {
	d.mu.Lock()
	d.replaced = map[string]File{}
	d.mu.Unlock()
	return d.content.Retain(needed)
}

// Progress says how much of the newest version is on disk.
type Progress struct {
	Files            int
	Bytes, HeldBytes int64
}

// Progress counts a partly held file by its share of blocks.
func (d *Drive) Progress() (progress Progress) {
	held := d.content.Held()
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, file := range d.files {
		if file.Folder {
			continue
		}
		progress.Files++
		progress.Bytes += int64(file.Size)
		if held.Covers(file.Blocks) {
			progress.HeldBytes += int64(file.Size)
		} else {
			share := float64(held.Within(file.Blocks).Count()) / float64(file.Blocks.End-file.Blocks.Start)
			progress.HeldBytes += int64(share * float64(file.Size))
		}
	}
	return progress
}

// File returns the version of a file to read: the newest, or while that is
// still arriving, the last whole one. A folder is not a file.
func (d *Drive) File(name string) (File, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	file, found := d.files[name]
	if old, kept := d.replaced[name]; kept && !d.content.Holds(file.Blocks) {
		return old, true
	}
	return file, found && !file.Folder
}

// IsFolder reports whether name was recorded as a folder, or has anything in it.
func (d *Drive) IsFolder(name string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return name == "/" || d.files[name].Folder || len(d.beneath(name)) > 0
}

// Child is a name in a folder.
type Child struct {
	Name string
	File
}

// List returns a folder's subfolders and then its files, each in order of name.
func (d *Drive) List(folder string) []Child {
	d.mu.Lock()
	defer d.mu.Unlock()
	var files []Child
	folders := map[string]bool{}
	for _, full := range d.beneath(folder) {
		name, _, deeper := strings.Cut(full[len(withSlash(folder)):], "/")
		switch file := d.files[full]; {
		case name == "":
		case deeper || file.Folder:
			folders[name] = true
		default:
			files = append(files, Child{name, file})
		}
	}
	children := make([]Child, 0, len(folders)+len(files))
	for _, name := range slices.Sorted(maps.Keys(folders)) {
		children = append(children, Child{name, File{Folder: true}})
	}
	return append(children, files...)
}

func (d *Drive) beneath(folder string) []string {
	if d.sorted == nil {
		d.sorted = slices.Sorted(maps.Keys(d.files))
	}
	prefix := withSlash(folder)
	first, _ := slices.BinarySearch(d.sorted, prefix)
	end, _ := slices.BinarySearch(d.sorted, prefix[:len(prefix)-1]+string('/'+1))
	return d.sorted[first:end]
}

func withSlash(folder string) string { return strings.TrimSuffix(folder, "/") + "/" }
