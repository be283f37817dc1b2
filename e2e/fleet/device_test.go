//go:build e2e

package fleet

import (
	"crypto/rand"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/e2e/rig"
)

func TestOneServer(t *testing.T) {
	t.Parallel()
	f := newFleet(t, 1, 2)
	t.Run("dry runs and mistakes", func(t *testing.T) { dryRuns(t, f) })
	t.Run("files", func(t *testing.T) { files(t, f) })
	t.Run("permissions", func(t *testing.T) { permissions(t, f) })
	t.Run("what is named and what is not", func(t *testing.T) { namedAndNot(t, f) })
	t.Run("NATS goes away", func(t *testing.T) { natsGoesAway(t, f) })
	// The agent has ended with the subtest that restarted it.
	f.startAgent(t, 0)
	f.await(t, 1, "converged", "1.0")
	t.Run("a window", func(t *testing.T) { window(t, f) })
	t.Run("pruning", func(t *testing.T) { pruning(t, f) })
}

func dryRuns(t *testing.T, f *fleet) {
	expect(t, rig.Output(t, f.apply(documented(t, "yaml"), "--dry-run")), "+ snap player setting screen.rotate: 90", "+ snap old-player: absent", "dry run")
	refused(t, f.apply("group: shops\nsnaps:\n  hello: {verison: 1}\n"), "line 3", "verison")
	expect(t, f.owner.Run(t, "fleet", "status"), "shops has no desired state")
	refused(t, f.owner.Command("fleet", "rollback"), "no group has a desired state yet")
}

func files(t *testing.T, f *fleet) {
	rig.Output(t, f.apply(hello("1.0", "")))
	expect(t, f.await(t, 2, "failed", "")[0].Failures["hello"], "has not been pushed")
	noise := make([]byte, 1<<20)
	_, _ = rand.Read(noise)
	large := rig.Snap{Name: "hello", Files: map[string]string{"noise": string(noise)}}
	file := large.Pack(t)
	f.owner.Run(t, "fleet", "push", file)
	f.await(t, 2, "converged", "1.0")
	refused(t, f.owner.Command("fleet", "push", rig.Snap{Name: "hello"}.Pack(t)), "pushed with other bytes")
	refused(t, f.owner.Command("fleet", "push", rig.Path("README.md")), "not a valid snap")

	// A chunk is swapped for another in the store, under the digest of the good file.
	large.Version = "1.1"
	file = large.Pack(t)
	f.owner.Run(t, "fleet", "push", file)
	js, err := jetstream.New(f.connect(t, "owner", "owner"))
	rig.Must(t, err)
	stream, err := js.Stream(t.Context(), "OBJ_webdm-files")
	rig.Must(t, err)
	chunk, err := stream.GetMsg(t.Context(), stream.CachedInfo().State.LastSeq-1)
	rig.Must(t, err)
	rig.Must(t, stream.DeleteMsg(t.Context(), chunk.Sequence))
	_, err = js.Publish(t.Context(), chunk.Subject, make([]byte, len(chunk.Data)))
	rig.Must(t, err)
	refused(t, f.apply(hello("1.1", ""), "--wait"), "do not match its digest")
	if catalogue := f.agents[0].Run(t, "catalog", "list"); strings.Contains(catalogue, "hello_1.1") {
		t.Errorf("the catalogue has %s", catalogue)
	}
	f.owner.Run(t, "fleet", "push", file)
	rig.Output(t, f.apply(hello("1.1", ""), "--wait", "--retry"))
	if catalogue := f.agents[0].Run(t, "catalog", "list"); !strings.Contains(catalogue, "hello_1.1") || strings.Contains(catalogue, "hello_1.0") {
		t.Errorf("the catalogue has %s", catalogue)
	}
}

