package upstream

import (
	"bytes"
	"path"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

const blanks = " \t\r\n"

// eachInTags finds what a page's tags load. Minified pages leave the quotes out, so eachQuoted is not enough.
func eachInTags(page []byte, visit func(reference)) {
	base := ""
	load := func(text string, need need, extension string) {
		switch text = strings.Trim(text, blanks); {
		case isAbsolute(text):
			visit(reference{text, need, extension})
		case text == "" || strings.ContainsAny(withoutQuery(text), ":{<%") || strings.HasSuffix(withoutQuery(text), "/"):
		case text[0] != '/':
			text = base + text
			fallthrough
		default:
			visit(reference{text, need, extension})
		}
	}
	for found := true; found; {
		if _, page, found = bytes.Cut(page, []byte("<")); bytes.HasPrefix(page, []byte("!--")) {
			_, page, _ = bytes.Cut(page, []byte("-->"))
			continue
		}
		name, attributes, rest := readTag(page)
		switch rel := strings.ToLower(attributes["rel"]); name {
		case "base":
			if href := attributes["href"]; strings.HasPrefix(href, "/") && !isAbsolute(href) {
				base, _ = path.Split(href)
			}
		case "script":
			load(attributes["src"], loaded, ".js")
			var code []byte
			if code, rest, _ = bytes.Cut(rest, []byte("</script")); strings.Contains(attributes["type"], "importmap") {
				eachQuoted(code, func(before []byte, text string) {
					if isValue := bytes.HasSuffix(bytes.TrimRight(before, blanks), []byte(":")); isValue && (isAbsolute(text) || pack.IsAsset(text)) && !strings.HasSuffix(text, "/") {
						load(text, loaded, ".js")
					}
				})
			}
		case "link":
			switch {
			case strings.Contains(rel, "stylesheet") || attributes["as"] == "style":
				load(attributes["href"], loaded, ".css")
			case rel == "modulepreload" || attributes["as"] == "script":
				load(attributes["href"], loaded, ".js")
			case strings.Contains(rel, "icon") || rel == "preload" || rel == "prefetch" || rel == "manifest":
				load(attributes["href"], guessed, "")
			}
		case "img", "source", "video", "audio", "track":
			load(attributes["src"], loaded, "")
			load(attributes["poster"], loaded, "")
			for candidate := range strings.SplitSeq(attributes["srcset"], ",") {
				if text, _, _ := strings.Cut(strings.Trim(candidate, blanks), " "); looksLikeFile(text) {
					load(text, guessed, "")
				}
			}
		}
		page = rest
	}
}

// readTag reads from just after a "<" to the end of its tag.
func readTag(text []byte) (name string, attributes map[string]string, rest []byte) {
	upTo := func(stops string) string {
		end := bytes.IndexAny(text, stops)
		if end < 0 {
			end = len(text)
		}
		word := string(text[:end])
		text = text[end:]
		return word
	}
	name, attributes = strings.ToLower(upTo(blanks+"/><")), map[string]string{}
	for {
		if text = bytes.TrimLeft(text, blanks+"/"); len(text) == 0 || text[0] == '>' || text[0] == '<' {
			return name, attributes, text
		}
		key := strings.ToLower(upTo(blanks + "=><"))
		value, assigned := bytes.CutPrefix(bytes.TrimLeft(text, blanks), []byte("="))
		if !assigned {
			continue
		}
		if text = bytes.TrimLeft(value, blanks); len(text) > 0 && (text[0] == '"' || text[0] == '\'') {
			value, text, _ = bytes.Cut(text[1:], text[:1])
			attributes[key] = string(value)
		} else {
			attributes[key] = upTo(blanks + ">")
		}
	}
}
