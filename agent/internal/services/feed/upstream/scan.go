package upstream

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

const (
	// maxGuesses bounds the names that are tried for one pilet.
	maxGuesses = 5000
	// Files are read in windows, which overlap by more than a table of chunks is long.
	window, overlap = 512 << 10, 64 << 10
)

// scanner guesses the files of one bundle from its code. It remembers webpack's
// chunks from file to file, since one file has the rule for names and others the numbers.
type scanner struct {
	rules  []chunkRule
	chunks map[string]bool
}

// scan returns paths from the bundle's root, where the file is at name.
func (s *scanner) scan(name string, file *io.SectionReader) ([]string, error) {
	kind := pack.MediaType(name)
	if kind != pack.Script && kind != pack.Stylesheet {
		return nil, nil
	}
	guesses := map[string]bool{}
	add := func(folder, reference string) {
		if guess := path.Join(folder, reference); pack.ValidPath(guess) && len(guesses) < maxGuesses {
			guesses[guess] = true
		}
	}
	buffer := make([]byte, min(file.Size(), window))
	for offset := int64(0); offset == 0 || offset+overlap < file.Size(); offset += window - overlap {
		n, err := file.ReadAt(buffer, offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		eachFileName(buffer[:n], func(reference string) {
			add(path.Dir(name), reference)
			if kind == pack.Script { // Bundlers put their own root in front at run time.
				add("", reference)
			}
		})
		if kind == pack.Script {
			s.learnChunks(buffer[:n])
		}
	}
	for _, rule := range s.rules {
		for chunk := range s.chunks {
			if reference, known := rule(chunk); known && looksLikeFile(reference) {
				add("", withoutQuery(reference))
			}
		}
	}
	return slices.Sorted(maps.Keys(guesses)), nil
}

// eachFileName finds relative file names in quotes and in url(). It does not follow
// the language's grammar, so that no odd quote can hide what comes after it.
func eachFileName(text []byte, visit func(string)) {
	for at, opening := range text {
		closing := opening
		if opening == '(' && at >= 3 && bytes.EqualFold(text[at-3:at], []byte("url")) {
			closing = ')'
		} else if opening != '"' && opening != '\'' && opening != '`' {
			continue
		}
		rest := text[at+1 : min(len(text), at+1+pack.MaxPathLength)]
		if end := bytes.IndexByte(rest, closing); end > 0 && bytes.IndexByte(rest[:end], '.') >= 0 {
			// The backslash is that of a stylesheet inside a script's string.
			if reference := strings.Trim(string(rest[:end]), ` \`); looksLikeFile(reference) {
				visit(withoutQuery(reference))
			}
		}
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
	return pack.MediaType(name) != pack.Unknown && name[0] != '/' && path.Base(name)[0] != '.' && !strings.ContainsAny(name, "\"'`:;{}<>=*|\\\n")
}
