//go:build e2e

package rig

import (
	"cmp"
	"crypto/sha3"
	"encoding/base64"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/snap/pack"
)

// BaseSnap is the base that a container's snapd has. It holds busybox, with every applet.
const BaseSnap = "test-base"

// Snap describes a test snap. Its scripts find busybox on either engine in a container.
type Snap struct {
	// Version is "1.0" by default, and Base is BaseSnap.
	Name, Version, Base string
	// Services and Hooks map names to shell scripts.
	Services, Hooks map[string]string
	// ServiceYAML maps a service's name to more of its keys, without indentation.
	// They may replace the defaults: command, daemon and plugs.
	ServiceYAML map[string]string
	// YAML is added to meta/snap.yaml, at its top level.
	YAML string
	// Files maps paths to contents. A content that starts with "#!" is executable.
	Files map[string]string
}

// Pack gives the path of a new file, NAME_VERSION.snap.
func (s Snap) Pack(t testing.TB) string {
	t.Helper()
	s.Version = cmp.Or(s.Version, "1.0")
	files := map[string]string{}
	description := fmt.Sprintf("name: %s\nversion: %q\nbase: %s\n", s.Name, s.Version, cmp.Or(s.Base, BaseSnap))
	if len(s.Services) > 0 {
		description += "apps:\n"
	}
	for _, name := range slices.Sorted(maps.Keys(s.Services)) {
		description += s.describeService(name)
		files["bin/"+name] = "#!/bin/sh\n" + s.Services[name] + "\n"
	}
	for name, script := range s.Hooks {
		files["meta/hooks/"+name] = "#!/bin/sh\n" + script + "\n"
	}
	files["meta/snap.yaml"] = description + s.YAML + "\n"
	maps.Copy(files, s.Files)
	return packTree(t, writeTree(t, files), s.Name+"_"+s.Version)
}

func (s Snap) describeService(name string) string {
	more := strings.Trim(s.ServiceYAML[name], "\n")
	description := "  " + name + ":\n"
	for _, line := range []string{"command: bin/" + name, "daemon: simple", "plugs: [network, network-bind]"} {
		if key, _, _ := strings.Cut(line, " "); !strings.Contains("\n"+more, "\n"+key) {
			description += "    " + line + "\n"
		}
	}
	for line := range strings.Lines(more + "\n") {
		description += "    " + line
	}
	return description
}

// Component describes a test component. Its snap declares it in YAML, as
// "components: {NAME: {type: standard}}".
type Component struct {
	// Version may be empty.
	Snap, Name, Version string
	Files               map[string]string
}

// Pack gives the path of a new file, SNAP+NAME.comp or SNAP+NAME_VERSION.comp.
func (c Component) Pack(t testing.TB) string {
	t.Helper()
	name := c.Snap + "+" + c.Name
	description := "component: " + name + "\ntype: standard\n"
	if c.Version != "" {
		name += "_" + c.Version
		description += fmt.Sprintf("version: %q\n", c.Version)
	}
	files := map[string]string{"meta/component.yaml": description}
	maps.Copy(files, c.Files)
	file := filepath.Join(t.TempDir(), name+".comp")
	Must(t, pack.Dir(writeTree(t, files), file))
	return file
}

// ForgedAssertion matches a snap file, but no key that snapd trusts has signed it.
func ForgedAssertion(t testing.TB, file string) string {
	content, err := os.ReadFile(file)
	Must(t, err)
	digest := sha3.Sum384(content)
	encode := base64.RawURLEncoding.EncodeToString
	return fmt.Sprintf("type: snap-revision\nauthority-id: canonical\nsnap-sha3-384: %s\ndeveloper-id: x\nsnap-id: %s\nsnap-revision: 1\n"+
		"snap-size: %d\ntimestamp: 2020-01-01T00:00:00Z\nsign-key-sha3-384: %s\n\nAcLBUgQAAQoABgUC\n",
		encode(digest[:]), strings.Repeat("a", 32), len(content), encode(make([]byte, len(digest))))
}

func writeTree(t testing.TB, files map[string]string) string {
	tree := t.TempDir()
	for name, content := range files {
		path, mode := filepath.Join(tree, name), os.FileMode(0o644)
		if strings.HasPrefix(content, "#!") || strings.HasPrefix(content, "\x7fELF") {
			mode = 0o755
		}
		Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		Must(t, os.WriteFile(path, []byte(content), mode))
	}
	return tree
}

func packTree(t testing.TB, tree, name string) string {
	file := filepath.Join(t.TempDir(), name+".snap")
	Must(t, pack.Dir(tree, file))
	return file
}

// SnapdStandIn keeps snapd from asking the store for itself.
func SnapdStandIn(t testing.TB) string {
	return packTree(t, writeTree(t, map[string]string{
		"meta/snap.yaml":     "name: snapd\nversion: \"2.0\"\ntype: snapd\n",
		"usr/lib/snapd/info": "VERSION=2.0\n",
		// Under AppArmor snapd loads this for the snap's own snap-confine, which the stand-in does not have.
		"etc/apparmor.d/usr.lib.snapd.snap-confine": "/usr/lib/snapd/snap-confine {\n}\n",
	}), "snapd")
}

// BusyBase stands in for a base that has a shell.
func BusyBase(t testing.TB, name string) string {
	busybox := filepath.Join(ContainerRoot(t), "usr/bin/busybox")
	program, err := os.ReadFile(busybox)
	Must(t, err)
	tree := writeTree(t, map[string]string{
		"meta/snap.yaml": "name: " + name + "\nversion: \"1.0\"\ntype: base\n",
		"bin/busybox":    string(program),
	})
	for applet := range strings.FieldsSeq(Output(t, exec.Command(busybox, "--list"))) {
		if applet != "busybox" {
			Must(t, os.Symlink("busybox", filepath.Join(tree, "bin", applet)))
		}
	}
	return packBase(t, tree, name)
}

// packBase adds what snapd expects of every base.
func packBase(t testing.TB, tree, name string) string {
	const mountPoints = `dev etc home lib/firmware lib/modules lib64 media mnt proc root run snap sys tmp
		usr/bin usr/lib/snapd usr/share usr/src var/lib/snapd var/log var/snap var/tmp`
	for dir := range strings.FieldsSeq(mountPoints) {
		Must(t, os.MkdirAll(filepath.Join(tree, dir), 0o755))
	}
	Must(t, os.Symlink("../lib/snapd/snapctl", filepath.Join(tree, "usr/bin/snapctl")))
	return packTree(t, tree, name)
}
