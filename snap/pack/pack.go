// Package pack makes a .snap file from a folder, with no tool but Go.
package pack

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Dir packs the folder src, which holds meta/snap.yaml or a component's
// meta/component.yaml, into the file out, which must lie outside src.
// The file appears under its name only once it is whole.
//
// The image is squashfs with gzip compression. It depends only on names, contents,
// link targets and whether a file is executable: everything belongs to root, is
// readable by all and dates from 1970. Devices, pipes and sockets are refused.
func Dir(src, out string) error {
	if err := pack(src, out); err != nil {
		return fmt.Errorf("cannot pack %s: %w", src, err)
	}
	return nil
}

func pack(src, out string) error {
	if _, err := os.Stat(filepath.Join(src, "meta", "snap.yaml")); err != nil {
		if _, noComponent := os.Stat(filepath.Join(src, "meta", "component.yaml")); noComponent != nil {
			return err
		}
	}
	root := &node{path: src, mode: fs.ModeDir, number: 1}
	count := root.number
	if err := root.scan(&count); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(out), ".pack-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	if err := errors.Join(writeImage(file, root, count), file.Chmod(0o644), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), out)
}

type node struct {
	path   string
	mode   fs.FileMode
	number uint32
	// children are sorted by name, as squashfs demands.
	children []*node
	// inode is known once the node is written.
	inode position
}

// scan reads a folder's tree and numbers its entries.
func (dir *node) scan(count *uint32) error {
	entries, err := os.ReadDir(dir.path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		stat, err := entry.Info()
		if err != nil {
			return err
		}
		*count++
		child := &node{path: filepath.Join(dir.path, entry.Name()), mode: stat.Mode(), number: *count}
		dir.children = append(dir.children, child)
		switch child.mode.Type() {
		case 0, fs.ModeSymlink:
		case fs.ModeDir:
			if err := child.scan(count); err != nil {
				return err
			}
		default:
			return fmt.Errorf("%s is not a file, a folder or a symbolic link", child.path)
		}
	}
	return nil
}
