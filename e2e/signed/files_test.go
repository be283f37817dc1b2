//go:build e2e && signed

package signed

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func TestSignedFilesOfOneVersionGoByRevision(t *testing.T) {
	d, s := newDevice(t), site{"radio", 8101}
	sign := func(revision int) rig.Signed {
		return d.Store.Sign(t, s.healthy(t, "1.0", fmt.Sprint("r", revision)), revision)
	}
	d.offerSigned(sign(42))
	d.offerSigned(sign(41))
	d.Change(t, "PUT", "radio", "")
	d.expectInstalled("radio", "1.0 42 -")
	d.awaitPage(s, "r42 with the data of r42")

	d.offerSigned(sign(43))
	d.AwaitText(t, packages+"radio", `"update_available":true`)
	if result := d.updateAll("radio"); result != snapops.JobDone {
		t.Errorf("update-all gave %q", result)
	}
	d.awaitPage(s, "r43 with the data of r42")

	// People save each download under the same name.
	for _, revision := range []int{44, 45} {
		signed := sign(revision)
		d.CopyIn(t, signed.Snap, "/root/radio.snap")
		d.CopyIn(t, signed.Assertions, "/root/radio.assert")
		d.Run(t, "webdm", "install", "/root/radio.snap", "/root/radio.assert")
		d.expectInstalled("radio", fmt.Sprintf("1.0 %d -", revision))
	}
	d.AwaitText(t, packages+"radio", `"revision":"45"`, `"update_available":false`)
}

func TestAStoreSnapTakesACatalogueFileOnlyWhenThatIsNamed(t *testing.T) {
	d, withSigned, withUnsigned := newDevice(t), site{"radio", 8101}, site{"clock", 8102}
	d.installFromStore(withSigned)
	d.installFromStore(withUnsigned)
	signed, unsigned := d.Store.Sign(t, withSigned.healthy(t, "9.0", "file"), 50), withUnsigned.healthy(t, "9.0", "file")
	d.offerSigned(signed)
	d.Offer(t, unsigned)
	d.checkForUpdates()
	d.updateAll("")
	for s, file := range map[site]string{withSigned: signed.Snap, withUnsigned: unsigned} {
		d.expectInstalled(s.name, "1.0 1 latest/stable")
		d.AwaitText(t, packages+s.name, `"update_available":false`)
		d.Change(t, "PATCH", s.name, fmt.Sprintf(`{"file":%q}`, filepath.Base(file)))
		d.awaitPage(s, "file with the data of first")
	}
}

func TestASignedComponentIsInstalledWithItsSnap(t *testing.T) {
	d := newDevice(t)
	sign := func(revision int) rig.Signed {
		build := map[string]string{"build": fmt.Sprint(revision)}
		return d.Store.Sign(t, rig.Snap{Name: "radio", YAML: declaresVoices, Files: build}.Pack(t), revision,
			rig.Component{Snap: "radio", Name: "voices", Files: build}.Pack(t))
	}
	expect := func(revision int) {
		t.Helper()
		d.expectInstalled("radio", fmt.Sprintf("1.0 %d -", revision))
		if got := d.Run(t, "cat", fmt.Sprintf("/snap/radio/components/%d/voices/build", revision)); got != fmt.Sprint(revision) {
			t.Errorf("revision %d has the component of %s", revision, got)
		}
	}
	d.offerSigned(sign(41))
	d.Change(t, "PUT", "radio", "")
	expect(41)

	command := []string{"install"}
	for _, file := range sign(42).Files() {
		command = append(command, "/root/"+filepath.Base(file))
		d.CopyIn(t, file, command[len(command)-1])
	}
	d.Run(t, "webdm", command...)
	expect(42)

	// Without its component the snap would need the store, which does not have it.
	incomplete := sign(43)
	incomplete.Components = nil
	d.offerSigned(incomplete)
	if refusal := d.Expect(t, 400, "PATCH", packages+"radio", `{"file":"radio_43.snap"}`, nil); !strings.Contains(refusal, "voices") {
		t.Errorf("a missing component gave %s", refusal)
	}
	expect(42)
}
