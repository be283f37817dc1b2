// Package mounts reads the kernel's list of mounts, and tells of new ones. It touches nothing else.
package mounts

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"webdm/internal/lazy"
)

// Mount is a line of the kernel's list of mounts.
type Mount struct {
	Folder string
	// Device is what is mounted, Kind its file system, and Whole is unset for a folder of it that is bound elsewhere.
	Device, Kind string
	Whole        bool
	// Browsed is set for one with BrowseOptions.
	Browsed bool
	// IsDisk is set for a whole file system on a disk that someone has plugged in. It leaves out network shares,
	// and what a user can mount with no hand on the device: images and FUSE.
	IsDisk bool
	// ID tells mounts apart.
	ID string
}

// BrowseOptions are those with which webdm mounts a stick to look at it. Nobody else asks a read-only disk for
// dirsync, so they also mark the mount as webdm's, across a restart of the agent.
const BrowseOptions = "ro,noexec,nodev,nosuid,dirsync"

var (
	diskDevice = lazy.Regexp(`^/dev/(sd[a-z]|mmcblk|nvme|sr\d|vd[a-z])`)
	unescape   = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
)

// Read lists the mounts of the machine whose /proc is under root.
func Read(root string) ([]Mount, error) {
	list, err := os.ReadFile(filepath.Join(root, "proc/self/mountinfo"))
	return parseMounts(string(list)), err
}

func parseMounts(list string) (mounts []Mount) {
	for line := range strings.Lines(list) {
		before, after, _ := strings.Cut(line, " - ")
		place, system := strings.Split(before, " "), strings.Split(after, " ")
		if len(place) < 6 || len(system) < 3 {
			continue
		}
		kind, _, _ := strings.Cut(system[0], ".")
		options := strings.Split(place[5]+","+strings.TrimSpace(system[2]), ",")
		lacks := func(option string) bool { return !slices.Contains(options, option) }
		mounts = append(mounts, Mount{
			Device: unescape.Replace(system[1]), Kind: kind, Whole: place[3] == "/",
			Browsed: !slices.ContainsFunc(strings.Split(BrowseOptions, ","), lacks),
			ID:      place[0] + " " + place[2] + " " + place[4], Folder: unescape.Replace(place[4]),
			IsDisk: place[3] == "/" && kind != "fuse" && diskDevice().MatchString(system[1]),
		})
	}
	return mounts
}

// Watcher tells of new mounts. It sleeps in the kernel between them.
type Watcher struct {
	list  *os.File
	known []Mount
}

// Watch opens the list of mounts.
func Watch() (*Watcher, error) {
	// Not os.Open, whose poller would take the news of a change for itself.
	const path = "/proc/self/mountinfo"
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return &Watcher{list: os.NewFile(uintptr(fd), path)}, nil
}

// Added gives the mounts that the last call did not see.
func (w *Watcher) Added() (added []Mount) {
	list, _ := io.ReadAll(io.NewSectionReader(w.list, 0, 16<<20))
	now := parseMounts(string(list))
	for _, mount := range now {
		if !slices.Contains(w.known, mount) {
			added = append(added, mount)
		}
	}
	w.known = now
	return added
}

// Follow calls found with the new mounts after each change, until ctx ends. It then closes the watcher.
func (w *Watcher) Follow(ctx context.Context, found func([]Mount)) error {
	defer w.list.Close()
	ended, end, err := os.Pipe()
	if err != nil {
		return err
	}
	defer ended.Close()
	context.AfterFunc(ctx, func() { _ = end.Close() })
	for {
		_, err := unix.Poll([]unix.PollFd{{Fd: int32(w.list.Fd()), Events: unix.POLLPRI}, {Fd: int32(ended.Fd()), Events: unix.POLLIN}}, -1)
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			found(w.Added())
		case !errors.Is(err, unix.EINTR):
			return err
		}
	}
}
