//go:build e2e && signed

package signed

import "testing"

func TestTheWindowTakesTheStoresUpdatesThroughItsOwnHold(t *testing.T) {
	d, shop := newDevice(t), site{"shop", 8101}
	d.installFromStore(shop)
	d.release(shop.healthy(t, "2.0", "second"))
	d.Shell(t, "webdm updates window daily")
	d.AwaitText(t, "/api/v2/updates", "snapd_held_until")
	d.awaitPage(shop, "second with the data of first")
	d.AwaitText(t, packages+shop.name, "probation_until")

	d.release(shop.crashing(t, "3.0"))
	d.checkForUpdates()
	eventually(t, func() error { return d.Command("sh", "-c", "webdm notify | grep -q 'shop 3.0 was undone'").Run() })
	d.expectInstalled(shop.name, "2.0 2 latest/stable")
	d.awaitPage(shop, "second with the data of first")
}
