// Package tartree turns a folder into tar entries, and those back into a folder. It touches only that folder.
package tartree

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"webdm/snapops/internal/engine"
)

// Walk emits dir as name, and all beneath it but sockets. A folder that does not exist has no entries.
func Walk(dir, name string, emit engine.Emit) error {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	// With the slash, a folder that is a link to another disk is followed.
	return filepath.WalkDir(dir+"/", func(file string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		if err != nil || info.Mode()&fs.ModeSocket != 0 {
			return err
		}
		target, _ := os.Readlink(file) // Most entries are no links.
		header, err := tar.FileInfoHeader(info, target)
		if err != nil {
			return err
		}
		header.Name, header.AccessTime, header.ChangeTime = path.Join(name, file[len(dir):]), time.Time{}, time.Time{}
		if !info.Mode().IsRegular() {
			return emit(header, eof{})
		}
		content, err := os.OpenFile(file, os.O_RDONLY|syscall.O_NOFOLLOW, 0)
		if err != nil {
			return err
		}
		defer content.Close()
		return emit(header, content)
	})
}

type eof struct{}

func (eof) Read([]byte) (int, error) { return 0, io.EOF }

// To gives an Emit that writes to out.
func To(out *tar.Writer) engine.Emit {
	return func(header *tar.Header, content io.Reader) error {
		err := out.WriteHeader(header)
		if err == nil {
			_, err = io.Copy(out, content)
		}
		return err
	}
}

// Extract writes files, folders and links into dir under the names that rename gives them, and never
// outside it. It leaves out devices and pipes, syncs the disk, and gives the size of the files.
func Extract(entries *tar.Reader, dir string, rename func(string) string) (size int64, err error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return 0, err
	}
	defer root.Close()
	var folders []*tar.Header
	for {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return 0, err
		}
		if header.Name = rename(header.Name); header.Typeflag == tar.TypeLink {
			header.Linkname = rename(header.Linkname)
		}
		if err := create(root, header, entries); err != nil {
			return 0, fmt.Errorf("cannot write %.200q: %w", header.Name, err)
		}
		if size += header.Size; header.Typeflag == tar.TypeDir {
			folders = append(folders, header)
		}
	}
	// A folder's own mode and time come last, since writing into it needs the one and changes the other.
	for _, header := range slices.Backward(folders) {
		err = errors.Join(err, describe(root, header))
	}
	top, opened := root.Open(".")
	if err = errors.Join(err, opened); err != nil {
		return 0, err
	}
	defer top.Close()
	return size, unix.Syncfs(int(top.Fd()))
}

func create(root *os.Root, header *tar.Header, content io.Reader) error {
	if err := root.MkdirAll(path.Dir(header.Name), 0o755); err != nil {
		return err
	}
	switch header.Typeflag {
	case tar.TypeDir:
		return root.MkdirAll(header.Name, 0o700)
	case tar.TypeLink:
		return root.Link(header.Linkname, header.Name)
	case tar.TypeSymlink:
		return errors.Join(root.Symlink(header.Linkname, header.Name), own(root, header))
	case tar.TypeReg:
		file, err := root.OpenFile(header.Name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		_, err = io.Copy(file, content)
		return errors.Join(err, file.Close(), describe(root, header))
	}
	return nil
}

// own leaves the files to this process, unless that is root's.
func own(root *os.Root, header *tar.Header) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return root.Lchown(header.Name, header.Uid, header.Gid)
}

func describe(root *os.Root, header *tar.Header) error {
	mode := header.FileInfo().Mode() & (fs.ModePerm | fs.ModeSetgid | fs.ModeSetuid | fs.ModeSticky)
	return errors.Join(own(root, header), root.Chmod(header.Name, mode), root.Chtimes(header.Name, header.ModTime, header.ModTime))
}
