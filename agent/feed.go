package agent

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/feed/pack"
)

// FeedConfig is the settings of the pilet feed.
type FeedConfig struct {
	Enabled bool `yaml:"enabled"`
	// Public, when false, makes every feed private.
	Public bool `yaml:"public"`
	// WatchDir is where .tgz files are published from; empty means "pilets" in the state directory.
	WatchDir string `yaml:"watch_dir"`
	// KeepVersions is how many versions of a pilet stay; 0 keeps all.
	KeepVersions    int  `yaml:"keep_versions"`
	MaxSize         Size `yaml:"max_size"`
	MaxUnpackedSize Size `yaml:"max_unpacked_size"`
	MaxFiles        int  `yaml:"max_files"`
	// LoginTimeout is how long "pilet publish --interactive" waits for an admin.
	LoginTimeout time.Duration `yaml:"login_timeout"`
}

func defaultFeedConfig() FeedConfig {
	return FeedConfig{Enabled: true, Public: true, MaxSize: 32 << 20, MaxUnpackedSize: 128 << 20, MaxFiles: 5000, LoginTimeout: 10 * time.Minute}
}

func (c *FeedConfig) validate() error {
	var problems []error
	require := func(holds bool, problem string) {
		if !holds {
			problems = append(problems, errors.New(problem))
		}
	}
	require(c.KeepVersions >= 0, "feed.keep_versions cannot be negative: give a number of versions, or 0 to keep all")
	require(c.MaxSize > 0 && c.MaxSize <= 1<<40, "feed.max_size must be above 0 and at most 1TiB, such as 32MiB")
	require(c.MaxUnpackedSize > 0 && c.MaxUnpackedSize <= 1<<40, "feed.max_unpacked_size must be above 0 and at most 1TiB, such as 128MiB")
	require(c.MaxFiles > 0 && c.MaxFiles <= 100_000, "feed.max_files must be from 1 to 100000")
	require(c.LoginTimeout >= time.Second && c.LoginTimeout <= 24*time.Hour, "feed.login_timeout must be from 1s to 24h, such as 10m")
	return errors.Join(problems...)
}

func (a *app) addFeed() {
	config := a.config.Feed
	if !config.Enabled {
		return
	}
	a.add(feed.New(feed.Options{
		Dir: a.dir("feed"), WatchDir: cmp.Or(config.WatchDir, a.dir("pilets")), Log: a.log, Events: a.events, Reserve: a.reserve,
		PublicURL: a.config.PublicURL, OwnURL: func() string { return a.origins()[0] }, AllPrivate: !config.Public,
		MaxSize: int64(config.MaxSize), Limits: pack.Limits{Bytes: int64(config.MaxUnpackedSize), Files: config.MaxFiles},
		KeepVersions: config.KeepVersions, LoginTimeout: config.LoginTimeout,
		IssueToken: a.issuePublishToken, Audit: func(who, what string) { a.audit(who, "", what) },
	}))
}

func (a *app) issuePublishToken(ctx context.Context, name string, lifetime time.Duration) (string, error) {
	identities, err := opened[*auth.Service](ctx, a)
	if err != nil {
		return "", route.Errorf(http.StatusServiceUnavailable, route.KindUnavailable, "cannot make a token: %v", err)
	}
	token, err := identities.CreateToken(name, []string{string(route.Publish)}, lifetime)
	return token.Secret, err
}
