package query

import (
	"bytes"
	"strings"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
)

// Search finds a document that holds any of its phrases.
type Search []Phrase

// Phrase is words in a row, with a space before, between and after them. An unquoted word is a phrase too.
type Phrase []byte

func (p *parser) addSearch(selection *Selection, text string) error {
	if strings.TrimSpace(text) == "" {
		return nil // An empty search box.
	}
	var search Search
	// Phones type curly quotes.
	parts := strings.Split(strings.NewReplacer("“", `"`, "”", `"`, "„", `"`).Replace(text), `"`)
	for i, part := range parts {
		words := bytes.Fields(appendWords(nil, []byte(part)))
		if err := p.spend(len(words)); err != nil {
			return err
		}
		if quoted := i%2 == 1 && i < len(parts)-1; quoted && len(words) > 0 {
			words = [][]byte{[]byte(part)}
		}
		for _, phrase := range words {
			search = append(search, appendWords(nil, phrase))
		}
	}
	selection.Searches = append(selection.Searches, search)
	return nil
}

func appendWords(out, text []byte) []byte {
	out = append(out, ' ')
	for word := range schema.Words(text) {
		out = append(append(out, word...), ' ')
	}
	return out
}

func (s Search) finds(resource *schema.Resource, document doc.Value, languages []string) bool {
	words := make([]byte, 0, 512)
	for _, field := range resource.Fields {
		if !field.Is(schema.Searched) {
			continue
		}
		for value := range Value(document, field, languages).Each() {
			words = appendWords(words[:0], value.Text())
			for _, phrase := range s {
				if bytes.Contains(words, phrase) {
					return true
				}
			}
		}
	}
	return false
}
