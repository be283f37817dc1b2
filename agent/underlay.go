package agent

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"webdm/agent/internal/services/underlay"
	"webdm/agent/internal/services/underlay/rdf"
)

// UnderlayConfig is the settings of the Underlay package server.
type UnderlayConfig struct {
	Enabled bool `yaml:"enabled"`
	// Public lets anyone read without a token.
	Public bool `yaml:"public"`
	// BaseURI begins the URI of each resource in the packages' RDF.
	BaseURI string `yaml:"base_uri"`
	// ContextsDir holds the JSON-LD contexts that documents may name.
	ContextsDir string `yaml:"contexts_dir"`
}

// The base is fixed, not the device's name or address, because it is part of every package's CID.
func defaultUnderlayConfig() UnderlayConfig {
	return UnderlayConfig{Enabled: true, Public: true, BaseURI: "http://webdm.local:4200/underlay"}
}

func (c *UnderlayConfig) validate() error {
	if _, err := rdf.IRI(c.BaseURI); err != nil || strings.ContainsAny(c.BaseURI, "?#") {
		return fmt.Errorf("underlay.base_uri cannot be %q: use a URI such as https://kiosk.example.org/underlay", c.BaseURI)
	}
	c.BaseURI = strings.TrimRight(c.BaseURI, "/")
	return nil
}

func (a *app) addUnderlay() {
	config, dir := a.config.Underlay, a.dir("underlay")
	if config.Enabled {
		a.add(underlay.New(underlay.Options{
			Dir: dir, Log: a.log, Events: a.events, Reserve: a.reserve,
			Public: config.Public, BaseURI: config.BaseURI, ContextsDir: cmp.Or(config.ContextsDir, filepath.Join(dir, "contexts")),
		}))
	}
}
