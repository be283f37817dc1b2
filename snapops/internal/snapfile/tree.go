package snapfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
)

const (
	maxLinkHops = 8
	// maxListed and maxSearched bound the work of reading a snap's description.
	maxListed   = 1000
	maxSearched = 100_000
)

var errTooLarge = errors.New("file is too large")

// A tree is a snap's files, packed or not. Symbolic links are followed within
// it; whatever is outside, or of the wrong type, is fs.ErrNotExist.
type tree interface {
	readFile(name string, limit int) ([]byte, error)
	// list gives up to maxListed names in a folder, sorted.
	list(name string) ([]string, error)
}

func (im *Image) lookup(name string) (*inode, error) {
	root, err := im.inodeAt(im.super.Root)
	if err != nil {
		return nil, err
	}
	trail, rest := []*inode{root}, strings.Split(name, "/")
	for hops, budget := 0, maxSearched; len(rest) > 0; {
		element, dir := rest[0], trail[len(trail)-1]
		rest = rest[1:]
		switch {
		case !dir.mode.IsDir() || element == ".." && len(trail) == 1:
			return nil, fs.ErrNotExist
		case element == "..":
			trail = trail[:len(trail)-1]
			continue
		case element == "." || element == "":
			continue
		}
		node, err := im.child(dir, element, &budget)
		if err != nil {
			return nil, err
		}
		if node.mode&fs.ModeSymlink == 0 {
			trail = append(trail, node)
			continue
		}
		if hops++; hops > maxLinkHops || path.IsAbs(node.target) {
			return nil, fs.ErrNotExist
		}
		rest = append(strings.Split(node.target, "/"), rest...)
	}
	return trail[len(trail)-1], nil
}

func (im *Image) child(dir *inode, name string, budget *int) (*inode, error) {
	for entry, err := range im.entries(dir) {
		if err != nil {
			return nil, err
		}
		if entry.name == name {
			return im.inodeAt(entry.ref)
		}
		if *budget--; entry.name > name || *budget < 0 {
			break
		}
	}
	return nil, fs.ErrNotExist
}

func (im *Image) readFile(name string, limit int) ([]byte, error) {
	file, err := im.lookup(name)
	switch {
	case err != nil:
		return nil, err
	case !file.mode.IsRegular():
		return nil, fs.ErrNotExist
	case file.size > uint64(limit):
		return nil, errTooLarge
	}
	content := make([]byte, file.size)
	return content, im.eachBlock(file, func(data []byte, offset uint64) error {
		copy(content[offset:], data)
		return nil
	})
}

func (im *Image) list(name string) ([]string, error) {
	dir, err := im.lookup(name)
	if err != nil {
		return nil, err
	}
	if !dir.mode.IsDir() {
		return nil, fs.ErrNotExist
	}
	var names []string
	for entry, err := range im.entries(dir) {
		if err != nil || len(names) == maxListed {
			return names, err
		}
		names = append(names, entry.name)
	}
	return names, nil
}

// ReadDir gives the description and the icon, if any, of an unpacked or mounted snap.
func ReadDir(dir string) (Info, []byte, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return Info{}, nil, err
	}
	defer func() { _ = root.Close() }()
	info, err := readInfo(folder{root})
	if err != nil {
		return Info{}, nil, err
	}
	icon, err := readIcon(folder{root})
	return info, icon, err
}

type folder struct{ root *os.Root }

func (f folder) open(name string, want fs.FileMode) (*os.File, error) {
	stat, err := f.root.Stat(name)
	// os.Root has no errno for a link that leads outside.
	errno, fromSystem := errors.AsType[syscall.Errno](err)
	if fromSystem && errno != syscall.ELOOP && errno != syscall.ENOTDIR && errno != syscall.ENAMETOOLONG {
		return nil, err
	}
	if err != nil || stat.Mode().Type() != want {
		return nil, fs.ErrNotExist
	}
	return f.root.Open(name)
}

func (f folder) readFile(name string, limit int) ([]byte, error) {
	file, err := f.open(name, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if len(content) > limit {
		return nil, errTooLarge
	}
	return content, err
}

func (f folder) list(name string) ([]string, error) {
	dir, err := f.open(name, fs.ModeDir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = dir.Close() }()
	names, err := dir.Readdirnames(maxListed)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	slices.Sort(names)
	return names, err
}
