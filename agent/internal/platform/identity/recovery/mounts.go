package recovery

import (
	"context"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Mount is a line of the kernel's list of mounts.
type Mount struct {
	Folder string
	// IsDisk is set for a whole file system on a disk that someone has plugged in. It leaves out network shares,
	// and what a user can mount with no hand on the device: images and FUSE.
	IsDisk bool
	id     string
}

var (
	diskDevice = regexp.MustCompile(`^/dev/(sd[a-z]|mmcblk|nvme|sr\d|vd[a-z])`)
	unescape   = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
)

func parseMounts(list string) (mounts []Mount) {
	for line := range strings.Lines(list) {
		before, after, _ := strings.Cut(line, " - ")
		place, system := strings.Split(before, " "), strings.Split(after, " ")
		if len(place) < 5 || len(system) < 2 {
			continue
		}
		kind, _, _ := strings.Cut(system[0], ".")
		mounts = append(mounts, Mount{
			id: place[0] + " " + place[2], Folder: unescape.Replace(place[4]),
			IsDisk: place[3] == "/" && kind != "fuse" && diskDevice.MatchString(system[1]),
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
