package upstream

import (
	"bytes"
	"strings"
)

const (
	maxRules     = 16
	maxRuleDepth = 8
)

// chunkRule gives the file of a webpack chunk. No name is in the code whole: the runtime
// has functions such as `w.u=e=>({199:"a706cee4"}[e]||e)+".js"`, and calls such as `w.e(199)`.
type chunkRule func(chunk string) (name string, known bool)

func (s *scanner) learnChunks(script []byte) {
	for _, function := range []string{".u=", ".u =", ".miniCssF=", ".miniCssF ="} {
		eachAfter(script, function, func(code *code) {
			if rule := code.function(); rule != nil && len(s.rules) < maxRules {
				s.rules = append(s.rules, rule)
				for _, chunk := range code.keys {
					s.addChunk(chunk)
				}
			}
		})
	}
	eachAfter(script, ".e(", func(code *code) {
		if chunk, quoted := code.literal(); (quoted || chunk != "" && strings.Trim(chunk, "0123456789") == "") && code.take(")") {
			s.addChunk(chunk)
		}
	})
}

func (s *scanner) addChunk(chunk string) {
	if s.chunks == nil {
		s.chunks = map[string]bool{}
	}
	if len(s.chunks) < maxGuesses {
		s.chunks[chunk] = true
	}
}

func eachAfter(script []byte, sign string, visit func(*code)) {
	for {
		var found bool
		if _, script, found = bytes.Cut(script, []byte(sign)); !found {
			return
		}
		reader := &code{rest: script[:min(len(script), overlap)]}
		length := len(reader.rest)
		visit(reader)
		script = script[length-len(reader.rest):]
	}
}

// code reads the little of JavaScript that those functions use. A rule is nil for anything else.
type code struct {
	rest      []byte
	parameter string
	// keys are the chunks that its tables name.
	keys []string
}

func (c *code) take(token string) (found bool) {
	c.rest, found = bytes.CutPrefix(bytes.TrimLeft(c.rest, " \t\r\n"), []byte(token))
	return found
}

// literal reads a string, a number or a name.
func (c *code) literal() (text string, quoted bool) {
	if quoted = c.take(`"`); quoted {
		inside, rest, _ := bytes.Cut(c.rest, []byte(`"`))
		c.rest = rest
		return string(inside), true
	}
	end := bytes.IndexFunc(c.rest, func(r rune) bool {
		return r != '_' && r != '$' && (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z')
	})
	text, c.rest = string(c.rest[:max(end, 0)]), c.rest[max(end, 0):]
	return text, false
}

func (c *code) function() chunkRule {
	c.take("function")
	c.take("(")
	c.parameter, _ = c.literal()
	c.take(")")
	c.take("=>")
	if c.parameter == "" || c.take("{") && !c.take("return") {
		return nil
	}
	return c.either(0)
}

// either reads `SUM || SUM`.
func (c *code) either(depth int) chunkRule {
	first := c.sum(depth)
	if first == nil || !c.take("||") {
		return first
	}
	second := c.sum(depth)
	if second == nil {
		return nil
	}
	return func(chunk string) (string, bool) {
		if name, known := first(chunk); known {
			return name, true
		}
		return second(chunk)
	}
}

// sum reads `TERM + TERM + …`.
func (c *code) sum(depth int) chunkRule {
	const maxTerms = 16
	var terms []chunkRule
	for more := true; more; more = c.take("+") {
		term := c.term(depth)
		if terms = append(terms, term); term == nil || len(terms) > maxTerms {
			return nil
		}
	}
	return func(chunk string) (name string, known bool) {
		for _, term := range terms {
			part, known := term(chunk)
			if name += part; !known || len(name) > overlap {
				return "", false
			}
		}
		return name, true
	}
}

func (c *code) term(depth int) chunkRule {
	switch {
	case depth > maxRuleDepth:
		return nil
	case c.take("{"):
		return c.table()
	case c.take("("):
		inner := c.either(depth + 1)
		if !c.take(")") {
			return nil
		}
		c.index()
		return inner
	}
	switch text, quoted := c.literal(); {
	case quoted:
		return func(string) (string, bool) { return text, true }
	case text == c.parameter:
		return func(chunk string) (string, bool) { return chunk, true }
	case c.take("===") && c.take(c.parameter) && c.take("?"):
		return c.choice(text, depth)
	}
	return nil
}

// choice reads what follows `CHUNK===e?`, which is how a table of one entry is minified.
func (c *code) choice(special string, depth int) chunkRule {
	then := c.either(depth + 1)
	if then == nil || !c.take(":") {
		return nil
	}
	otherwise := c.either(depth + 1)
	if c.keys = append(c.keys, special); otherwise == nil {
		return nil
	}
	return func(chunk string) (string, bool) {
		if chunk == special {
			return then(chunk)
		}
		return otherwise(chunk)
	}
}

// table reads `199:"a706cee4",…}[e]`.
func (c *code) table() chunkRule {
	names := map[string]string{}
	for !c.take("}") {
		chunk, _ := c.literal()
		if !c.take(":") {
			return nil
		}
		names[chunk], _ = c.literal()
		c.keys = append(c.keys, chunk)
		c.take(",")
	}
	c.index()
	return func(chunk string) (string, bool) {
		name, known := names[chunk]
		return name, known
	}
}

func (c *code) index() { c.take("[" + c.parameter + "]") }
