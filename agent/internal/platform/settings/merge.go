package settings

import (
	"bytes"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"webdm/internal/usertext"
)

// Flatten gives the values in a settings file, by dotted name.
func Flatten(file []byte) (map[string]*yaml.Node, error) {
	text, err := usertext.Decode(file)
	var document yaml.Node
	if err == nil {
		err = yaml.Unmarshal(text, &document)
	}
	values := map[string]*yaml.Node{}
	var collect func(prefix string, mapping *yaml.Node)
	collect = func(prefix string, mapping *yaml.Node) {
		for pair := range slices.Chunk(mapping.Content, 2) {
			if name := prefix + canonical(pair[0].Value); pair[1].Kind == yaml.MappingNode {
				collect(name+".", pair[1])
			} else if pair[1].Tag != "!!null" {
				values[name] = pair[1]
			}
		}
	}
	if err == nil && len(document.Content) > 0 && document.Content[0].Kind == yaml.MappingNode {
		collect("", document.Content[0])
	}
	return values, err
}

// Merge gives the settings file theirs, but with the settings and sections in stay as they are in ours. It names
// those that this changed. If there are none, the file comes back as it was, with its comments.
func Merge(theirs, ours []byte, stay []string) (merged []byte, changed []string, err error) {
	values, err := Flatten(theirs)
	if err != nil {
		return nil, nil, err
	}
	own, err := Flatten(ours)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range slices.Concat(slices.Collect(maps.Keys(values)), slices.Collect(maps.Keys(own))) {
		section, _, _ := strings.Cut(name, ".")
		if (slices.Contains(stay, name) || slices.Contains(stay, section)) && !reflect.DeepEqual(decoded(values[name]), decoded(own[name])) {
			if changed, values[name] = append(changed, name), own[name]; own[name] == nil {
				delete(values, name)
			}
		}
	}
	if slices.Sort(changed); len(changed) == 0 {
		return theirs, nil, nil
	}
	nested := map[string]any{}
	for name, value := range values {
		section, key, inSection := strings.Cut(name, ".")
		if !inSection {
			nested[name] = value
		} else if members, begun := nested[section].(map[string]any); begun {
			members[key] = value
		} else {
			nested[section] = map[string]any{key: value}
		}
	}
	out := bytes.NewBufferString("# Restored from a backup.\n")
	if len(nested) > 0 {
		encoder := yaml.NewEncoder(out)
		encoder.SetIndent(2)
		err = encoder.Encode(nested)
	}
	return out.Bytes(), changed, err
}

func decoded(node *yaml.Node) (value any) {
	if node != nil {
		_ = node.Decode(&value) // What cannot be decoded counts as absent.
	}
	return value
}
