//go:build e2e

package backups

import (
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func TestTargetsBehindAProxy(t *testing.T) {
	t.Parallel()
	proxy := rig.StartProxy(t, "vault.example")
	a := startAgent(t, proxy.Device, "HTTPS_PROXY="+proxy.URL, "http_proxy="+proxy.URL, "NO_PROXY=", "no_proxy=")
	sftp, _ := startSFTP(t, proxy.Outside, mount(t, t.TempDir(), "20m"))
	for _, p := range []place{sftp, startS3(t, proxy.Outside, t.TempDir())} {
		a.Run(t, append([]string{"backups", "target", strings.Replace(p.url, "127.0.0.1", "vault.example", 1)}, p.login...)...)
		if made := backUp(t, a); !strings.Contains(shell(t, `find "$1" -type f`, p.dir), made.ID) {
			t.Errorf("%s does not have the backup %s", p.url, made.ID)
		}
		a.Run(t, "backups", "forget")
	}
}
