package sheet

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

func read(resource, saved string) (documents string, notes []string, err error) {
	sheet, err := Read(schema.Builtin().Resource(resource), "local", []byte(saved))
	for _, row := range sheet.Rows {
		documents += string(row.Document) + "\n"
	}
	return documents, sheet.Notes, err
}

func TestEveryWayOfSavingGivesTheSameDocuments(t *testing.T) {
	const clean = "name,title,tags,duration,releasedAt,parentRef,title.de\n" +
		"a,\"Café – \"\"5€\"\"\nagain\",x|y,1234.5,2030-01-31,b,Tür\n" + "b,5\" nails,,5400,2030-02-01T18:00:00Z,,\n"
	const want = `{"owner":"local","name":"a","title":"Café – \"5€\"\nagain","tags":["x","y"],"duration":1234.5,` +
		`"releasedAt":"2030-01-31T00:00:00.000Z","parentRef":"local:b","localisedTitle":{"de":"Tür"}}` + "\n" +
		`{"owner":"local","name":"b","title":"5\" nails","duration":5400,"releasedAt":"2030-02-01T18:00:00.000Z"}` + "\n"
	change := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	tabs := change(",", "\t", "\n", "\r\n")
	marked, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(tabs)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(tabs)
	windows, _ := charmap.Windows1252.NewEncoder().String(tabs)
	for way, saved := range map[string]string{
		"clean": clean, "mark": "\uFEFF" + clean, "CR": change("\n", "\r"), "no last line end": strings.TrimSpace(clean),
		"tabs": tabs, "UTF-16": marked, "UTF-16LE": little, "UTF-16BE": big, "Windows-1252": windows,
		"bars": change(",", "|", "x|y", `"x, y"`), "sep": "sep=;\n" + change(",", ";"), "padded": change(",", " , "),
		"German":     change(",", ";", "1234.5", "1.234,5", "5400", "5.400", "2030-01-31", "31.01.2030", "2030-02-01T18:00:00Z", "01.02.2030 18:00"),
		"American":   change("1234.5", `"1,234.50"`, "5400", "1:30:00", "2030-01-31", "1/31/2030", "2030-02-01T18:00:00Z", "2/1/2030 6:00 PM"),
		"French":     change(",", ";", "1234.5", "1\u202f234,5", "2030-01-31", "31/01/2030", "2030-02-01T18:00:00Z", "01/02/2030 18:00:00"),
		"month name": change("2030-01-31", "31 Jan 2030"),
		"titles":     "Title,,,\nExported,2030\n,,,\n\n" + clean + ",,,,\n\n",
		"headers":    change("name,title,", "NAME, Title,", "releasedAt", "Released at", "parentRef", "parent_ref", "title.de", "Title (DE)"),
		"margins":    "," + change("\na,", ",,\n,a,", "\nb,", "\n,b,"),
		"joined":     change("\nb,", "\nname,title,tags,duration,releasedAt,parentRef,title.de\nb,"),
	} {
		got, notes, err := read("contents", saved)
		if wantsNote := way == "titles" || way == "Windows-1252"; err != nil || got != want || wantsNote != (len(notes) == 1) {
			t.Errorf("%s gave %v, the notes %q and\n%s", way, err, notes, got)
		}
	}
	const prices = "name;Price (EUR);price.gbp;custom.Code\na;4,99 €;£1 200;=\"007\"\n"
	if got, _, err := read("offers", prices); got != `{"owner":"local","name":"a","price":{"EUR":4.99,"GBP":1200},"custom":{"Code":"007"}}`+"\n" {
		t.Errorf("prices gave %s (%v)", got, err)
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for saved, says := range map[string]string{
		" \n": "empty", "PK\x03\x04": "as CSV", `{"name": 1}`: "JSON", "\x00\x00\x01\x02": "not text", "Film,Year\na,1": "no row at its top",
		"name,Colour\na,red":                     `row 1, column B: contents have no field "Colour": call it "custom.Colour"`,
		"name,title,duration\na,Sum,1\nTotal,,1": "row 3 looks like a total",
		"name,title\nwinter,Win\x00ter":          "not text",
		"name,Name":                              "column B: an earlier column is also name",
		"Film,Kind\na,b\nc,Type\nd,e":            "row 3, column A",
		"a,b\nname,title\nc,d":                   "row 1 is above the header",
		"name,title\n\na,\"two\nlines\"\nb,x,y":  `row 4, column C: "y" has no header`,
		"name,title\na,\"open\nb,x":              "row 2: the quote",
		"name,title\na,\"x\" y":                  "row 2: a quoted cell goes on",
		"name,title\na,x\na,y":                   "rows 2 and 3 are both local:a",
		"name,title\n,x":                         "row 2 has no name",
		"name,title\na,#N/A":                     "row 2, column B: it holds the error",
		"name,custom\na,red":                     "custom.colour",
		"ref,name\nlocal:a,b":                    "row 2: name:",
		"name;duration\na;1.234":                 "about a thousand",
		"name,duration\na,\"1,234\"":             "about a thousand",
		"name,duration\na,\"1,2,3\"":             "not a duration",
		"name,duration\na,1 2":                   "not a duration",
		"name,duration\na,1:30":                  "not a duration",
		"name,releasedAt\na,01/02/2030":          "day or its month",
		"name,releasedAt\na,31/02/2030":          "not a time",
		"name,releasedAt\na,1/31/30":             "not a time",
		"name,title\na,é\nb,\xe9":                "line 2 is in UTF-8",
		"name,title\ra,caf\x8e\r":                "Mac",
		"title\n" + strings.Repeat("a\n", 50001): "50000 rows",
	} {
		if _, _, err := read("contents", saved); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.50q gave %v, want %q", saved, err, says)
		}
	}
}

