package usb

import (
	"cmp"
	"context"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/mounts"
	"webdm/agent/internal/platform/systembus"
)

const (
	udisksRoot     = "/org/freedesktop/UDisks2"
	blockFace      = "org.freedesktop.UDisks2.Block"
	filesystemFace = "org.freedesktop.UDisks2.Filesystem"
)

var udisks = systembus.Daemon{Name: "UDisks2", Bus: "org.freedesktop.UDisks2", Methods: filesystemFace, Plug: "udisks2"}

// volume is a file system as UDisks2 knows it.
type volume struct {
	path, drive         dbus.ObjectPath
	device, label, uuid string
	folders             []string
	// offered is unset for what is built in, hidden, or has its own line in fstab, whose options would win over ours.
	offered bool
}

func volumesOf(conn *systembus.Conn) (volumes []volume) {
	objects, _ := conn.Objects(udisksRoot) // Without UDisks2 there are only the sticks that something else has mounted.
	text := func(raw []byte) string { return strings.TrimRight(string(raw), "\x00") }
	for _, path := range slices.Sorted(maps.Keys(objects)) {
		block, filesystem := objects[path][blockFace], objects[path][filesystemFace]
		if filesystem == nil {
			continue
		}
		found := volume{
			path: path, drive: systembus.Get[dbus.ObjectPath](block, "Drive"), device: text(systembus.Get[[]byte](block, "Device")),
			label: systembus.Get[string](block, "IdLabel"), uuid: systembus.Get[string](block, "IdUUID"),
			offered: !systembus.Get[bool](block, "HintSystem") && !systembus.Get[bool](block, "HintIgnore") &&
				len(systembus.Get[[][]any](block, "Configuration")) == 0,
		}
		for _, folder := range systembus.Get[[][]byte](filesystem, "MountPoints") {
			found.folders = append(found.folders, text(folder))
		}
		volumes = append(volumes, found)
	}
	return volumes
}

// mountNew gives the sticks that cannot be mounted. The caller holds s.mu.
func (s *Service) mountNew(ctx context.Context) (unmountable []api.Stick) {
	conn, err := udisks.Connect(ctx)
	if err != nil {
		return nil
	}
	defer conn.Close()
	volumes, before := volumesOf(conn), s.refused
	s.refused = map[string]string{}
	for _, one := range volumes {
		// A device that boots from USB has partitions there that are none of our business.
		holdsSystem := slices.ContainsFunc(volumes, func(other volume) bool {
			return one.drive != "/" && other.drive == one.drive && slices.ContainsFunc(other.folders, func(folder string) bool { return !s.inFolders(folder) })
		})
		if !one.offered || len(one.folders) > 0 || holdsSystem {
			continue
		}
		key := one.device + " " + one.uuid
		problem := before[key]
		if problem == "" {
			err := conn.Call(one.path, "Mount", nil, systembus.Properties{
				"options": dbus.MakeVariant(mounts.BrowseOptions), "auth.no_user_interaction": dbus.MakeVariant(true),
			})
			if err == nil {
				continue
			}
			problem = err.Error()
		}
		s.refused[key] = problem
		id := filepath.Base(one.device)
		unmountable = append(unmountable, api.Stick{ID: id, Label: cmp.Or(one.label, id), Problem: problem, Files: []api.StickFile{}})
	}
	return unmountable
}

// unmountOurs reports whether one of them is still in use.
func (s *Service) unmountOurs() (busy bool) {
	all, _ := mounts.Read(s.needs.Root)
	if all = slices.DeleteFunc(all, func(mount mounts.Mount) bool { return !mount.Browsed }); len(all) == 0 {
		return false
	}
	conn, err := udisks.Connect(context.Background())
	if err != nil {
		return false
	}
	defer conn.Close()
	for _, one := range volumesOf(conn) {
		if slices.ContainsFunc(all, func(mount mounts.Mount) bool { return slices.Contains(one.folders, mount.Folder) }) {
			busy = conn.Call(one.path, "Unmount", nil, systembus.Properties{}) != nil || busy
		}
	}
	return busy
}
