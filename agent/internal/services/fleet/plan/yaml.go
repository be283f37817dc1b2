package plan

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxNodes bounds what aliases can expand to.
	maxNodes = 100_000
	maxDepth = 32
)

// parser walks YAML nodes, and keeps the first mistake with its line. After one it visits nothing more.
type parser struct {
	err    error
	budget int
	// merging is how many merge keys are being followed.
	merging int
}

func (p *parser) fail(node *yaml.Node, format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("line %d: %s", node.Line, fmt.Sprintf(format, args...))
	}
}

func isNull(node *yaml.Node) bool { return node == nil || node.ShortTag() == "!!null" }

func (p *parser) resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if p.budget -= 1 + len(node.Value)/16; p.budget < 0 {
		p.fail(node, "the file expands to more than the limit of %d values", maxNodes)
	}
	return node
}

// text keeps a value as it was typed, so that the version 1.10 is not 1.1.
func (p *parser) text(node *yaml.Node, what string) string {
	if node.Kind != yaml.ScalarNode || isNull(node) {
		p.fail(node, "%s needs one plain value", what)
	}
	return strings.TrimSpace(node.Value)
}

func (p *parser) entries(node *yaml.Node, what string, limit int, visit func(key, value *yaml.Node)) {
	switch {
	case isNull(node):
		return
	case node.Kind != yaml.MappingNode:
		p.fail(node, `%s needs entries of the form "name: value"`, what)
	case len(node.Content) > 2*limit:
		p.fail(node, "%s has more than the limit of %d entries", what, limit)
	}
	seen := map[string]bool{}
	var merged []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		key := p.resolve(pair[0])
		name := strings.ToLower(p.text(key, "a name"))
		if seen[name] {
			p.fail(key, "%.80s is there twice", name)
		}
		if seen[name] = true; p.err != nil {
			return
		}
		if value := p.resolve(pair[1]); key.ShortTag() != "!!merge" {
			visit(key, value)
		} else if merged = []*yaml.Node{value}; value.Kind == yaml.SequenceNode {
			merged = p.items(value, "<<", limit)
		}
	}
	// "<<: *name" gives the entries that are not there yet.
	for _, source := range merged {
		if p.merging++; p.merging > maxDepth {
			p.fail(source, "<< nests deeper than the limit of %d levels", maxDepth)
		}
		p.entries(source, "<<", limit, func(key, value *yaml.Node) {
			if name := strings.ToLower(strings.TrimSpace(key.Value)); !seen[name] {
				seen[name] = true
				visit(key, value)
			}
		})
		p.merging--
	}
}

func (p *parser) fields(node *yaml.Node, what string, readers map[string]func(*yaml.Node)) {
	p.entries(node, what, maxNodes, func(key, value *yaml.Node) {
		if read := readers[strings.ToLower(strings.TrimSpace(key.Value))]; read != nil {
			read(value)
		} else {
			p.fail(key, "%s has no field %.80q: use %s", what, key.Value, strings.Join(slices.Sorted(maps.Keys(readers)), ", "))
		}
	})
}

// items reads a list, or a single value as a list of one.
func (p *parser) items(node *yaml.Node, what string, limit int) (items []*yaml.Node) {
	switch {
	case isNull(node):
	case node.Kind == yaml.ScalarNode:
		return []*yaml.Node{node}
	case node.Kind != yaml.SequenceNode:
		p.fail(node, "%s needs a list, such as [a, b]", what)
	case len(node.Content) > limit:
		p.fail(node, "%s has more than the limit of %d entries", what, limit)
	default:
		for i := 0; i < len(node.Content) && p.err == nil; i++ {
			items = append(items, p.resolve(node.Content[i]))
		}
	}
	return items
}

// value gives what JSON would make of a node. A date, or a number that JSON cannot spell so, stays text.
func (p *parser) value(node *yaml.Node, depth int) any {
	if depth > maxDepth {
		p.fail(node, "the settings nest deeper than the limit of %d levels", maxDepth)
		return nil
	}
	switch tag := node.ShortTag(); {
	case node.Kind == yaml.SequenceNode:
		list := []any{}
		for _, item := range p.items(node, "a list", maxNodes) {
			list = append(list, p.value(item, depth+1))
		}
		return list
	case node.Kind == yaml.MappingNode:
		object := map[string]any{}
		p.entries(node, "a value", maxNodes, func(key, value *yaml.Node) { object[key.Value] = p.value(value, depth+1) })
		return object
	case tag == "!!null":
		return nil
	case tag == "!!bool":
		return strings.EqualFold(node.Value, "true")
	case (tag == "!!int" || tag == "!!float") && json.Valid([]byte(node.Value)):
		return json.RawMessage(node.Value)
	}
	return node.Value
}
