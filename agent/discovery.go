package agent

// MDNSConfig is the settings of mDNS.
type MDNSConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultMDNSConfig() MDNSConfig { return MDNSConfig{Enabled: true} }

func (c *MDNSConfig) validate() error { return nil }

func (a *app) addDiscovery() {}
