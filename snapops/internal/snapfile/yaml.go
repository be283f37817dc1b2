package snapfile

import (
	"fmt"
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
	return document.Decode(into)
}

// checkNode refuses what would take the decoder quadratic time or memory.
func checkNode(node *yaml.Node, budget *int) error {
	if *budget--; *budget < 0 {
		return fmt.Errorf("it has more than %d values", maxYAMLNodes)
	}
	if node.Alias != nil {
		return checkNode(node.Alias, budget)
	}
	if node.Kind == yaml.MappingNode {
		seen := map[string]bool{}
		for i := 0; i < len(node.Content); i += 2 {
			key := node.Content[i]
			if seen[key.Value] {
				return fmt.Errorf("line %d: the key %.60q comes twice", key.Line, key.Value)
			}
			if seen[key.Value] = true; len(seen) > maxYAMLKeys {
				return fmt.Errorf("line %d: more than %d keys in one place", key.Line, maxYAMLKeys)
			}
		}
	}
	for _, child := range node.Content {
		if err := checkNode(child, budget); err != nil {
			return err
		}
	}
	return nil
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

// UnmarshalYAML reads a mapping of names to values.
func (e *Environment) UnmarshalYAML(node *yaml.Node) error {
	var values map[string]string
	if err := node.Decode(&values); err != nil {
		return err
	}
	for _, name := range keysInOrder(node) {
		value, ok := values[name]
		if !ok {
			continue
		}
		if name == "" || strings.ContainsAny(name, "=\x00") || strings.Contains(value, "\x00") {
			return fmt.Errorf("line %d: %.60q cannot be an environment variable", node.Line, name)
		}
		*e = append(*e, Variable{name, value})
		delete(values, name)
	}
	return nil
}

// keysInOrder gives a mapping's keys, with those that "<<" merges in.
func keysInOrder(node *yaml.Node) []string {
	if node.Alias != nil {
		return keysInOrder(node.Alias)
	}
	var keys []string
	for i, child := range node.Content {
		switch {
		case node.Kind == yaml.SequenceNode:
			keys = append(keys, keysInOrder(child)...)
		case i%2 == 0 && child.Tag == "!!merge":
			keys = append(keys, keysInOrder(node.Content[i+1])...)
		case i%2 == 0:
			keys = append(keys, child.Value)
		}
	}
	return keys
}
