package upstream

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/order"
)

const (
	maxRules     = 16
	maxRuleDepth = 8
	maxTerms     = 16
	longestOwner = 32
)

// chunkRule gives the file of a webpack chunk. No name is in the code whole: the runtime
// has functions such as `w.u=e=>({199:"a706cee4"}[e]||e)+".js"`, and calls such as `w.e(199)`.
type chunkRule func(chunk string) (name string, known bool)

func (s *scanner) learnChunks(file string, script []byte) {
	// Scripts are in .u. Stylesheets are in .miniCssF, or in .k where the bundler handles CSS itself.
	for _, function := range []string{".u", ".k", ".miniCssF"} {
		eachAfter(script, function, func(code *code) {
			if !code.assigns() {
				return
			}
			// Minified code has many functions of these names. The runtime's give files.
			rule := code.function()
			if rule == nil || len(s.rules) >= maxRules || !slices.ContainsFunc(append(code.keys, "0"), rule.givesFile) {
				return
			}
			s.rules, s.runtimes, s.learned = append(s.rules, rule), append(s.runtimes, code.owner), true
			for _, chunk := range code.keys {
				s.addChunk(chunk, false)
			}
		})
	}
	// A worker's chunk is not loaded by .e, but has its name made by .u all the same.
	for _, call := range []string{".e(", ".u("} {
		eachAfter(script, call, func(code *code) {
			if chunk, quoted := code.literal(); (quoted || isNumber(chunk)) && code.take(")") {
				s.addChunk(chunk, true)
			}
		})
	}
	// An import of a computed name becomes a table, as in `{"./de.json":[MODULE,CHUNK,…]}`.
	eachAfter(script, `"./`, func(code *code) {
		_, after, _ := bytes.Cut(code.rest[:min(len(code.rest), pack.MaxPathLength)], []byte(`"`))
		if !bytes.HasPrefix(after, []byte(":[")) && !bytes.HasPrefix(after, []byte(": [")) {
			return
		}
		_, code.rest, _ = bytes.Cut(code.rest[bytes.IndexByte(code.rest, '"'):], []byte("["))
		for code.literal(); code.take(","); {
			code.take("[")
			if chunk, quoted := code.literal(); quoted || isNumber(chunk) {
				s.addChunk(chunk, false)
			}
		}
	})
	// Where some chunks have no script, the loader tests for them at this place.
	eachAfter(script, ".f.j", func(code *code) {
		if loader := code.rest[:min(len(code.rest), 200)]; bytes.Contains(loader, []byte("[2]);else{")) {
			s.allScripted, s.learned = true, true
		}
	})
	eachAfter(script, ".p", func(code *code) {
		if !slices.Contains(s.runtimes, code.owner) || !code.assigns() {
			return
		}
		if public, quoted := code.literal(); quoted && strings.HasSuffix(public, "/") && len(public) < pack.MaxPathLength && len(s.publicPaths) < maxRules {
			if s.publicPaths == nil {
				s.publicPaths = map[string]string{}
			}
			s.publicPaths[public], s.learned = file, true
		}
	})
}

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func (r chunkRule) givesFile(chunk string) bool {
	name, known := r(chunk)
	return known && looksLikeFile(name)
}

// takesAny reports whether the rule makes a name from any number, and so is no proof of a chunk.
func (r chunkRule) takesAny() bool {
	const probe = "\x00"
	name, _ := r(probe)
	return strings.Contains(name, probe)
}

func (s *scanner) addChunk(chunk string, called bool) {
	if s.chunks == nil {
		s.chunks = map[string]bool{}
	}
	if before, seen := s.chunks[chunk]; !seen && len(s.chunks) < maxGuesses || seen && called && !before {
		s.chunks[chunk], s.learned = called, true
	}
}

// chunkFiles gives the chunks' paths from the bundle's root, unless nothing has been learned since the last call.
func (s *scanner) chunkFiles() (files []reference) {
	if !s.learned {
		return nil
	}
	s.learned = false
	for _, rule := range s.rules {
		certain := s.allScripted && !rule.takesAny()
		for chunk, called := range s.chunks {
			if name, known := rule(chunk); known && looksLikeFile(name) {
				file := reference{text: withoutQuery(name)}
				if certain && called && pack.MediaType(file.text) == pack.Script {
					file.need = loaded
				}
				files = append(files, file)
			}
		}
	}
	order.Sort(files, func(a, b reference) int { return cmp.Or(strings.Compare(a.text, b.text), int(b.need-a.need)) })
	return slices.CompactFunc(files, func(a, b reference) bool { return a.text == b.text })
}

func eachAfter(script []byte, sign string, visit func(*code)) {
	for {
		before, after, found := bytes.Cut(script, []byte(sign))
		if script = after; !found {
			return
		}
		before = before[max(0, len(before)-longestOwner):]
		reader := &code{rest: script[:min(len(script), overlap)], owner: string(before[bytes.LastIndexFunc(before, endsName)+1:])}
		length := len(reader.rest)
		visit(reader)
		script = script[length-len(reader.rest):]
	}
}
