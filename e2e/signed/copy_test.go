//go:build e2e && signed

package signed

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func TestASignedSnapComesFromTheDeviceNextDoor(t *testing.T) {
	from, s := newDevice(t), site{"radio", 8101}
	to := device{rig.NewDevice(t, rig.ContainerOptions{TestKeys: true}), t}
	stranger := rig.NewDevice(t, rig.ContainerOptions{})
	lan := rig.NewLAN(t)
	for i, host := range []*rig.Host{from.Container.Host, to.Container.Host, stranger.Container.Host} {
		lan.Join(t, host, fmt.Sprintf("192.0.2.%d/24", i+1))
	}
	from.installFromStore(s)
	to.Store.SetSilent(true)

	var pairing struct{ Code string }
	rig.Must(t, json.Unmarshal([]byte(from.Run(t, "webdm", "pair", "--json")), &pairing))
	to.Run(t, "webdm", "login", "192.0.2.1", "--code", pairing.Code)
	to.Run(t, "webdm", "copy", "radio", "--from", "192.0.2.1")
	to.expectInstalled("radio", "1.0 1 -")
	to.awaitPage(s, "first with the data of first")

	// This snapd does not trust the keys that signed it.
	share := from.Expect(t, 201, "POST", "/api/v2/shares", `{"name":"radio"}`, nil)
	var offer struct{ Links json.RawMessage }
	rig.Must(t, json.Unmarshal([]byte(share), &offer))
	stranger.Expect(t, 201, "POST", "/api/v2/copies", `{"name":"radio","links":`+string(offer.Links)+`}`, nil)
	if job := stranger.AwaitJob(t, stranger.Begin(t, "PUT", "radio", ""), "failed"); !strings.Contains(job.Error, "does not accept the snap's signature") {
		t.Errorf("the job is %+v", job)
	}
}
