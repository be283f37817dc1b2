package snapfile

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// ContentPlug asks for files that another snap shares.
type ContentPlug struct {
	// Content is the tag that a slot has to match. DefaultProvider names the
	// snap that snapd installs when no slot does, and may be empty.
	Name, Content, DefaultProvider string
}

// ContentSlot shares files with the plugs that have the same Content.
type ContentSlot struct{ Name, Content string }

// attributes describe a plug or a slot. One that is given as a bare interface name has none.
type attributes map[string]any

func (a *attributes) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		return nil
	}
	return node.Decode((*map[string]any)(a))
}

// text is empty for an attribute that is no string, which snapd passes over too.
func (a attributes) text(key string) string {
	value, _ := a[key].(string)
	return value
}

func (a attributes) isContent(name string) bool {
	return cmp.Or(a.text("interface"), name) == "content"
}

// contentPlugs leaves out, as snapd does, a plug with nowhere to put the files.
func contentPlugs(declared map[string]attributes) (plugs []ContentPlug) {
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if plug := declared[name]; plug.isContent(name) && plug.text("target") != "" {
			provider, _, _ := strings.Cut(plug.text("default-provider"), ":")
			plugs = append(plugs, ContentPlug{name, cmp.Or(plug.text("content"), name), provider})
		}
	}
	return plugs
}

// contentSlots leaves out, as snapd does, a slot that shares nothing.
func contentSlots(declared map[string]attributes) (slots []ContentSlot) {
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if slot := declared[name]; slot.isContent(name) && (slot["read"] != nil || slot["write"] != nil || slot["source"] != nil) {
			slots = append(slots, ContentSlot{name, cmp.Or(slot.text("content"), name)})
		}
	}
	return slots
}
