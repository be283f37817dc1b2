package agent

// DataConfig is the settings of the data API.
type DataConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultDataConfig() DataConfig { return DataConfig{Enabled: true} }

func (c *DataConfig) validate() error { return nil }

func (a *app) addData() {}
