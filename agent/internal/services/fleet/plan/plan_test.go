package plan

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

const example = `Group: " Shops "
stages: [10%, 50]
snaps:
  Hello: {version: 1.10}
  player: &player
    channel: Stable
    classic: yes
    settings: {volume: 7, screen: {rotate: 90}, since: 2030-01-31, zip: 01234, old: null, list: [a, {b: true}]}
  twin: *player
  base:
absent: old
feeds:
  kiosk: {upstream: "https://feed.example/api", interval: 10 m, credentials: s3cret}
---
`

func parse(t *testing.T, text string) File {
	t.Helper()
	file, err := Parse(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestAFileIsReadHoweverItWasSaved(t *testing.T) {
	const player = `{"channel":"stable","classic":true,"settings":{"list":["a",{"b":true}],"old":null,"screen.rotate":90,"since":"2030-01-31","volume":7,"zip":"01234"}}`
	const want = `{"Group":"shops","State":{"snaps":{"base":{},"hello":{"version":"1.10"},"player":` + player + `,"twin":` + player +
		`},"absent":["old"],"feeds":{"kiosk":{"upstream":"https://feed.example/api","credentials":"s3cret","interval":600}}},"Stages":[10,50,100]}`
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(example)
	for _, text := range []string{example, "\ufeff" + example, strings.ReplaceAll(example, "\n", "  \r\n"), utf16} {
		if got, _ := json.Marshal(parse(t, text)); string(got) != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestAMergeKeyGivesWhatIsNotThereYet(t *testing.T) {
	file := parse(t, `{group: a, snaps: {one: &one {version: 1, settings: &s {x: 1, y: 2}}, two: {version: 2, <<: *one}, three: {settings: {<<: [{y: 3}, *s], z: 4}}}}`)
	const want = `{"one":{"version":"1","settings":{"x":1,"y":2}},"three":{"settings":{"x":1,"y":3,"z":4}},"two":{"version":"2","settings":{"x":1,"y":2}}}`
	if got, _ := json.Marshal(file.State.Snaps); string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestAMistakeIsRefusedWithItsLine(t *testing.T) {
	bomb := "snaps:\n  aa:\n    settings:\n      a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 10; i++ {
		bomb += fmt.Sprintf("      a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	for text, want := range map[string]string{
		"snap: {}":                                     `line 2: the file has no field "snap"`,
		"snaps:\n  hello: {verison: 1}":                `line 3: hello has no field "verison"`,
		"snaps:\n  hello: 1.0":                         `line 3: write hello: {version`,
		"snaps:\n  hello:\n    version:":               "line 4: version needs one plain value",
		"snaps:\n  hello: {version: 1, channel: edge}": "line 3: hello has both",
		"snaps:\n  hello:\n  HELLO:":                   "line 4: HELLO is there twice",
		"snaps:\n  a_b:":                               `line 3: "a_b" is not a snap's name`,
		"snaps: [hello]":                               "line 2: snaps needs entries",
		"snaps: {hello: {}}\nabsent:\n- hello":         "line 4: hello is under both",
		"stages:\n- 50\n- 20":                          "line 4: stages are whole percentages",
		"feeds:\n  kiosk: {upstream: kiosk.example}":   "line 3: the upstream is not a URL",
		"feeds:\n  kiosk: {}":                          "line 3: the feed kiosk has no upstream",
		"snaps:\n\thello:":                             "line 3 is indented with a tab",
		"---\ngroup: other":                            "line 2: a second document",
		"snaps: {aa: {settings: &s {b: *s}}}":          "line 2: the settings nest deeper",
		"snaps: {aa: &a {<<: *a}}":                     "line 2: << nests deeper",
		"snaps:\n  # caf\xe9":                          "line 3: the text is not UTF-8",
		"snaps:\n  hello: *nothing":                    "line 3: unknown anchor",
		"snaps:\n  hello: \x1b":                        "line 3: control characters",
		"stages:\u00a0[10]\nsnaps:":                    "line 2 has a no-break space",
		bomb:                                           "the file expands to more than the limit",
		strings.Repeat("#", maxFileBytes):              "over the limit of 256 KiB",
	} {
		if _, err := Parse(strings.NewReader("group: shops\n" + text)); err == nil || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(want)) {
			t.Errorf("%.60q gave %v, want %s", text, err, want)
		}
	}
	for _, text := range []string{"", "snaps: {}", "group: a.b", "group: '>'", "[a"} {
		if _, err := Parse(strings.NewReader(text)); err == nil || !strings.HasPrefix(err.Error(), "line 1: ") {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(example)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse(strings.NewReader(text))
		if err != nil {
			return
		}
		var stored Release
		encoded, _ := json.Marshal(Release{Format: Format, State: file.State})
		if err := Decode(encoded, &stored); err != nil || len(Diff(file.State, stored.State)) > 0 {
			t.Fatalf("stored as %s (%v), which differs by %q", encoded, err, Diff(file.State, stored.State))
		}
	})
}

func TestDiffShowsEachChangeAndNoCredentials(t *testing.T) {
	before := parse(t, "{group: a, snaps: {one: {version: 1, settings: {x: 1}}, two: {}, gone: {}}}")
	after := parse(t, "{group: a, snaps: {one: {version: 2, settings: {x: 1}}}, absent: [two], feeds: {f: {upstream: 'http://h', credentials: s3cret}}}")
	want := []string{
		"+ feed f: http://h", "+ feed f credentials: (digest 1ec1c26b)", "- snap gone: any version, which is left as it is",
		"~ snap one: version 1 -> version 2", "~ snap two: any version -> absent",
	}
	if got := Diff(before.State, after.State); !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAStageTakesItsShareAndKeepsTheEarlierOnes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ranks := rapid.SliceOfNDistinct(rapid.Uint32(), 1, 50, rapid.ID).Draw(t, "ranks")
		percent := rapid.IntRange(1, 99).Draw(t, "percent")
		cut := CutFor(percent, ranks)
		taken := len(slices.DeleteFunc(slices.Clone(ranks), func(rank uint32) bool { return rank > cut }))
		if want := int(math.Ceil(float64(percent*len(ranks)) / 100)); taken != want || CutFor(percent+1, ranks) < cut {
			t.Fatalf("%d%% of %d took %d, want %d", percent, len(ranks), taken, want)
		}
	})
	if got := Rank("shops", "till-7"); got != 436443499 {
		t.Errorf("the rank is %d, which would reorder every fleet", got)
	}
}

func TestWhichReleaseADeviceTakes(t *testing.T) {
	ancient, before, between, newest := Ref{"a", 1}, Ref{"b", 2}, Ref{"c", 3}, Ref{"d", 4}
	for _, c := range []struct {
		rank          uint32
		halted        string
		current, want Ref
	}{
		{100, "", before, newest}, {101, "", before, before}, {101, "", ancient, before}, {101, "", Ref{}, before},
		{101, "", between, between}, {101, "", Ref{"lost", 9}, before}, {100, "why", before, before}, {100, "why", newest, newest},
	} {
		p := Plan{Release: Release{Ref: newest, Before: before}, Cut: 100, Halted: c.halted}
		if got := p.For(c.rank, c.current); got != c.want {
			t.Errorf("%+v gave %v", c, got)
		}
	}
}
