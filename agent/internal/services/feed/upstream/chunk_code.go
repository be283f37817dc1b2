package upstream

import (
	"bytes"
	"strconv"
	"strings"
)

// code reads the little of JavaScript that a bundler's functions for chunk names use. A rule is nil for anything else.
type code struct {
	rest []byte
	// owner is the name that stands before it, as "w" does in "w.u=".
	owner, parameter string
	// keys are the chunks that its tables name.
	keys []string
}

// take passes over blanks and comments, of which a build for development is full, and then over token if that is next.
func (c *code) take(token string) (found bool) {
	for {
		switch c.rest = bytes.TrimLeft(c.rest, blanks); {
		case bytes.HasPrefix(c.rest, []byte("/*")):
			_, c.rest, _ = bytes.Cut(c.rest[2:], []byte("*/"))
		case bytes.HasPrefix(c.rest, []byte("//")):
			_, c.rest, _ = bytes.Cut(c.rest, []byte("\n"))
		default:
			c.rest, found = bytes.CutPrefix(c.rest, []byte(token))
			return found
		}
	}
}

// assigns reads an "=". It passes over no comment, since it is tried on any text, such as the ".u//" of a string.
func (c *code) assigns() (found bool) {
	c.rest, found = bytes.CutPrefix(bytes.TrimLeft(c.rest, " "), []byte("="))
	return found
}

func endsName(r rune) bool {
	return r != '_' && r != '$' && (r < '0' || r > '9') && (r|0x20 < 'a' || r|0x20 > 'z')
}

// literal reads a string, a number or a name.
func (c *code) literal() (text string, quoted bool) {
	for _, quote := range []string{`"`, "'"} {
		if c.take(quote) {
			inside, rest, _ := bytes.Cut(c.rest, []byte(quote))
			c.rest = rest
			return string(inside), true
		}
	}
	end := bytes.IndexFunc(c.rest, endsName)
	text, c.rest = string(c.rest[:max(end, 0)]), c.rest[max(end, 0):]
	// Minifiers write 1000 as 1e3.
	if digits, zeros, short := strings.Cut(text, "e"); short && isNumber(digits) && isNumber(zeros) && len(zeros) == 1 {
		count, _ := strconv.Atoi(zeros)
		text = digits + strings.Repeat("0", count)
	}
	return text, false
}

func (c *code) function() chunkRule {
	c.take("function")
	c.take("(")
	c.parameter, _ = c.literal()
	c.take(")")
	c.take("=>")
	if c.parameter == "" {
		return nil
	}
	if c.take("{") {
		return c.statements()
	}
	return c.either(0)
}

// statements reads the body that is not minified: any `if (e === CHUNK) return …;`, and then a return for the rest.
func (c *code) statements() chunkRule {
	special := map[string]chunkRule{}
	for c.take("if") {
		if !c.take("(") || !c.take(c.parameter) || !c.take("===") {
			return nil
		}
		chunk, _ := c.literal()
		if !c.take(")") || !c.take("return") {
			return nil
		}
		special[chunk], c.keys = c.either(0), append(c.keys, chunk)
		c.take(";")
	}
	if !c.take("return") {
		return nil
	}
	usual := c.either(0)
	return func(chunk string) (string, bool) {
		if rule := special[chunk]; rule != nil {
			return rule(chunk)
		}
		if usual == nil {
			return "", false
		}
		return usual(chunk)
	}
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
	var terms []chunkRule
	for more := true; more; more = c.take("+") {
		term := c.term(depth)
		if terms = append(terms, term); term == nil || len(terms) > maxTerms {
			return nil
		}
	}
	return joined(terms)
}

// template reads what follows the opening of a template literal.
func (c *code) template(depth int) chunkRule {
	var terms []chunkRule
	for len(terms) <= maxTerms {
		end := bytes.IndexAny(c.rest, "`$")
		if end < 0 {
			return nil
		}
		text := string(c.rest[:end])
		c.rest = c.rest[end:]
		if terms = append(terms, func(string) (string, bool) { return text, true }); c.take("`") {
			return joined(terms)
		}
		if !c.take("${") {
			return nil
		}
		inner := c.either(depth + 1)
		if terms = append(terms, inner); inner == nil || !c.take("}") {
			return nil
		}
	}
	return nil
}

func joined(terms []chunkRule) chunkRule {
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
	case c.take("`"):
		return c.template(depth)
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
	case text != c.parameter && c.take("==="):
		if c.take(c.parameter) && c.take("?") {
			return c.choice(text, depth)
		}
	case quoted:
		return func(string) (string, bool) { return text, true }
	case text == c.parameter && c.take("==="):
		if special, _ := c.literal(); c.take("?") {
			return c.choice(special, depth)
		}
	case text == c.parameter:
		return func(chunk string) (string, bool) { return chunk, true }
	}
	return nil
}

// choice reads what follows `CHUNK===e?` or `e===CHUNK?`, which is how a table of one entry is minified.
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
