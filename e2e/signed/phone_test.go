//go:build e2e && signed

package signed

import (
	"os"
	"testing"

	"webdm/e2e/rig"
)

func TestThePageTakesAssertionsThatAPhoneRenamed(t *testing.T) {
	d := newDevice(t)
	signed := d.Store.Sign(t, site{"radio", 8101}.healthy(t, "1.0", "r42"), 42)
	rig.Must(t, os.Rename(signed.Assertions, signed.Assertions+".txt"))
	d.Browse(t, "phone.ts", "SNAP="+signed.Snap, "ASSERTIONS="+signed.Assertions+".txt")
	awaitInstalled(t, d.Container, "radio", "1.0 42 -")
}
