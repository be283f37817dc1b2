package peers

import (
	"fmt"
	"runtime"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/discovery"
)

const folder = "mdns"

// Settings is the settings of mDNS.
type Settings struct {
	// Enabled switches on the `.local` name and the list of devices. With `false`, the agent sends no multicast, and
	// `/api/v2/devices` answers 404.
	Enabled bool `yaml:"enabled"`
	// Name is the name to ask for: up to 63 letters (a to z), digits and inner hyphens. Letter case and `.local` are
	// ignored. Changing it drops the name that the device has stored.
	Name string `yaml:"name"`
	// Interfaces lists the network links to use, by name. With none, the agent chooses them.
	Interfaces []string `yaml:"interfaces"`
}

func (c *Settings) validate() error {
	if !c.Enabled && c.Name == "" {
		return nil
	}
	if _, err := discovery.ParseName(c.Name); err != nil {
		return fmt.Errorf("mdns.name: %w", err)
	}
	return nil
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// OnName is told each new name, such as "webdm-2.local", and whether
	// AwaitName has yet to return.
	OnName func(name string, awaited bool)
	// Addresses lists those at which a phone can reach the device.
	Addresses func() []string
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "mdns",
		Defaults: Settings{Enabled: true, Name: "webdm"},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{Needs: needs, Dir: env.Path(folder), Events: env.Events, Device: discovery.Config{
				Name: c.Name, Interfaces: c.Interfaces, Listen: env.Address.AddrPort(),
				ID: env.DeviceID, Version: env.Version, Architecture: runtime.GOARCH, Logger: env.Log,
			}})
		},
		Files:        storage.Files{Paths: []string{folder}, Identity: []string{folder}},
		Snapshot:     func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		CheckMachine: func(Settings) []api.Finding { return []api.Finding{checkMulticast()} },
		Check:        (*Service).check,
	}
}
