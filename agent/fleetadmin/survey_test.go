package fleetadmin

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"webdm/agent/client"
	"webdm/agent/internal/services/fleet/plan"
)

func TestAStageHoldsItsShareOfTheDevicesThatAreThere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := plan.Plan{Release: plan.Release{Ref: plan.Ref{ID: "new"}}, Percent: rapid.IntRange(1, 100).Draw(t, "percent")}
		var devices []Device
		gone, there := map[string]bool{}, 0
		for i, kind := range rapid.SliceOfN(rapid.SampledFrom([]string{"online", "offline", "gone"}), 1, 40).Draw(t, "devices") {
			name := fmt.Sprint("till-", i)
			devices = append(devices, Device{FleetStatus: client.FleetStatus{Group: "shops", Device: name, Release: "old"}, Online: kind != "offline"})
			if gone[name] = kind == "gone"; kind == "online" {
				there++
			}
		}
		p.Cut = survey(p, devices, gone).cut
		chosen := survey(p, devices, gone)
		if want := (p.Percent*there + 99) / 100; len(chosen.silent) != want || chosen.away != len(devices)-there {
			t.Fatalf("the stage has %d of %d, want %d", len(chosen.silent), there, want)
		}

		// Devices that take the release and then stop must not draw others in.
		for i, device := range devices {
			if device.Online && !gone[device.Device] && plan.Rank("shops", device.Device) <= p.Cut {
				devices[i].Release, devices[i].State, devices[i].Online = "new", client.FleetWorking, false
			}
		}
		if after := survey(p, devices, gone); after.cut != p.Cut || len(after.working) != len(chosen.silent) {
			t.Fatalf("the stage became %+v", after)
		}
	})
}

func TestADeviceThatIsSwitchedOffBeforeItsWindowIsAway(t *testing.T) {
	p := plan.Plan{Release: plan.Release{Ref: plan.Ref{ID: "new"}}, Percent: 100}
	waiting := client.FleetStatus{Release: "new", State: client.FleetWorking, Message: "hello: " + plan.WaitsForWindow}
	got := survey(p, []Device{{FleetStatus: waiting, Online: true}, {FleetStatus: waiting}}, nil)
	if len(got.working) != 1 || !got.working[0].Online || got.away != 1 {
		t.Errorf("the stage is %+v", got)
	}
}
