//go:build e2e

package snapfile

import (
	"maps"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"webdm/snapops/internal/snapfile/snaptest"
)

func run(t *testing.T, command ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", command, err, out)
	}
}

func TestUnpacksWhatMksquashfsPacks(t *testing.T) {
	tree := snaptest.Tree(t, randomFiles(rand.New(rand.NewPCG(7, 8)), 400))
	want := describe(t, tree)
	for _, options := range []string{
		"-comp xz -no-fragments", "-comp lzo -no-fragments", "-comp zstd -b 1M", "-comp gzip -Xcompression-level 1",
		"-comp xz -b 1M -always-use-fragments", "-comp lzo -b 4K", "-noI -noD -noF",
	} {
		t.Run(options, func(t *testing.T) {
			file, dir := t.TempDir()+"/a.snap", t.TempDir()
			run(t, append([]string{"mksquashfs", tree, file}, strings.Fields(options)...)...)
			image, err := Open(file)
			must(t, err)
			defer func() { must(t, image.Close()) }()
			must(t, image.Unpack(t.Context(), dir, nil))
			if !maps.Equal(describe(t, dir), want) {
				t.Error("the tree changed")
			}
		})
	}
}

func TestUnsquashfsUnpacksWhatWePack(t *testing.T) {
	files, dir := randomFiles(rand.New(rand.NewPCG(9, 10)), 400), t.TempDir()+"/out"
	run(t, "unsquashfs", "-d", dir, snaptest.Pack(t, files))
	if !maps.Equal(describe(t, dir), describe(t, snaptest.Tree(t, files))) {
		t.Error("the tree changed")
	}
}

func TestKernelMountsWhatWePack(t *testing.T) {
	files := randomFiles(rand.New(rand.NewPCG(11, 12)), 400)
	// The mount ends with its namespace.
	run(t, "unshare", "--mount", "sh", "-ec", `mount -o loop,ro "$0" "$1"; diff -r --no-dereference "$1" "$2"`,
		snaptest.Pack(t, files), t.TempDir(), snaptest.Tree(t, files))
}

func TestVersionOrderIsThatOfDpkg(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	version := func() string {
		return []string{"", "", "1:"}[random.IntN(3)] + "1" + randomVersion(random, "019aZ.+~") +
			[]string{"", "-1", "-0~", "-a-2"}[random.IntN(4)]
	}
	for range 300 {
		a, b := version(), version()
		run(t, "dpkg", "--compare-versions", a, []string{"lt", "eq", "gt"}[CompareVersions(a, b)+1], b)
	}
}
