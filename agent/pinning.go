package agent

// PinsConfig is the settings of Dat pinning.
type PinsConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultPinsConfig() PinsConfig { return PinsConfig{Enabled: true} }

func (c *PinsConfig) validate() error { return nil }

func (a *app) addPinning() {}
