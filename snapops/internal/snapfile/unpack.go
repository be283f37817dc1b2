package snapfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	maxDepth         = 128
	maxUnpackedBytes = 64 << 30
	// Up to this many entries are synced one by one. More are quicker with one
	// sync of the file system, though that waits for other programs' writes too.
	maxSyncedSingly = 64
	// Neither group nor others may write, and no special bit survives.
	permissionMask = 0o755
)

// Unpack writes the snap's files into dir, which it creates and which must hold
// nothing yet, and syncs them. It leaves out devices, pipes and sockets. A
// non-nil progress is told the bytes begun, on the caller's goroutine.
// After an error the caller removes dir.
func (im *Image) Unpack(ctx context.Context, dir string, progress func(done, total int64)) error {
	u := unpacker{writers: writers{image: im}, progress: progress, linked: map[uint64]string{}}
	if err := u.measure(ctx); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, permissionMask); err != nil {
		return err
	}
	var err error
	if u.root, err = os.OpenRoot(dir); err != nil {
		return err
	}
	defer func() { _ = u.root.Close() }()
	if err := u.checkSpace(dir); err != nil {
		return err
	}
	if err := u.root.Chmod(".", permissionMask); err != nil {
		return err
	}
	ctx, u.fail = context.WithCancelCause(ctx)
	defer u.fail(nil)
	u.start(ctx)
	if err := im.walk(ctx, func(name string, node *inode) error { return u.create(ctx, name, node) }); err != nil {
		u.fail(err)
	}
	if u.wait(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return u.sync()
}

// walk visits every entry but the root, each folder before its content.
func (im *Image) walk(ctx context.Context, visit func(name string, node *inode) error) error {
	count := 0
	seen := map[uint64]bool{}
	var descend func(parent string, dir *inode, depth int) error
	descend = func(parent string, dir *inode, depth int) error {
		switch {
		case seen[dir.ref] || !dir.mode.IsDir():
			return invalid("its folders do not form a tree")
		case depth > maxDepth:
			return invalid("its folders are nested more than %d deep", maxDepth)
		}
		seen[dir.ref] = true
		for entry, err := range im.entries(dir) {
			if err != nil {
				return err
			}
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			if count++; count > maxEntries {
				return invalid("it has more than %d entries", maxEntries)
			}
			name := path.Join(parent, entry.name)
			if len(name) > maxPathBytes {
				return invalid("a path in it is longer than %d bytes", maxPathBytes)
			}
			node, err := im.inodeAt(entry.ref)
			if err == nil {
				err = visit(name, node)
			}
			if err == nil && node.mode.IsDir() {
				err = descend(name, node, depth+1)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	root, err := im.inodeAt(im.super.Root)
	if err != nil {
		return err
	}
	return descend("", root, 0)
}

type unpacker struct {
	writers
	progress    func(done, total int64)
	done, total uint64
	// linked holds the first name of each file that has several.
	linked   map[uint64]string
	unsynced []string
}

// measure refuses a damaged index, or a bomb, before anything is written.
func (u *unpacker) measure(ctx context.Context) error {
	counted := map[uint64]bool{}
	return u.image.walk(ctx, func(_ string, node *inode) error {
		if !node.mode.IsRegular() || counted[node.ref] {
			return nil
		}
		if node.links > 1 {
			counted[node.ref] = true
		}
		if node.size > maxUnpackedBytes-u.total {
			return invalid("it unpacks to more than %d GiB", maxUnpackedBytes>>30)
		}
		u.total += node.size
		return nil
	})
}

func (u *unpacker) checkSpace(dir string) error {
	var disk unix.Statfs_t
	if err := unix.Statfs(dir, &disk); err != nil {
		return &fs.PathError{Op: "statfs", Path: dir, Err: err}
	}
	// Some file systems, such as ramfs, report no size.
	if free := disk.Bavail * uint64(disk.Bsize); disk.Blocks > 0 && u.total > free {
		return fmt.Errorf("the snap needs %d MiB and %d MiB are free: %w", u.total>>20+1, free>>20, syscall.ENOSPC)
	}
	return nil
}

// create never opens what exists, so it never writes through a link.
func (u *unpacker) create(ctx context.Context, name string, node *inode) error {
	switch node.mode.Type() {
	case fs.ModeSymlink:
		return u.root.Symlink(node.target, name)
	case fs.ModeDir:
		u.needsSync(name)
		if err := u.root.Mkdir(name, 0o700); err != nil {
			return err
		}
		return u.root.Chmod(name, node.mode&permissionMask|0o700)
	case 0:
		if first, ok := u.linked[node.ref]; ok {
			return u.root.Link(first, name)
		}
		if node.links > 1 {
			u.linked[node.ref] = name
		}
		u.needsSync(name)
		return u.createFile(ctx, name, node)
	default:
		return nil
	}
}

func (u *unpacker) createFile(ctx context.Context, name string, node *inode) error {
	created, err := u.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	file := &openFile{File: created, name: name, node: node}
	file.holders.Add(1)
	defer u.release(file)
	var end uint64
	err = u.image.eachExtent(node, func(block extent) error {
		u.report(u.done + block.offset)
		u.add(ctx, queuedBlock{block, file})
		end = block.offset + block.length
		return context.Cause(ctx)
	})
	if err == nil && end < node.size {
		err = file.Truncate(int64(node.size))
	}
	if err != nil {
		return err
	}
	u.done += node.size
	u.report(u.done)
	return nil
}

func (u *unpacker) report(done uint64) {
	if u.progress != nil {
		u.progress(int64(done), int64(u.total))
	}
}

func (u *unpacker) needsSync(name string) {
	if len(u.unsynced) <= maxSyncedSingly {
		u.unsynced = append(u.unsynced, name)
	}
}

func (u *unpacker) sync() error {
	names, sync := append(u.unsynced, "."), (*os.File).Sync
	if len(u.unsynced) > maxSyncedSingly {
		names, sync = []string{"."}, func(file *os.File) error { return unix.Syncfs(int(file.Fd())) }
	}
	for _, name := range names {
		file, err := u.root.Open(name)
		if err != nil {
			return err
		}
		if err := errors.Join(sync(file), file.Close()); err != nil {
			return err
		}
	}
	return nil
}
