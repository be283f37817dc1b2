package snapfile

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"webdm/snapops/internal/snapfile/snaptest"
)

const fullYAML = `name: café-less
version: 1.10
title: Café
summary: " Brews "
base: bare
architectures: [all]
environment: &shared
  Z: 1.50
  A: $Z
apps:
  web:
    command: bin/web --fast
    daemon: simple
    environment: {<<: *shared, B: true}
    sockets:
      http: {listen-stream: 8080}
      peer: {listen-stream: "[::]:7000"}
      admin: {listen-stream: 127.0.0.1:9000}
      admin6: {listen-stream: "[::1]:9001"}
      unix: {listen-stream: $SNAP_DATA/a:80}
  cli:
    command: bin/cli
hooks:
  install:
  configure: {plugs: [network]}
`

func TestInfoReadsHoweverItWasSaved(t *testing.T) {
	text := strings.Replace(fullYAML, "café-less", "cafe", 1)
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	texts := []string{text, crlf, "\ufeff" + crlf}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			encoded, err := unicode.UTF16(order, mark).NewEncoder().String(crlf)
			must(t, err)
			texts = append(texts, encoded)
		}
	}
	for i, text := range texts {
		info, _, err := ReadDir(snaptest.Tree(t, snaptest.Files{
			"meta/snap.yaml": text, "meta/hooks/install": "#!", "meta/hooks/remove": "#!",
			"meta/package.yaml": "vendor: Acme <a@example.com>\nservices:\n- ports:\n    external:\n      ui: {port: 80/tcp}\n" +
				"      dns: {port: 53/UDP}\n      bad: {port: 70000}\n    internal:\n      db: {port: 5432/tcp}\n",
		}))
		must(t, err)
		services := info.Services()
		if len(info.Apps) != 2 || len(services) != 1 || services[0].Command != "bin/web --fast" ||
			!reflect.DeepEqual(services[0].Environment, Environment{{"Z", "1.50"}, {"A", "$Z"}, {"B", "true"}}) {
			t.Errorf("text %d: apps are %+v", i, info.Apps)
		}
		info.Apps = nil
		want := Info{
			Name: "cafe", Version: "1.10", Title: "Café", Summary: "Brews", Vendor: "Acme",
			Type: "app", Base: "bare", Confinement: "strict", Architectures: []string{"all"},
			Environment: Environment{{"Z", "1.50"}, {"A", "$Z"}}, Hooks: []string{"configure", "install", "remove"},
			Ports: []Port{{53, "udp", "dns", false}, {80, "tcp", "ui", true}, {7000, "tcp", "peer", false}, {8080, "tcp", "http", true}},
		}
		if !reflect.DeepEqual(info, want) {
			t.Errorf("text %d:\n got %+v\nwant %+v", i, info, want)
		}
	}
}

func TestBadDescriptionsNameTheirFault(t *testing.T) {
	for _, c := range [][2]string{
		{"", "its name"},
		{fullYAML, "its name"},
		{"name: ../up\nversion: 1", "its name"},
		{"name: sample", "its version"},
		{"name: sample\nversion: 1/2", "its version"},
		{minimalYAML + "type: toaster", "its type"},
		{minimalYAML + "base: ../x", "its base"},
		{minimalYAML + "confinement: loose", "its confinement"},
		{minimalYAML + "apps: {a.b: {}}", "its app name"},
		{minimalYAML + "epoch: 0*", "its epoch"},
		{minimalYAML + "epoch: one", "its epoch"},
		{minimalYAML + "epoch: {read: [1], write: [2]}", "its epoch"},
		{minimalYAML + "epoch: {read: [-1]}", "its epoch"},
		{minimalYAML + "a: &a [*a]", "more than 100000 values"},
		{"{", "malformed"},
		{minimalYAML + strings.Repeat("#", maxYAMLBytes), "larger than 256 KiB"},
	} {
		_, _, err := ReadDir(snaptest.Tree(t, snaptest.Files{"meta/snap.yaml": c[0]}))
		if !errors.Is(err, ErrNotSnap) || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.60q: got %v, want %q", c[0], err, c[1])
		}
	}
	if _, _, err := ReadDir(t.TempDir()); !errors.Is(err, ErrNotSnap) {
		t.Errorf("empty folder: %v", err)
	}
}

func TestArchitecture(t *testing.T) {
	for list, runs := range map[string]bool{"[]": true, "all": true, "[vax, " + strings.ToUpper(HostArch()) + "]": true, "[vax]": false} {
		info, err := parseSnapYAML([]byte(minimalYAML + "architectures: " + list))
		must(t, err)
		if info.RunsHere() != runs || errors.Is(info.CheckArch(), ErrArchitecture) == runs {
			t.Errorf("%s: %v", list, info.CheckArch())
		}
	}
}

func TestValidName(t *testing.T) {
	for name, want := range map[string]bool{
		"go": true, "0ad": true, "a-b-1": true, strings.Repeat("a", 40): true, strings.Repeat("a", 41): false,
		"a": false, "12-3": false, "-ab": false, "ab-": false, "a--b": false, "Ab": false, "a.b": false, "ab\n": false,
	} {
		if ValidName(name) != want {
			t.Errorf("ValidName(%q) = %v", name, !want)
		}
	}
}

func TestVersionOrder(t *testing.T) {
	rising := strings.Fields("0.9 1.0~~ 1.0~rc1 1.0 1.0-1 1.0-2 1.0a 1.0+git 1.0.1 1.2 1.10 2 99999999999999999999999 v1 1:0.1")
	for i, a := range rising {
		for j, b := range rising {
			if got := CompareVersions(a, b); got != cmp.Compare(i, j) {
				t.Errorf("CompareVersions(%s, %s) = %d", a, b, got)
			}
		}
	}
	if CompareVersions("1.01", "0:1.1-0") != 0 {
		t.Error("zeros count")
	}
}

func randomVersion(random *rand.Rand, alphabet string) string {
	version := make([]byte, random.IntN(5))
	for i := range version {
		version[i] = alphabet[random.IntN(len(alphabet))]
	}
	return string(version)
}

func TestVersionOrderIsTotal(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 50_000 {
		a, b, c := randomVersion(random, "01a.~-:"), randomVersion(random, "01a.~-:"), randomVersion(random, "01a.~-:")
		if CompareVersions(a, b) != -CompareVersions(b, a) ||
			CompareVersions(a, b) <= 0 && CompareVersions(b, c) <= 0 && CompareVersions(a, c) > 0 {
			t.Fatalf("%q, %q and %q have no order", a, b, c)
		}
	}
}

func FuzzSnapYAML(f *testing.F) {
	f.Add([]byte(strings.Replace(fullYAML, "café-less", "cafe", 1)))
	f.Fuzz(func(t *testing.T, text []byte) {
		info, err := parseSnapYAML(text)
		if err != nil || info.check() != nil {
			return
		}
		names := info.Name + info.Version
		for _, app := range info.Apps {
			names += app.Name
		}
		if strings.ContainsAny(names, "/ \n\x00") || CompareVersions(info.Version, info.Version) != 0 {
			t.Fatalf("accepted %+v", info)
		}
		declaredPorts(info.Apps, packageYAML{})
	})
}
