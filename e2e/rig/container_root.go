//go:build e2e

package rig

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

const rootCache = "/var/cache/webdm-e2e"

// rootRecipe builds Debian 13 in $0, from the mirror and through the proxy
// that the host's apt uses. A host that is not Debian gets mmdebstrap's mirror.
const rootRecipe = `
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
apt-config dump Acquire::http Acquire::https Acquire::Check-Date Acquire::Check-Valid-Until | grep -v ' "";$' >"$0.apt" || true
echo 'Acquire::Retries "3";' >>"$0.apt"
mmdebstrap --variant=essential --aptopt="$0.apt" --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
  --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --include=systemd,systemd-sysv,systemd-timesyncd,dbus,dbus-user-session,snapd,squashfuse,fuse3 \
  --include=avahi-daemon,avahi-utils,busybox-static,curl,iproute2,procps,tzdata,network-manager,udisks2 \
  "$@" trixie "$0" $mirror
rm -f "$0.apt" "$0/etc/apt/apt.conf.d/99mmdebstrap" "$0/etc/resolv.conf"
`

// ContainerRoot gives the folder that containers boot from. The first call on
// a machine builds it, which takes minutes.
func ContainerRoot(t testing.TB) string {
	t.Helper()
	return DebianRoot(t)
}

// DebianRoot is ContainerRoot with more options for mmdebstrap.
func DebianRoot(t testing.TB, options ...string) string {
	t.Helper()
	key := sha256.Sum256([]byte(runtime.GOARCH + rootRecipe + strings.Join(options, " ")))
	root := filepath.Join(rootCache, fmt.Sprintf("root-%x", key[:6]))
	Exclusively(t, filepath.Base(root), func() {
		if _, err := os.Stat(root); err == nil {
			return
		}
		Need(t, "mmdebstrap", "mmdebstrap")
		Need(t, "/usr/share/keyrings/debian-archive-keyring.gpg", "debian-archive-keyring")
		partial := root + ".partial"
		Must(t, os.MkdirAll(rootCache, 0o755))
		Must(t, os.RemoveAll(partial))
		// In a mount namespace, an interrupted build leaves nothing mounted under partial.
		Output(t, exec.Command("unshare", append([]string{"--mount", "sh", "-ec", rootRecipe, partial}, options...)...))
		Must(t, os.Rename(partial, root))
	})
	return root
}
