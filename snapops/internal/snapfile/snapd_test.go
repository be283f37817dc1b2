package snapfile

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"webdm/snapops/internal/snapfile/snaptest"
)

func parse(t *testing.T, more string) Info {
	t.Helper()
	info, err := parseSnapYAML([]byte(minimalYAML + more))
	must(t, err)
	return info
}

func TestRepeatedKeysAreReadAsSnapdReadsThem(t *testing.T) {
	for repeated, plain := range map[string]string{
		"summary: a\nsummary: b":                                                  "summary: b",
		"architectures: [vax]\narchitectures: [all]":                              "architectures: [all]",
		"apps: {a: {command: x}}\napps: {b: {command: y}}":                        "apps: {a: {command: x}, b: {command: y}}",
		"apps: {a: {daemon: simple}}\napps: {a: {command: y}}":                    "apps: {a: {command: y}}",
		"apps: {a: {command: x, command: y}}":                                     "apps: {a: {command: y}}",
		"apps: {a: {command: x}}\napps:":                                          "",
		"hooks: {install: }\nhooks: {remove: }":                                   "hooks: {install: , remove: }",
		"environment: {A: 1}\nenvironment: {B: 2}":                                "environment: {B: 2}",
		"apps: {a: {sockets: {s: {}}, sockets: {u: {}}}}":                         "apps: {a: {sockets: {s: {}, u: {}}}}",
		"x: &x {command: x}\napps: {a: {command: a, <<: *x}}":                     "apps: {a: {command: x}}",
		"x: &x {command: x}\napps: {a: {<<: [*x, {command: y}]}}":                 "apps: {a: {command: x}}",
		"vendor: {name: Acme}\nenvironment: {A=B: c}\nlayout: {/a: {}, /a: {}}\n": "",
	} {
		got, want := parse(t, repeated), parse(t, plain)
		if fmt.Sprint(got.Summary, got.Architectures, got.Apps, len(got.Hooks), got.Environment) !=
			fmt.Sprint(want.Summary, want.Architectures, want.Apps, len(want.Hooks), want.Environment) {
			t.Errorf("%q:\n got %+v\nwant %+v", repeated, got, want)
		}
	}
}

func TestEpochs(t *testing.T) {
	for text, want := range map[string]string{
		"": "0", "0": "0", "{}": "0", "1": "1", `"2"`: "2", "1*": "1*", "{write: [3]}": "3", `{read: ["1", 2]}`: "2*",
		"{read: [1, 2, 3], write: [2, 3]}": "{read: [1, 2, 3], write: [2, 3]}",
	} {
		if got := parse(t, "epoch: "+text).Epoch.String(); got != want {
			t.Errorf("%s is read as %s, want %s", text, got, want)
		}
	}
	for pair, want := range map[[2]string]bool{
		{"", "0"}: true, {"1*", ""}: true, {"1", "1*"}: true, {"1", ""}: false, {"", "1*"}: false, {"2*", "0"}: false,
	} {
		if parse(t, "epoch: "+pair[0]).Epoch.CanRead(parse(t, "epoch: "+pair[1]).Epoch) != want {
			t.Errorf("%q can read %q: want %v", pair[0], pair[1], want)
		}
	}
}

func TestContentPlugsSlotsAndComponents(t *testing.T) {
	info := parse(t, `
plugs:
  gpu-2404: {interface: content, target: $SNAP/gpu, default-provider: mesa-2404}
  themes: {interface: content, content: gtk-3-themes, target: $SNAP/t, default-provider: "gtk-common-themes:gtk-3-themes"}
  content: {target: $SNAP/c, content: 7}
  nowhere: {interface: content, default-provider: other}
  bare: content
  network:
slots:
  old: {interface: content, content: tag, read: [$SNAP]}
  new: {interface: content, source: {write: [$SNAP_DATA]}}
  empty: {interface: content}
  wayland:
components: {zz: {type: standard}, aa: {type: test}}
apps: {web: {daemon: simple, refresh-mode: endure, plugs: [content, home]}}
`)
	got := []any{info.ContentPlugs, info.ContentSlots, info.Components, info.Apps[0].RefreshMode}
	want := []any{
		[]ContentPlug{{"content", "content", ""}, {"gpu-2404", "gpu-2404", "mesa-2404"}, {"themes", "gtk-3-themes", "gtk-common-themes"}},
		[]ContentSlot{{"new", "new"}, {"old", "tag"}}, []string{"aa", "zz"}, "endure",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func TestComponentFiles(t *testing.T) {
	for text, want := range map[string]Component{
		"component: sample+extra\nversion: 1.10": {"sample", "extra", "1.10"}, "component: sample+extra": {"sample", "extra", ""},
		"component: sample": {}, "component: sample+../up": {}, "{": {},
	} {
		image, err := Open(snaptest.Pack(t, snaptest.Files{componentYAML: text}))
		must(t, err)
		if got, err := image.Component(); !image.IsComponent() || got != want || errors.Is(err, ErrNotSnap) != (want == Component{}) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
		must(t, image.Close())
	}
}

func TestInstanceNames(t *testing.T) {
	for name, want := range map[string]bool{
		"go": true, "go_1": true, "go_abcdefghij": true, "go_abcdefghijk": false, "go_": false, "_a": false, "go_a_b": false, "go_A": false,
	} {
		if ValidInstanceName(name) != want {
			t.Errorf("ValidInstanceName(%q) = %v", name, !want)
		}
	}
	if snap, key := SplitInstance("go_old"); snap != "go" || key != "old" {
		t.Errorf("got %q and %q", snap, key)
	}
}

func TestHashesSayNothingOfOrder(t *testing.T) {
	for pair, want := range map[[2]string]int{
		{"abc1234", "f00dfee"}: 0, {"1234567", "f00dfee"}: 0, {"1.2+git.abc1234", "1.2+git.0badf00"}: 0, {"1.2+gitabc1234", "1.2+git0badf00"}: 0,
		{"1.2-3-gabc1234", "1.2-3-g12345678"}: 0, {"1.2-3-gfff1234", "1.2-10-g0001234"}: -1, {"1.3+0badf00", "1.2+f00dfee"}: 1,
		{"20261224", "20261225"}: -1, {"20261225-abc1234", "20261224-f00dfee"}: 1, {"1.0", "1.1"}: -1, {"1.0a", "1.0b"}: -1,
	} {
		if got := CompareReleases(pair[0], pair[1]); got != want {
			t.Errorf("CompareReleases(%s, %s) = %d, want %d", pair[0], pair[1], got, want)
		}
	}
}

func TestReleaseOrderIsTotal(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	pieces := strings.Fields("1 2 . . - + ~ : g git abc1234 0badf00 1234567 20261224")
	version := func() (text string) {
		for range random.IntN(5) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 10_000 {
		a, b, c := version(), version(), version()
		if CompareReleases(a, b) != -CompareReleases(b, a) || CompareReleases(a, b) <= 0 && CompareReleases(b, c) <= 0 && CompareReleases(a, c) > 0 {
			t.Fatalf("%q, %q and %q have no order", a, b, c)
		}
	}
}

func TestDigest(t *testing.T) {
	// NIST's example for SHA3-384.
	const want = "7AFJgohRb8kmRZ9Y4satjfm0c8sPwIwlltp88OSb5LKY2IzqknrH9Tnx7fIoN20l"
	if got, err := Digest(t.Context(), strings.NewReader("abc")); got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Digest(ended, strings.NewReader("abc")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