func TestAnExportRunsNoFormulaAndComesBackTheSame(t *testing.T) {
	random, contents := rand.New(rand.NewPCG(1, 2)), schema.Builtin().Resource("contents")
	text := func() (text string) {
		for range random.IntN(4) {
			text += []string{"=", "'", "-", "+", "@", `"`, ",", ";", "|", "[", "{", "é", "1", "a\nb", "a\tb", "a b"}[random.IntN(16)]
		}
		return text + "x"
	}
	stored := func(document []byte) (plain any) {
		draft, err := contents.Draft(document)
		if err != nil {
			t.Fatal(err)
		}
		_ = json.Unmarshal(draft.Document(nil, "", time.Time{}), &plain)
		delete(plain.(map[string]any), "version")
		return plain
	}
	for range 500 {
		document := doc.Of(map[string]any{
			"owner": "shop", "name": "-a", "title": text(), "tags": []string{text(), text()}, "duration": -1.234, "localisedTitle": map[string]string{"de": text()},
			"custom": map[string]any{text(): text(), "n": 5, "deep": []string{text()}, "": " "},
		})
		written, err := Write(&query.Query{Selection: query.Selection{Resource: contents}}, []doc.Value{document})
		if err != nil {
			t.Fatal(err)
		}
		for current, err := range rows(strings.ReplaceAll(string(written), "\r", ""), ',') {
			if err != nil {
				t.Fatal(err)
			}
			for _, cell := range current.cells {
				if strings.IndexAny(cell, "=+-@") == 0 && cell != "-1.234" {
					t.Fatalf("%q would run", cell)
				}
			}
		}
		sheet, err := Read(contents, "local", written)
		if err != nil || !reflect.DeepEqual(stored(sheet.Rows[0].Document), stored(document)) {
			t.Fatalf("%s was written as\n%s\nand came back as %v (%v)", document, written, sheet, err)
		}
	}
}

func FuzzCSV(f *testing.F) {
	f.Add("sep=;\nname;price.EUR;availabilityEndAt;custom\n\"a\";1.234,5;1/2/2030 6:00;{}\n")
	f.Fuzz(func(t *testing.T, saved string) {
		if documents, _, err := read("offers", saved); err == nil {
			for line := range strings.Lines(documents) {
				if !json.Valid([]byte(line)) {
					t.Fatalf("%q is no JSON", line)
				}
			}
		}
	})
}
