package agent

// FleetConfig is the settings of fleet management.
type FleetConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultFleetConfig() FleetConfig { return FleetConfig{Enabled: true} }

func (c *FleetConfig) validate() error { return nil }

func (a *app) addFleet() {}
