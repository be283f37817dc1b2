package usb

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/mounts"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

const (
	// idleRelease is how long after the last look a stick stays mounted.
	idleRelease = 2 * time.Minute
	maxSticks   = 16
)

// look mounts what nothing else has, and searches each stick that is new.
func (s *Service) look(ctx context.Context, fresh bool) (sticks []*contents, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, route.Unavailable("the agent is stopping")
	}
	if s.letGo == nil {
		s.letGo = time.AfterFunc(idleRelease, s.release)
	}
	s.letGo.Reset(idleRelease)
	if fresh {
		s.found, s.refused = nil, nil
	}
	var unmountable []api.Stick
	if s.settings.Mount {
		unmountable = s.mountNew(context.WithoutCancel(ctx))
	}
	all, err := mounts.Read(s.needs.Root)
	if errors.Is(err, fs.ErrPermission) {
		return nil, route.Unavailable(`webdm may not see which disks are mounted: run "sudo snap connect webdm:mount-observe"`)
	}
	known := s.found
	s.found = map[string]*contents{}
	for _, mount := range all {
		id := filepath.Base(mount.Device)
		if !s.isStick(mount) || len(sticks) == maxSticks || slices.ContainsFunc(sticks, func(other *contents) bool { return other.ID == id }) {
			continue
		}
		// A stick that was pulled out stays in the list of mounts until something unmounts it.
		if !s.isPresent(mount) {
			continue
		}
		if s.found[mount.ID] = known[mount.ID]; s.found[mount.ID] == nil {
			s.found[mount.ID] = search(api.Stick{ID: id, Label: filepath.Base(mount.Folder), Folder: filepath.Join(s.needs.Root, mount.Folder)})
		}
		sticks = append(sticks, s.found[mount.ID])
	}
	for _, stick := range unmountable {
		sticks = append(sticks, &contents{Stick: stick})
	}
	return sticks, err
}

func (s *Service) inFolders(folder string) bool {
	return slices.ContainsFunc(s.settings.Folders, func(parent string) bool { return storage.Within(folder, []string{filepath.Clean(parent)}) })
}

// isStick leaves out network shares, snaps, and the disk that the agent keeps its own files on.
func (s *Service) isStick(mount mounts.Mount) bool {
	return mount.Whole && strings.HasPrefix(mount.Device, "/dev/") && mount.Kind != "fuse" && mount.Kind != "squashfs" &&
		s.inFolders(mount.Folder) && !storage.Within(s.env.StateDir, []string{mount.Folder})
}

// isPresent gives the benefit of the doubt to a disk that the kernel does not list by that name.
func (s *Service) isPresent(mount mounts.Mount) bool {
	blocks := filepath.Join(s.needs.Root, "sys/class/block")
	_, listErr := os.Stat(blocks)
	_, err := os.Lstat(filepath.Join(blocks, filepath.Base(mount.Device)))
	return listErr != nil || !errors.Is(err, fs.ErrNotExist) || filepath.Dir(mount.Device) != "/dev"
}

// release leaves each stick free to be pulled out, or mounted for writing.
func (s *Service) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.found, s.refused = nil, nil
	if busy := s.unmountOurs(); busy && !s.closed {
		s.letGo.Reset(idleRelease)
	}
}
