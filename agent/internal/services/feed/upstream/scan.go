package upstream

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/url"
	"path"
	"strings"

	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/order"
)

const (
	// maxGuesses bounds the names that are tried for one copy.
	maxGuesses = 5000
	// Files are read in windows, which overlap by more than a table of chunks is long.
	window, overlap = 512 << 10, 64 << 10
)

// reference is a path or a URL, as a file spells it.
type reference struct {
	text string
	need need
	// extension is ".js" or ".css" where the file is loaded as one, whatever its name.
	extension string
}

// scanner guesses the files of one bundle from its code. It remembers webpack's
// chunks from file to file, since one file has the rule for names and others the numbers.
type scanner struct {
	rules []chunkRule
	// runtimes names the objects that have those rules.
	runtimes []string
	// chunks says of each whether the code is seen to load it, and allScripted that every chunk has a script.
	chunks      map[string]bool
	allScripted bool
	// publicPaths gives the file that sets each.
	publicPaths map[string]string
	// learned is set while chunkFiles has something new to say.
	learned bool
}

// scan returns what the file at name refers to, but for webpack's chunks.
func (s *scanner) scan(name string, file *io.SectionReader) ([]reference, error) {
	kind := pack.MediaType(name)
	isData := strings.HasSuffix(kind, "json") && path.Ext(name) != ".map"
	if kind != pack.Script && kind != pack.Stylesheet && kind != pack.HTML && !isData {
		return nil, nil
	}
	found := map[string]reference{}
	add := func(next reference) {
		if known, seen := found[next.text]; seen && next.need > known.need || !seen && len(found) < maxGuesses {
			found[next.text] = next
		}
	}
	buffer := make([]byte, min(file.Size(), window))
	for offset := int64(0); offset == 0 || offset+overlap < file.Size(); offset += window - overlap {
		n, err := file.ReadAt(buffer, offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		text := buffer[:n]
		eachQuoted(text, func(before []byte, quoted string) {
			if next, ok := interpret(kind, before, quoted); ok {
				add(next)
			}
		})
		eachSatellite(text, add)
		switch kind {
		case pack.Script:
			s.learnChunks(name, text)
		case pack.HTML:
			eachInTags(text, add)
		}
	}
	return order.Sorted(maps.Values(found), func(a, b reference) int { return strings.Compare(a.text, b.text) }), nil
}

// eachQuoted finds the texts in quotes and in url() that have a dot or a slash. It does not follow
// the language's grammar, so that no odd quote can hide what comes after it.
func eachQuoted(text []byte, visit func(before []byte, quoted string)) {
	for at, opening := range text {
		closing := opening
		if opening == '(' && at >= 3 && bytes.EqualFold(text[at-3:at], []byte("url")) {
			closing = ')'
		} else if opening != '"' && opening != '\'' && opening != '`' {
			continue
		}
		rest := text[at+1 : min(len(text), at+1+pack.MaxPathLength)]
		if end := bytes.IndexByte(rest, closing); end > 0 && bytes.ContainsAny(rest[:end], "./") {
			// The backslash is that of a stylesheet inside a script's string.
			visit(text[max(0, at-32):at], strings.Trim(string(rest[:end]), ` \`))
		}
	}
}

// interpret tells from what comes before a quoted text whether the browser will load it.
func interpret(kind string, before []byte, quoted string) (found reference, ok bool) {
	found.text = quoted
	lead := strings.ToLower(strings.TrimRight(string(before), " \t("))
	switch {
	case kind == pack.Stylesheet && (strings.HasSuffix(lead, "@import") || strings.HasSuffix(lead, "@import url")):
		found.need, found.extension = loaded, ".css"
	case kind == pack.Stylesheet && strings.HasSuffix(lead, "url") && isAbsolute(quoted):
		// A relative one stays a guess: stylesheets often name formats of a font that were left out.
		found.need = loaded
	case kind == pack.Script && isImport(lead) && strings.HasPrefix(quoted, ".") && pack.MediaType(withoutQuery(quoted)) == pack.Script:
		found.need = loaded
	}
	if isAbsolute(quoted) {
		return found, found.need == loaded && !strings.ContainsAny(quoted, "\"'`\\\n ")
	}
	return found, looksLikeFile(quoted)
}

// isImport knows the imports of ES modules and SystemJS, and passes over the types in comments.
func isImport(lead string) bool {
	imports := strings.HasSuffix(lead, "import") || strings.HasSuffix(lead, `["import"]`) || strings.HasSuffix(lead, "}from")
	return imports && !strings.ContainsAny(lead, "@*") && !strings.Contains(lead, "//")
}

// eachSatellite finds .NET's translations. Its manifest gives their names by culture, and each culture has a folder.
func eachSatellite(text []byte, visit func(reference)) {
	_, rest, _ := bytes.Cut(text, []byte(`"satelliteResources":`))
	var cultures map[string]json.RawMessage
	if len(rest) == 0 || json.NewDecoder(bytes.NewReader(rest)).Decode(&cultures) != nil {
		return
	}
	for culture, files := range cultures {
		eachQuoted(files, func(_ []byte, name string) {
			if name = culture + "/" + name; looksLikeFile(name) {
				visit(reference{text: name})
			}
		})
	}
}

func withoutQuery(reference string) string {
	reference = reference[:strings.IndexAny(reference+"?", "?#")]
	if plain, err := url.PathUnescape(reference); err == nil {
		return plain
	}
	return reference
}

func looksLikeFile(reference string) bool {
	name := withoutQuery(reference)
	return pack.IsAsset(name) && !strings.HasPrefix(name, "//") && path.Base(name)[0] != '.' && !strings.ContainsAny(name, "\"'`:;{}<>=*|\\\n")
}
