package data_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/root"
)

type dataStep struct {
	words, input string
	code         int
	says         string
}

func runDataSteps(t *testing.T, device *clitest.Device, steps ...dataStep) (last string) {
	t.Helper()
	for _, step := range steps {
		var out strings.Builder
		words := append([]string{"--state-dir", device.StateDir, "data"}, strings.Fields(step.words)...)
		code := root.Run(t.Context(), words, strings.NewReader(step.input), &out, &out)
		if last = out.String(); code != step.code || !strings.Contains(last, step.says) || strings.Contains(last, "\x1b") {
			t.Errorf("webdm data %s exited with %d and said %.400q, want %d and %q", step.words, code, last, step.code, step.says)
		}
	}
	return last
}

func TestDataCommands(t *testing.T) {
	runDataSteps(t, clitest.StartDevice(t, ""), []dataStep{
		{"get contents", "", 0, "No contents match"},
		{"put Contents", `{"name":"intro","title":"R&D \u001b[2J","type":"clip","tags":["a+b"]}`, 0, "Stored local:intro."},
		{"put assets -", `[{"name":"poster","contentRef":"local:intro"}, {}]`, 0, "Stored 2 assets."},
		{"get contents intro", "", 0, "title:      R&D  [2J\n"},
		{"get contents withTags=a+b include=assets count=type", "", 0, "Linked assets:\nref           contentRef\nlocal:poster  local:intro\n\ntotal:      1\ntype clip:  1\n"},
		{"get /data/contents?withTitle=R%26D+*&fields=name --lines", "", 0, `{"name":"intro"}` + "\n"},
		{"get contents/local%3Aintro --json", "", 0, `"title": "R&D`},
		{"get assets perPage=1", "", 0, "There are more"},
		{"get devices self", "", 0, "architecture:"},
		{"get contents sort=tags", "", failure.ExitFailed, "cannot be sorted by tags"},
		{"get contents?q=100%", "", failure.ExitUsage, "%25"},
		{"get contents owner=a --owner b", "", failure.ExitUsage, "both"},
		{"put contents missing.json", "", failure.ExitFailed, "missing.json"},
		{"put contents --owner shop", `{}`, failure.ExitFailed, "webdm data tenant add shop"},
		{"tenant add Shop --title Shop", "", 0, "data:shop"},
		{"tenant add shop", "", failure.ExitFailed, "already"},
		{"put contents --owner shop", `{"name":"intro","type":"clip"}`, 0, "Stored shop:intro."},
		{"put contents --owner shop", `{"ref":"local:intro"}`, failure.ExitFailed, "belongs to local"},
		{"tenant open shop", "", 0, "Anyone"},
		{"tenant list", "", 0, "shop   anyone       Shop"},
		{"tenant close shop", "", 0, "needs a token"},
		{"rm tenants shop", "", failure.ExitFailed, "still has contents"},
		{"rm contents", "", failure.ExitUsage, "--all"},
		{"rm contents withType=clip", "", failure.ExitUsage, "--all"},
		{"rm contents withType=clip --all", "", 0, "Removed 1 of the contents of local."},
		{"rm contents intro", "", failure.ExitFailed, "found no content local:intro"},
		{"rm contents shop:intro shop:other", "", 0, "Removed 1 of"},
		{"rm tenants shop", "", 0, "Removed 1 of"},
		{"rm devices self", "", failure.ExitFailed, "can only be read"},
	}...)
}

func TestDataFilesAsPeopleSaveThem(t *testing.T) {
	device := clitest.StartDevice(t, "")
	const first, second = `{"name": "a", "title": "Café"}`, `{"name": "b"}`
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(first + "\r\n" + second)
	for _, saved := range []string{
		first + "\n" + second + "\n", "\ufeff" + first + "\r\n\r\n  " + second + " \r\n", first + "\r" + second, wide,
		"Films\r\nName;Title\r\na;Caf\xe9\r\n;\r\nb;\r\n", "[\n" + first + ",\n" + second + "\n]", `{"meta": {}, "Contents": [` + first + "," + second + `]}`, `{"contents": ` + first + "}[" + second + "][]",
	} {
		file := filepath.Join(t.TempDir(), "name=odd.TXT")
		if err := os.WriteFile(file, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		runDataSteps(t, device, dataStep{"put contents " + file, "", 0, "Stored 2"},
			dataStep{"get contents fields=ref,title --lines", "", 0, `{"ref":"local:a","title":"Café"}` + "\n" + `{"ref":"local:b"}`},
			dataStep{"rm contents a,b", "", 0, "Removed 2"})
	}
	for broken, says := range map[string]string{
		" \n":                                         "it is empty",
		first + "\n\n\n" + `{"name": "b",}`:           "line 4 is not JSON",
		first + "\n" + `{"name": "b"`:                 "begins on line 2",
		first + "\n{\"title\": \"caf\xe9\"}":          "line 2 is not UTF-8",
		"name,title\na,Café\n\nb c,":                  "standard input: row 4, column A: \"b c\" cannot be a name",
		"PK\x03\x04":                                  "export it as CSV",
		"[" + first + ",\n7]":                         "line 2 has 7 where",
		"[" + first + ",\n{\"duration\": \"x\"}]":     "the document on line 2 of standard input: duration: ",
		`{"contents": [` + first + `], "assets": []}`: "no such field",
	} {
		runDataSteps(t, device, dataStep{"put contents", broken, failure.ExitFailed, says}, dataStep{"get contents", "", 0, "No contents"})
	}
}

func TestLargeImportsAndExports(t *testing.T) {
	device := clitest.StartDevice(t, "")
	var lines, tagged strings.Builder
	for i := range 250 {
		fmt.Fprintf(&lines, `{"name":"%03d","parentRef":"local:000"}`+"\n", i)
	}
	// More index entries than the agent takes in one request.
	for i := range 30 {
		var tags []string
		for j := range 1000 {
			tags = append(tags, fmt.Sprint(1000*i+j))
		}
		fmt.Fprintf(&tagged, `{"tags":[%s]}`, strings.Join(tags, ","))
	}
	exported := runDataSteps(t, device,
		dataStep{"put contents", lines.String() + `{"name":"a b"}`, failure.ExitFailed, "The first 200 were stored, and none from line 201 of standard input on"},
		dataStep{"put contents", lines.String(), 0, "Stored 250 contents."},
		dataStep{"get contents --all count=true", "", 0, "local:249  local:000\n\ntotal:  250"},
		dataStep{"get contents --all --json include=parent", "", 0, `"linked"`})
	sheet := runDataSteps(t, device, dataStep{"get contents --csv", "", 0, "local,249,"})
	runDataSteps(t, device,
		dataStep{"get contents 001 002 fields=name --csv", "", 0, "name\r\n001\r\n002\r\n"},
		dataStep{"rm contents --all", "", 0, "Removed 250"},
		dataStep{"put contents", sheet, 0, "Stored 250"},
		dataStep{"get contents --csv", "", 0, sheet},
		dataStep{"rm contents --all", "", 0, "Removed 250"},
		dataStep{"put contents", exported, 0, "Stored 250"},
		dataStep{"put contents", tagged.String(), 0, "Stored 30"},
		dataStep{"rm contents --all", "", 0, "Removed 280"})
}
