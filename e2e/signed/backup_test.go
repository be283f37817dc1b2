//go:build e2e && signed

package signed

import (
	"os"
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

func TestAStoreSnapComesBackSignedWithNoStore(t *testing.T) {
	old, shop := newDevice(t), site{"shop", 8101}
	old.installFromStore(shop)
	old.release(shop.healthy(t, "2.0", "second"), "latest/beta")
	old.Change(t, "PATCH", shop.name, `{"channel":"beta"}`)
	old.Shell(t, "webdm backup --full /root/full.tar.gz")
	archive, err := old.Command("cat", "/root/full.tar.gz").Output()
	rig.Must(t, err)
	carried := filepath.Join(t.TempDir(), "full.tar.gz")
	rig.Must(t, os.WriteFile(carried, archive, 0o600))

	blank := device{rig.NewDevice(t, rig.ContainerOptions{TestKeys: true}, "WEBDM_PACKAGES_SETTLE=3s"), t}
	blank.Store.SetSilent(true)
	blank.CopyIn(t, carried, "/root/full.tar.gz")
	blank.Shell(t, "webdm restore --yes /root/full.tar.gz")
	blank.expectInstalled(shop.name, "2.0 2 latest/beta")
	blank.awaitPage(shop, "second with the data of first")
}
