package snapfile

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	maxYAMLBytes = 256 << 10
	maxYAMLKeys  = 1000
	// maxYAMLNodes counts an alias as all that it stands for.
	maxYAMLNodes = 100_000
)

// decodeYAML takes UTF-8 or UTF-16, with or without a byte order mark.
func decodeYAML(text []byte, into any) error {
	switch {
	case len(text) >= 2 && text[0] != 0 && text[1] == 0:
		text = append([]byte{0xff, 0xfe}, text...)
	case len(text) >= 2 && text[0] == 0 && text[1] != 0:
		text = append([]byte{0xfe, 0xff}, text...)
	}
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return err
	}
	budget := maxYAMLNodes
	if err := checkNode(&document, &budget); err != nil {
		return err
	}
	settled := settle(&document, "")
	// Merging may have gathered more keys in one place.
	budget = maxYAMLNodes
	if err := checkNode(settled, &budget); err != nil {
		return err
	}
	return settled.Decode(into)
}

// checkNode refuses what would take the decoder quadratic time or memory.
func checkNode(node *yaml.Node, budget *int) error {
	if *budget--; *budget < 0 {
		return fmt.Errorf("it has more than %d values", maxYAMLNodes)
	}
	if node.Alias != nil {
		return checkNode(node.Alias, budget)
	}
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxYAMLKeys {
		return fmt.Errorf("line %d: more than %d keys in one place", node.Line, maxYAMLKeys)
	}
	for _, child := range node.Content {
		if err := checkNode(child, budget); err != nil {
			return err
		}
	}
	return nil
}

// collections are the places in snap.yaml where a repeated key adds to what came before.
var collections = []string{"/apps", "/hooks", "/plugs", "/slots", "/components", "/apps/*/sockets"}

// settle gives a copy of node with no alias, no "<<" and no repeated key. Like
// snapd it reads from the top down, and the later of two values counts.
func settle(node *yaml.Node, place string) *yaml.Node {
	if node.Alias != nil {
		return settle(node.Alias, place)
	}
	settled := *node
	settled.Content = nil
	if node.Kind != yaml.MappingNode {
		for _, child := range node.Content {
			settled.Content = append(settled.Content, settle(child, place))
		}
		return &settled
	}
	valueAt, grown := map[string]int{}, map[int]string{}
	for pair := range slices.Chunk(pairs(node), 2) {
		key, inner := settle(pair[0], "?"), "?"
		switch place {
		case "/apps":
			inner = "/apps/*"
		case "", "/apps/*":
			inner = place + "/" + key.Value
		}
		value := settle(pair[1], inner)
		at, repeated := valueAt[key.Value]
		if !repeated {
			valueAt[key.Value] = len(settled.Content) + 1
			settled.Content = append(settled.Content, key, value)
			continue
		}
		if earlier := settled.Content[at]; slices.Contains(collections, inner) && earlier.Kind == yaml.MappingNode && value.Kind == yaml.MappingNode {
			earlier.Content, value = append(earlier.Content, value.Content...), earlier
			grown[at] = inner
		}
		settled.Content[at] = value
	}
	for at, inner := range grown {
		settled.Content[at] = settle(settled.Content[at], inner)
	}
	return &settled
}

// pairs gives a mapping's keys and values in turn, with those that "<<" brings in its place.
func pairs(node *yaml.Node) (all []*yaml.Node) {
	switch node.Kind {
	case yaml.AliasNode:
		return pairs(node.Alias)
	case yaml.SequenceNode:
		// Of several merged mappings the first counts, so it comes last.
		for _, merged := range slices.Backward(node.Content) {
			all = append(all, pairs(merged)...)
		}
	default:
		for pair := range slices.Chunk(node.Content, 2) {
			if pair[0].Tag == "!!merge" {
				pair = pairs(pair[1])
			}
			all = append(all, pair...)
		}
	}
	return all
}

// words is a list of keywords, or a single one.
type words []string

func (w *words) UnmarshalYAML(node *yaml.Node) error {
	list := []string{node.Value}
	if node.Kind != yaml.ScalarNode {
		if err := node.Decode(&list); err != nil {
			return err
		}
	}
	for _, word := range list {
		*w = append(*w, keyword(word))
	}
	return nil
}

// Environment keeps its order, since a value may refer to an earlier variable.
type Environment []Variable

// Variable is one entry of an Environment, with its $references unexpanded.
type Variable struct{ Name, Value string }

// UnmarshalYAML reads a mapping of names to values. It leaves out what no
// process can be given, since snapd installs such a snap all the same.
func (e *Environment) UnmarshalYAML(node *yaml.Node) error {
	var values map[string]string
	if err := node.Decode(&values); err != nil {
		return err
	}
	for pair := range slices.Chunk(node.Content, 2) {
		name := pair[0].Value
		if value, ok := values[name]; ok && name != "" && !strings.ContainsAny(name, "=\x00") && !strings.Contains(value, "\x00") {
			*e = append(*e, Variable{name, value})
		}
	}
	return nil
}
