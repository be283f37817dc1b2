package main

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"webdm/snap/pack"
)

// recipe is snap/snapcraft.yaml, which describes the deb too.
type recipe struct {
	Name, Version, Summary, Description, Icon string
	Platforms                                 map[string]any
	// whole has every key.
	whole map[string]any
}

func (r *recipe) read(version string) error {
	text, err := os.ReadFile("snap/snapcraft.yaml")
	if err != nil {
		return err
	}
	err = errors.Join(yaml.Unmarshal(text, r), yaml.Unmarshal(text, &r.whole))
	r.Version = cmp.Or(version, r.Version)
	return err
}

// makeSnap does for this one recipe what snapcraft would.
func (r *release) makeSnap(architecture string, binary []byte, tree string) error {
	description := maps.Clone(r.whole)
	for _, forSnapcraft := range []string{"parts", "platforms", "icon"} {
		delete(description, forSnapcraft)
	}
	description["version"], description["architectures"] = r.Version, []string{architecture}
	meta, metaErr := yaml.Marshal(description)
	icon, iconErr := os.ReadFile(r.Icon)
	hooks, hooksErr := os.ReadDir("snap/hooks")
	err := errors.Join(metaErr, iconErr, hooksErr)
	files := []entry{{"bin/webdm", 0o755, binary}, {"meta/snap.yaml", 0o644, meta}, {"meta/gui/icon.svg", 0o644, icon}}
	for _, hook := range hooks {
		script, readErr := os.ReadFile("snap/hooks/" + hook.Name())
		files, err = append(files, entry{"meta/hooks/" + hook.Name(), 0o755, script}), errors.Join(err, readErr)
	}
	for _, file := range files {
		path := filepath.Join(tree, file.path)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, file.content, file.mode))
	}
	if err != nil {
		return err
	}
	return pack.Dir(tree, r.output(architecture, ".snap"))
}
