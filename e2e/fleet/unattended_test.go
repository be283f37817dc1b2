//go:build e2e

package fleet

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/fleetadmin"
	"webdm/e2e/rig"
)

// windowIn gives a plan's key for a window of two hours that opens that long from now.
func windowIn(wait time.Duration) string {
	opens := time.Now().Add(wait)
	return `, window: "` + opens.Format("Mon 15:04-") + opens.Add(2*time.Hour).Format("15:04") + `"`
}

// window begins with one device, which has hello 1.0.
func window(t *testing.T, f *fleet) {
	agent := f.agents[0]
	rollout := rig.Start(t, f.apply(hello("1.1", windowIn(12*time.Hour)), "--wait", "--timeout", "2s", "--patience", "1s"))
	rig.Eventually(t, time.Minute, func() error {
		device := f.devices(t)[0]
		return rig.Unless(strings.Contains(device.Message, "waits for the update window"), "the device is %+v", device)
	})
	select {
	case <-rollout.Exited():
		t.Errorf("waiting for the window has ended the rollout:\n%s", rollout.Output())
	case <-time.After(3 * time.Second):
	}
	rollout.Stop()
	f.await(t, 1, "working", "1.0")
	expect(t, agent.Run(t, "updates"), "from the fleet's plan")
	refused(t, agent.Command("updates", "window", "off"), "the fleet's plan sets")

	expect(t, rig.Output(t, f.apply(hello("1.1", windowIn(-time.Hour)), "--wait")), "1 converged")
	f.await(t, 1, "converged", "1.1")
}

// pruning begins with a plan for hello 1.1, and the files of hello 1.0 and fragile.
func pruning(t *testing.T, f *fleet) {
	js, err := jetstream.New(f.connect(t, "owner", "owner"))
	rig.Must(t, err)
	store, err := js.ObjectStore(t.Context(), "webdm-files")
	rig.Must(t, err)
	prunes := func(flags, wantListed, wantKept string) {
		t.Helper()
		var files []fleetadmin.File
		rig.Must(t, json.Unmarshal([]byte(f.owner.Run(t, strings.Fields("fleet prune --json "+flags)...)), &files))
		objects, err := store.List(t.Context())
		rig.Must(t, err)
		var listed, kept []string
		for _, file := range files {
			listed = append(listed, file.Name)
		}
		for _, object := range objects {
			kept = append(kept, object.Name)
		}
		if snapsOf(listed) != wantListed || snapsOf(kept) != wantKept {
			t.Errorf("prune %s lists %q and keeps %q, want %q and %q", flags, listed, kept, wantListed, wantKept)
		}
	}
	// Now only a rollback needs hello 1.1, and only another group hello 1.0.
	f.pushHello(t, "1", runs)
	f.pushHello(t, "1.10", runs)
	rig.Output(t, f.apply("{group: shops}", "--wait"))
	rig.Output(t, f.apply(`{group: depots, snaps: {hello: {version: "1.0"}}}`))
	const all, unnamed = "fragile_1.0 hello_1 hello_1.0 hello_1.1 hello_1.10", "fragile_1.0 hello_1 hello_1.10"
	prunes("--yes", "", all)
	prunes("--min-age 0s", unnamed, all)
	prunes("--min-age 0s --yes", unnamed, "hello_1.0 hello_1.1")
	refused(t, f.agents[0].Command("fleet", "prune", "--min-age", "0s", "--yes"), "may not manage the fleet")
}

// snapsOf sorts the names of files, and leaves out their architecture.
func snapsOf(files []string) string {
	var snaps []string
	for _, file := range files {
		snaps = append(snaps, file[:strings.LastIndex(file, "_")])
	}
	slices.Sort(snaps)
	return strings.Join(snaps, " ")
}
