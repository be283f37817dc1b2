package rdf

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

var spellings = map[string]string{
	"":                                       "",
	" # only a comment":                      "",
	"\t<a:s><a:p><a:o><a:g>.# why":           "<a:s> <a:p> <a:o> <a:g> .\n",
	"_:a.b <a:p> _:a.b.":                     "_:c14n0 <a:p> _:c14n0 .\n",
	`<a:\u00E9> <a:p> "\u00e9\U0001F600".`:   "<a:é> <a:p> \"é😀\" .\n",
	"<a:s> <a:p> \"\t\x7f\\'\\u0008\\\\\" .": `<a:s> <a:p> "\t\u007F'\b\\" .` + "\n",
	`<a:s> <a:p> "#" ^^ <a:t> .`:             `<a:s> <a:p> "#"^^<a:t> .` + "\n",
	`<a:s> <a:p> "x"@pt-BR_:g.`:              `<a:s> <a:p> "x"@pt-BR _:c14n0 .` + "\n",
	`<a:s> <a:p> "x"^^` + string(xsdString) + ".\r<a:s> <a:p> \"x\" .\r\n": `<a:s> <a:p> "x" .` + "\n",
}

func TestEachSpellingHasOneCanonicalForm(t *testing.T) {
	for text, want := range spellings {
		if got := canonical(t, text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestASyntaxErrorNamesItsLineAndCause(t *testing.T) {
	for line, says := range map[string]string{
		`<a:s> <a:p> <a:o>`:                                    "full stop, but the line ends",
		`<a:s> <a:p> <a:o> <a:g> <a:h>.`:                       "full stop",
		`<a:s> <a:p> <a:o> . <a:s>`:                            "end of the line",
		`"s" <a:p> <a:o> .`:                                    "a subject",
		`@prefix a: <a:> .`:                                    "a subject",
		`<a:s> _:p <a:o> .`:                                    "a predicate",
		`<a:s> <a:p> 1 .`:                                      "an object",
		`_::a <a:p> <a:o> .`:                                   "blank node",
		`_:a:b <a:p> <a:o> .`:                                  "a predicate",
		`<a:\'> <a:p> <a:o> .`:                                 "escapes",
		`<s> <a:p> <a:o> .`:                                    "relative",
		`<a:s t> <a:p> <a:o> .`:                                "%20",
		`<a:\u003E> <a:p> <a:o> .`:                             "%3E",
		`<a:s> <a:p> <a:o .`:                                   "closing",
		`_: <a:p> <a:o> .`:                                     "blank node",
		`<a:s> <a:p> "x\" .`:                                   "closing quote",
		`<a:s> <a:p> "C:\dir" .`:                               "escape",
		`<a:s> <a:p> "\uD800" .`:                               "escape",
		`<a:s> <a:p> "x"@en- .`:                                "language",
		`<a:s> <a:p> "x"^^xsd:date .`:                          "datatype",
		"<a:s> <a:p> \"caf\xe9\" .":                            "UTF-8",
		`<a:s> <a:p> "` + strings.Repeat("x", maxLine) + `" .`: "one statement",
	} {
		_, err := ParseNQuads(io.MultiReader(iotest.OneByteReader(strings.NewReader("# one\r\n\r<a:s> <a:p> <a:o> .\n")), strings.NewReader(line)))
		if err == nil || !strings.HasPrefix(err.Error(), "line 4: ") || !strings.Contains(err.Error(), says) {
			t.Errorf("%.50q gave %v, want line 4 and %q", line, err, says)
		}
	}
}

func FuzzNQuads(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		dataset, err := ParseNQuads(strings.NewReader(text))
		if err != nil {
			return
		}
		written, _ := io.ReadAll(dataset.NQuads())
		if again := parse(t, string(written)); !slices.Equal(again, dataset) {
			t.Fatalf("%q came back as %q", dataset, again)
		}
		if dataset, err = dataset.Canonicalize(t.Context()); err != nil {
			return
		}
		once, _ := io.ReadAll(dataset.NQuads())
		if twice := canonical(t, string(once)); twice != string(once) || !slices.IsSorted(slices.Collect(strings.Lines(twice))) {
			t.Fatalf("%q became %q", once, twice)
		}
	})
}
