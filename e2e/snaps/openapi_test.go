//go:build e2e

package snaps

import (
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/internal/openapitest"
	"webdm/snapops"
)

// A test in agent validates every operation that succeeds without snapd and systemd.
func TestAnswersThatNeedADeviceAreAsDocumented(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{})
	checker := openapitest.NewChecker(t)
	// call gives the Location of a job that it began.
	call := func(method, path, body string) string {
		t.Helper()
		request, err := http.NewRequest(method, rig.URL+path, strings.NewReader(body))
		rig.Must(t, err)
		request.Header.Set("Authorization", "Bearer "+d.Token)
		response, err := checker.Transport(d.API.Host.HTTP().Transport).RoundTrip(request)
		rig.Must(t, err)
		defer response.Body.Close()
		if answer, _ := io.ReadAll(response.Body); response.StatusCode >= http.StatusMultipleChoices {
			t.Fatalf("%s %s = %d %s", method, path, response.StatusCode, answer)
		}
		return response.Header.Get("Location")
	}
	const tuner = packages + "tuner"
	change := func(method, path, body string) {
		t.Helper()
		job := call(method, tuner+path, body)
		d.AwaitJob(t, strings.TrimPrefix(job, "/api/v2/jobs/"), snapops.JobDone)
		call("GET", job, "")
	}

	d.Store.Add(t, rig.StoreSnap{Name: "radio", Summary: "Plays stations", Publisher: "acme", Featured: true, Channels: []string{"stable", "edge"}})
	d.KillAgent(t) // It remembers an empty store.
	d.AwaitText(t, packages, `"name":"radio"`)
	d.Offer(t, rig.Snap{Name: "tuner", Services: map[string]string{"play": "echo on air; exec sleep 600"}, Hooks: map[string]string{"configure": "true"}, YAML: "plugs:\n  system-observe:"}.Pack(t))
	change("PUT", "", "")
	change("PATCH", "/settings", `{"volume":7}`)
	_, err := client.New(rig.URL, d.Token, d.API.Host.HTTP().Transport).PublishShell(t.Context(), client.DefaultFeed, "", func(yield func(client.File, error) bool) {
		yield(client.File{Name: "index.html", Content: strings.NewReader("<p>On air")}, nil)
	})
	rig.Must(t, err)
	change("PATCH", "/settings", `{"url":"about:blank"}`)
	d.AwaitJob(t, strings.TrimPrefix(call("PUT", "/api/v2/screen", "{}"), "/api/v2/jobs/"), snapops.JobDone)
	call("GET", "/api/v2/screen", "")
	change("POST", "/connect", `{"plug":"system-observe"}`)
	call("GET", tuner+"/interfaces", "")
	change("POST", "/disconnect", `{"plug":"system-observe"}`)
	change("POST", "/snapshots", "")
	var saved []snapops.Snapshot
	if d.Expect(t, 200, "GET", tuner+"/snapshots", "", &saved); len(saved) != 1 {
		t.Fatalf("the snapshots are %+v", saved)
	}
	for _, path := range []string{packages, packages + "radio", packages + "radio/channels", tuner, tuner + "/settings", tuner + "/snapshots", tuner + "/logs", "/api/v2/agent"} {
		call("GET", path, "")
	}
	snapshot := "/snapshots/" + strconv.Itoa(int(saved[0].ID))
	change("POST", snapshot+"/restore", "")
	change("DELETE", snapshot, "")
	change("POST", "/switch", `{"channel":"edge"}`)

	call("PATCH", "/api/v2/device", `{"timezone":"Europe/Rome"}`)
	for _, path := range []string{"", "/time", "/timezones"} {
		call("GET", "/api/v2/device"+path, "")
	}
	call("POST", "/api/v2/device/reboot", "")
	awaitExit(t, d)
	d.Reboot(t)
	d.AwaitUp(t)
	call("POST", "/api/v2/device/poweroff", "")
	awaitExit(t, d)

	unseen := checker.Unseen()
	for _, operation := range openapitest.OnDevice {
		if slices.Contains(unseen, operation) {
			t.Errorf("%s gave no valid answer", operation)
		}
	}
}
