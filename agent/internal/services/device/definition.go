package device

import (
	"webdm/agent/internal/platform/service"
)

// Settings is the settings of the device's facts, power and time.
type Settings struct {
	// Enabled switches on the device's facts, and control of its name, time and power.
	Enabled bool `yaml:"enabled"`
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "device",
		Defaults: Settings{Enabled: true},
		Enabled:  func(c Settings) bool { return c.Enabled },
		New:      func(env service.Env, _ Settings) *Service { return &Service{env: env, needs: needs, machine: "/"} },
	}
}
