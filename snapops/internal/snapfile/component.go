package snapfile

import (
	"errors"
	"io/fs"
	"strings"
)

const componentYAML = "meta/component.yaml"

// Component is what a .comp file, an optional part of a snap, says about itself.
type Component struct {
	// Version is empty for a component that goes by its snap's.
	Snap, Name, Version string
}

// IsComponent tells a .comp file from a snap.
func (im *Image) IsComponent() bool {
	_, noSnap := im.lookup("meta/snap.yaml")
	_, err := im.lookup(componentYAML)
	return err == nil && errors.Is(noSnap, fs.ErrNotExist)
}

// Component reads the description of a .comp file.
func (im *Image) Component() (Component, error) {
	text, err := readDescription(im, componentYAML)
	if err != nil {
		return Component{}, err
	}
	var raw struct{ Component, Version string }
	if err := decodeYAML(text, &raw); err != nil {
		return Component{}, malformed(componentYAML, err)
	}
	snap, name, _ := strings.Cut(strings.TrimSpace(raw.Component), "+")
	if !ValidName(snap) || !ValidName(name) {
		return Component{}, invalid("its component name %.90q is not like snap+component", raw.Component)
	}
	return Component{Snap: snap, Name: name, Version: strings.TrimSpace(raw.Version)}, nil
}
