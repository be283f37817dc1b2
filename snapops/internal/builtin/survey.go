package builtin

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// contents sums up data folders without reading their files.
type contents struct {
	size int64
	// sum differs after any write, and changed is the time of the last.
	sum     [sha256.Size]byte
	changed time.Time
}

// walkData visits what copyTree would copy of a folder, if there is one.
func walkData(dir string, visit func(name string, stat fs.FileInfo) error) error {
	if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	root, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return fmt.Errorf("cannot follow %s: %s", dir, err.Error())
	}
	return filepath.Walk(root, func(path string, stat fs.FileInfo, err error) error {
		if err != nil || stat.Mode().Type()&^(fs.ModeDir|fs.ModeSymlink) != 0 {
			return err
		}
		return visit(path[len(root):], stat)
	})
}

// survey fails with fs.ErrNotExist only if a file goes away meanwhile.
func survey(dirs ...string) (found contents, err error) {
	sum := sha256.New()
	for _, dir := range dirs {
		err = errors.Join(err, walkData(dir, func(name string, stat fs.FileInfo) error {
			system := stat.Sys().(*syscall.Stat_t)
			if changed := time.Unix(system.Ctim.Unix()); changed.After(found.changed) {
				found.changed = changed
			}
			if stat.Mode().IsRegular() {
				found.size += stat.Size()
			}
			_, err := fmt.Fprintln(sum, dir, name, system.Ino, stat.Size(), system.Mtim, system.Ctim)
			return err
		}))
	}
	sum.Sum(found.sum[:0])
	return found, err
}

var errDiffers = errors.New("the trees differ")

// sameTree reports whether two folders hold the same names, modes, links and bytes. In doubt they do not.
func sameTree(ctx context.Context, one, other string) bool {
	unmatched := 0
	err := walkData(one, func(name string, stat fs.FileInfo) error {
		unmatched++
		twin, err := os.Lstat(other + name)
		if err != nil || twin.Mode() != stat.Mode() {
			return errDiffers
		}
		if stat.IsDir() {
			return nil
		}
		target, _ := os.Readlink(one + name)
		twinTarget, _ := os.Readlink(other + name)
		if target != twinTarget || stat.Size() != twin.Size() || target == "" && !sameBytes(ctx, one+name, other+name) {
			return errDiffers
		}
		return nil
	})
	return err == nil && walkData(other, func(string, fs.FileInfo) error { unmatched--; return nil }) == nil && unmatched == 0
}

func sameBytes(ctx context.Context, one, other string) bool {
	var files [2]*os.File
	for i, path := range []string{one, other} {
		file, err := os.Open(path)
		if err != nil {
			return false
		}
		defer file.Close()
		files[i] = file
	}
	var chunks [2][32 << 10]byte
	for ctx.Err() == nil {
		n, err := io.ReadFull(files[0], chunks[0][:])
		m, _ := io.ReadFull(files[1], chunks[1][:])
		if !bytes.Equal(chunks[0][:n], chunks[1][:m]) {
			return false
		}
		if err != nil {
			return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		}
	}
	return false
}
