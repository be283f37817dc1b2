//go:build e2e && signed

package signed

import (
	"net/http"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

func (d device) releaseTracks(name string) {
	for _, release := range [][2]string{{"3.0", "stable"}, {"2.0", "2/stable"}, {"2.1", "2/beta"}, {"3.1", "edge"}} {
		d.Store.Add(d.t, rig.StoreSnap{Name: name, Version: release[0], Channels: release[1:]})
	}
}

// changeTo expects the job, the package and snapd to agree on the version.
func (d device) changeTo(method, name, body, version, revision, channel string) {
	d.t.Helper()
	if job := d.Change(d.t, method, name, body); job.Version != version {
		d.t.Errorf("%s %s %s: the job is %+v, want the version %s", method, name, body, job, version)
	}
	d.expectInstalled(name, version+" "+revision+" "+channel)
	d.AwaitText(d.t, packages+name, `"version":"`+version+`"`, `"channel":"`+channel+`"`, `"update_available":false`)
}

func TestARiskAloneMeansTheDefaultTrackAndThenTheTrackedOne(t *testing.T) {
	d := newDevice(t)
	d.releaseTracks("radio")
	d.Store.SetDefaultTrack("radio", "2")
	d.AwaitText(t, packages+"radio", `"version":"2.0"`)
	d.changeTo("PUT", "radio", `{"channel":"stable"}`, "2.0", "2", "2/stable")
	// 2/edge is closed, and follows 2/beta.
	d.changeTo("PATCH", "radio", `{"channel":"edge"}`, "2.1", "3", "2/edge")
	d.changeTo("PATCH", "radio", `{"channel":"latest"}`, "3.0", "1", "latest/stable")
	d.changeTo("PATCH", "radio", `{"channel":"edge"}`, "3.1", "4", "latest/edge")
}

func TestAParallelInstanceHasAChannelOfItsOwn(t *testing.T) {
	d := newDevice(t)
	d.releaseTracks("radio")
	d.Shell(t, "snap set system experimental.parallel-instances=true; webdm install radio; webdm install --channel edge radio_next")
	d.expectInstalled("radio_next", "3.1 4 latest/edge")
	d.Run(t, "webdm", "upgrade", "--channel", "2/stable", "radio_next")
	d.expectInstalled("radio_next", "2.0 2 2/stable")
	d.AwaitText(t, packages+"radio_next/channels", "2/beta")

	d.Store.Add(t, rig.StoreSnap{Name: "radio", Version: "2.2", Channels: []string{"2/stable"}})
	d.checkForUpdates()
	d.AwaitText(t, packages+"radio_next", `"update_version":"2.2"`)
	d.AwaitText(t, packages+"radio", `"update_available":false`)
	if result := d.updateAll("radio_next"); result != snapops.JobDone {
		t.Errorf("update-all gave %q", result)
	}
	d.expectInstalled("radio_next", "2.2 5 2/stable")
	d.expectInstalled("radio", "3.0 1 latest/stable")
}

// storeHeader lists packages, and gives what that says of the store.
func (d device) storeHeader(query string) string {
	d.t.Helper()
	request, err := http.NewRequest(http.MethodGet, rig.URL+packages+query, nil)
	rig.Must(d.t, err)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	response, err := d.API.Host.HTTP().Do(request)
	rig.Must(d.t, err)
	defer response.Body.Close()
	return response.Header.Get("Webdm-Store")
}

func TestASlowStoreGivesLateAnswersAndNoWrongOnes(t *testing.T) {
	t.Parallel()
	for _, delay := range []time.Duration{2 * time.Second, 4500 * time.Millisecond} {
		t.Run(delay.String(), func(t *testing.T) {
			d := newDevice(t)
			d.Store.Add(t, rig.StoreSnap{Name: "radio"})
			d.Change(t, "PUT", "radio", "")
			d.Store.Add(t, rig.StoreSnap{Name: "radio", Version: "2.0"})
			for _, name := range []string{"clock", "lamp", "tuner"} {
				d.Store.Add(t, rig.StoreSnap{Name: name})
			}
			d.release(rig.BusyBase(t, "store-base"))
			d.Offer(t, rig.Snap{Name: "local", Base: "store-base"}.Pack(t))
			d.Store.SetDelay(delay)
			d.KillAgent(t) // It has seen a quick store.

			for _, query := range []string{"", "?q=tuner", "?q=tuner", ""} {
				if header := d.storeHeader(query); header != "ok" && header != "slow" {
					t.Errorf("the list %q says that the store is %q", query, header)
				}
			}
			d.AwaitText(t, packages+"?q=tuner", `"name":"tuner"`)
			d.Expect(t, 200, "GET", packages+"clock", "", nil)
			d.Expect(t, 404, "GET", packages+"unheard-of", "", nil)

			installs := []string{d.Begin(t, "PUT", "lamp", ""), d.Begin(t, "PUT", "local", "")}
			for _, id := range installs {
				d.AwaitJob(t, id, snapops.JobDone)
			}
			if result := d.updateAll("radio"); result != snapops.JobDone {
				t.Errorf("update-all gave %q", result)
			}
			d.expectInstalled("lamp", "1.0 1 latest/stable")
			d.expectInstalled("store-base", "1.0 1 latest/stable")
			d.expectInstalled("radio", "2.0 2 latest/stable")
		})
	}
}
