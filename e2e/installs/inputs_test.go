//go:build e2e

// Package installs measures what an install costs: its time, and the work that it gives a slow disk.
package installs

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"webdm/e2e/rig"
)

// A packing is a compression, with as many MB of binaries as make a snap of about 200 MB in it.
type packing struct {
	name       string
	unpackedMB int64
	options    string
}

// The low levels make packing quick, and change little for unpacking.
var packings = []packing{
	{"xz", 650, "-comp xz"},
	{"zstd", 530, "-comp zstd -Xcompression-level 3"},
	{"LZO", 440, "-comp lzo -Xcompression-level 1"},
}

// cached gives the path of an input, which build makes if no earlier run has.
func cached(t testing.TB, name string, build func(path string)) string {
	t.Helper()
	path := rig.Path(".cache", "installs", name)
	if _, err := os.Stat(path); err != nil {
		rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		rig.Must(t, os.RemoveAll(path+".part"))
		build(path + ".part")
		rig.Must(t, os.Rename(path+".part", path))
	}
	return path
}

// treeOf makes a folder that has only a snap's description.
func treeOf(t testing.TB, description string) string {
	t.Helper()
	tree := t.TempDir()
	rig.Must(t, os.Mkdir(filepath.Join(tree, "meta"), 0o755))
	rig.Must(t, os.WriteFile(filepath.Join(tree, "meta", "snap.yaml"), []byte(description), 0o644))
	return tree
}

// snap gives a snap named binaries, of this machine's own programs and libraries, laid out as snapcraft does.
func (p packing) snap(t testing.TB) string {
	t.Helper()
	rig.Need(t, "mksquashfs", "squashfs-tools")
	return cached(t, "binaries-"+p.name+".snap", func(path string) {
		tree := treeOf(t, "name: binaries\nversion: '1'\n")
		copyBinaries(t, tree, p.unpackedMB<<20)
		options := strings.Fields(p.options + " -noappend -all-root -no-xattrs -no-fragments")
		rig.Output(t, exec.Command("mksquashfs", append([]string{tree, path}, options...)...))
	})
}

func copyBinaries(t testing.TB, tree string, bytes int64) {
	t.Helper()
	libraries, err := filepath.Glob("/usr/lib/*-linux-gnu*")
	rig.Must(t, err)
	for _, top := range append([]string{"/usr/bin", "/usr/sbin"}, append(libraries, "/usr/libexec")...) {
		rig.Must(t, filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return err
			}
			// Neither a few huge files nor copies of one may be most of the snap.
			if stat, err := entry.Info(); err != nil || stat.Size() > min(bytes, 40<<20) || stat.Sys().(*syscall.Stat_t).Nlink > 1 {
				return err
			}
			content, err := os.ReadFile(path)
			rig.Must(t, err)
			bytes -= int64(len(content))
			rig.Must(t, os.MkdirAll(filepath.Join(tree, filepath.Dir(path)), 0o755))
			return os.WriteFile(filepath.Join(tree, path), content, 0o755)
		}))
	}
}