func permissions(t *testing.T, f *fleet) {
	const planKey, othersKey, ownKey = "$KV.webdm-plan-shops.plan", "$KV.webdm-status.shops.till-1", "$KV.webdm-status.shops.till-0"
	f.agents[1].Stop()
	js, err := jetstream.New(f.connect(t, "owner", "owner"))
	rig.Must(t, err)
	stored := func(stream, subject string) uint64 {
		found, err := js.Stream(t.Context(), stream)
		rig.Must(t, err)
		last, err := found.GetLastMsgForSubject(t.Context(), subject)
		rig.Must(t, err)
		return last.Sequence
	}
	guarded := func() string {
		return fmt.Sprint(stored("KV_webdm-plan-shops", planKey), stored("KV_webdm-status", othersKey))
	}
	before := guarded()

	violations := make(chan error, 100)
	device := f.connect(t, "till-0", "device", nats.CustomInboxPrefix("_INBOX_webdm.shops.till-0"),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { violations <- err }))
	expectViolation := func(subject string) {
		select {
		case err := <-violations:
			expect(t, err.Error(), "Permissions Violation", subject)
		case <-time.After(30 * time.Second):
			t.Errorf("a device may use %s", subject)
		}
	}
	for _, subject := range []string{
		planKey, othersKey, "$O.webdm-files.C.x", "webdm.wake", "$JS.API.STREAM.PURGE.KV_webdm-plan-shops",
		"$JS.API.STREAM.MSG.GET.KV_webdm-plan-other", "$JS.API.STREAM.MSG.GET.KV_webdm-status",
	} {
		rig.Must(t, device.Publish(subject, []byte(`{"format":1}`)))
		expectViolation(subject)
	}
	_, err = device.SubscribeSync("_INBOX_webdm.shops.till-1.>")
	rig.Must(t, err)
	expectViolation("_INBOX_webdm.shops.till-1.>")

	// What it may send, with the answer addressed to what it may not write.
	const readsPlan = `{"last_by_subj":"` + planKey + `"}`
	for subject, body := range map[string]string{ownKey: "{}", "$JS.API.STREAM.MSG.GET.KV_webdm-plan-shops": readsPlan, "$JS.API.DIRECT.GET.OBJ_webdm-files": `{"seq":1}`} {
		for _, reply := range []string{planKey, othersKey} {
			rig.Must(t, device.PublishRequest(subject, reply, []byte(body)))
		}
		_, err := device.Request(subject, []byte(body), 30*time.Second)
		rig.Must(t, err)
	}
	// Its own status, in another's name.
	_, err = device.Request(ownKey, []byte(`{"format":1,"group":"shops","device":"till-1","state":"failed"}`), 30*time.Second)
	rig.Must(t, err)
	if listed := f.devices(t); listed[0].Device != "till-0" || listed[0].State != "failed" || listed[1].State != "converged" {
		t.Errorf("the devices are %+v", listed)
	}
	if after := guarded(); after != before {
		t.Errorf("the plan and the other's status were at %s, and are at %s", before, after)
	}
	asDevice := f.agents[0].Command("fleet", "apply", "-")
	asDevice.Stdin = strings.NewReader(hello("9", ""))
	refused(t, asDevice, "may not manage the fleet")

	f.owner.Run(t, "fleet", "forget", "till-1")
	if listed := f.devices(t); len(listed) != 1 {
		t.Errorf("the devices are %+v", listed)
	}
}

func namedAndNot(t *testing.T, f *fleet) {
	agent := f.agents[0]
	agent.Run(t, "install", "--unsigned", rig.Snap{Name: "mine"}.Pack(t), rig.Snap{Name: "unwanted"}.Pack(t))
	f.owner.Run(t, "fleet", "push", rig.Snap{Name: "fragile", Services: map[string]string{"main": crashes}}.Pack(t))
	watch := rig.Start(t, f.owner.Command("fleet", "status", "--watch", "--json"))
	watch.Await(t, "till-0")

	const state = `{group: shops, snaps: {hello: {version: 1.1}, fragile: {version: 1.0}}, absent: unwanted,
  feeds: {kiosk: {upstream: "http://127.0.0.1:4200/api/v1/pilet", interval: 1h}}}`
	refused(t, f.apply(state, "--wait"), "the install of fragile 1.0 was undone", "keeps crashing")
	watch.Await(t, `"state":"failed".*was undone`)
	if listed := agent.Run(t, "list"); !strings.Contains(listed, "mine") || strings.Contains(listed, "unwanted") || strings.Contains(listed, "fragile") {
		t.Errorf("installed are:\n%s", listed)
	}
	agent.AwaitText(t, "/api/v2/feeds/kiosk", `"upstream":"http://127.0.0.1:4200/api/v1/pilet"`, `"interval":3600`)
	agent.Browse(t, "flow.ts")
	rig.Output(t, f.apply(hello("1.1", ", absent: [fragile]"), "--wait"))
}

func natsGoesAway(t *testing.T, f *fleet) {
	agent := f.agents[0]
	f.servers[0].Kill()
	agent.Kill()
	agent.Start(t)
	agent.Run(t, "remove", "hello")
	agent.AwaitText(t, "/api/v2/packages/hello", `"status":"installed"`, `"managed_by":"fleet"`)
	expect(t, agent.Run(t, "fleet", "self"), "cannot reach NATS")
	refused(t, f.owner.Command("fleet", "status"), "cannot connect to NATS")

	f.start(0)
	rig.Output(t, f.apply(hello("1.0", "")))
	f.await(t, 1, "converged", "1.0")
}

func TestSettingsBasesAndSignaturesOnSnapd(t *testing.T) {
	t.Parallel()
	f := newNATS(t, rig.NewHost(t), 1, 1)
	f.devices(t)
	d := rig.NewDevice(t, rig.ContainerOptions{Host: f.host}, f.deviceSettings(0)...)
	tuner := rig.Snap{Name: "a-tuner", Base: "own-base", Hooks: map[string]string{"configure": "true"}}
	f.owner.Run(t, "fleet", "push", tuner.Pack(t), rig.BusyBase(t, "own-base"))
	rig.Output(t, f.apply("{group: shops, snaps: {own-base: {version: 1.0}, a-tuner: {version: 1.0, settings: {screen: {rotate: 90}}}}}", "--wait"))
	d.Run(t, "snap", "set", "a-tuner", "screen.rotate=0", "screen.dim=true")
	d.AwaitText(t, "/api/v2/packages/a-tuner/settings", `"rotate":90`, `"dim":true`)

	forged := rig.Snap{Name: "forged"}.Pack(t)
	rig.Must(t, os.WriteFile(strings.TrimSuffix(forged, ".snap")+".assert", []byte(rig.ForgedAssertion(t, forged)), 0o644))
	expect(t, f.owner.Run(t, "fleet", "push", forged), "yes")
	refused(t, f.apply("{group: shops, snaps: {forged: {version: 1.0}}}", "--wait"), "signature")
}
