//go:build e2e

package rig

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// testSnapdRecipe builds, in $0, the snapd of the container root $1 with the tag
// that makes it trust snapd's own test keys. Debian ships the patched source of
// each snapd as a package for Go developers.
const testSnapdRecipe = `
cd "$0"
version=$(dpkg-query --admindir="$1/var/lib/dpkg" --show --showformat='${source:Version}' snapd)
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
mkdir -p apt/lists/partial
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] ${mirror:-http://deb.debian.org/debian} trixie main" >apt/list
apt="apt-get -q -o Acquire::Retries=3 -o Dir::Etc::SourceList=$0/apt/list -o Dir::Etc::SourceParts=- -o Dir::State::Lists=$0/apt/lists
  -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o APT::Sandbox::User=root"
$apt update
$apt download "golang-github-snapcore-snapd-dev=$version" ||
  { echo "Debian has moved on from snapd $version: delete $1, so that both are built again" >&2; exit 1; }
dpkg-deb --extract ./*.deb apt/unpacked
mv apt/unpacked/usr/share/gocode/src/github.com/snapcore/snapd source
rm -r apt ./*.deb
CGO_ENABLED=0 GOWORK=off go -C source build -mod=mod -tags withtestkeys,nosecboot,nobolt -o ../snapd ./cmd/snapd
`

// testSnapd gives a folder with the program "snapd" and its "source". The first
// call on a machine builds it, which takes minutes.
func testSnapd(t testing.TB) string {
	t.Helper()
	root := ContainerRoot(t)
	version, err := os.ReadFile(filepath.Join(root, "usr/lib/snapd/info"))
	Must(t, err)
	key := sha256.Sum256([]byte(runtime.GOARCH + testSnapdRecipe + string(version)))
	dir := filepath.Join(rootCache, fmt.Sprintf("snapd-%x", key[:6]))
	Exclusively(t, "snapd", func() {
		if _, err := os.Stat(dir); err == nil {
			return
		}
		partial := dir + ".partial"
		Must(t, os.RemoveAll(partial))
		Must(t, os.Mkdir(partial, 0o755))
		Output(t, exec.Command("sh", "-ec", testSnapdRecipe, partial, root))
		Must(t, os.Rename(partial, dir))
	})
	return dir
}

// trustTestKeys replaces the snapd of a container that has yet to boot.
func (c *Container) trustTestKeys(t testing.TB) {
	dir := testSnapd(t)
	Output(t, exec.Command("cp", filepath.Join(dir, "snapd"), filepath.Join(c.root, "usr/lib/snapd/snapd")))
	// Where it can ask the bus, snapd puts off automatic refreshes until the clock is synchronised.
	const settings = "[Service]\nEnvironment=SNAPPY_TESTING=1 DBUS_SYSTEM_BUS_ADDRESS=unix:path=/nonexistent\n"
	Must(t, os.WriteFile(filepath.Join(c.root, "etc/systemd/system/snapd.service.d/testing.conf"), []byte(settings), 0o644))
	c.Store.signer = newSigner(t, filepath.Join(dir, "source"))
}
