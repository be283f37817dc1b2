package underlay

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/underlay/rdf"
)

const folder, dbName = "underlay", "underlay.db"

// Settings is the settings of the Underlay package server.
type Settings struct {
	// Enabled switches the Underlay packages on.
	Enabled bool `yaml:"enabled"`
	// Public lets anyone read without a token. With `false`, reading needs the `read` or `content` scope.
	Public bool `yaml:"public"`
	// BaseURI begins the URI of each resource in the packages' RDF. Changing it gives every package a new version.
	BaseURI string `yaml:"base_uri"`
	// ContextsDir holds copies of the JSON-LD contexts that documents may name. With none, it is
	// `STATE/underlay/contexts`.
	ContextsDir string `yaml:"contexts_dir"`
}

func (c *Settings) validate() error {
	if _, err := rdf.IRI(c.BaseURI); err != nil || strings.ContainsAny(c.BaseURI, "?#") {
		return fmt.Errorf("underlay.base_uri cannot be %q: use a URI such as https://kiosk.example.org/underlay", c.BaseURI)
	}
	c.BaseURI = strings.TrimRight(c.BaseURI, "/")
	return nil
}

// Define declares the service.
func Define() service.Definition {
	return service.Spec[Settings, *Service]{
		Section: "underlay",
		// The base is fixed, not the device's name or address, because it is part of every package's CID.
		Defaults: Settings{Enabled: true, Public: true, BaseURI: "http://webdm.local:4200/underlay"},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{
				Dir: env.Path(folder), Log: env.Log, Events: env.Events, Reserve: env.Reserve,
				Public: c.Public, BaseURI: c.BaseURI, ContextsDir: cmp.Or(c.ContextsDir, env.Path(folder+"/contexts")),
			})
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Database(filepath.Join(folder, dbName)) },
	}
}
