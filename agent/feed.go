package agent

// FeedConfig is the settings of the pilet feed.
type FeedConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultFeedConfig() FeedConfig { return FeedConfig{Enabled: true} }

func (c *FeedConfig) validate() error { return nil }

func (a *app) addFeed() {}
