package agent

// UnderlayConfig is the settings of the Underlay package server.
type UnderlayConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultUnderlayConfig() UnderlayConfig { return UnderlayConfig{Enabled: true} }

func (c *UnderlayConfig) validate() error { return nil }

func (a *app) addUnderlay() {}
