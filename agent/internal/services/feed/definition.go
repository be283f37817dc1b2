package feed

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"time"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/bytesize"
)

const folder, dbName, inboxFolder = "feed", "feed.db", "pilets"

// Settings is the settings of the pilet feed.
type Settings struct {
	// Enabled switches the pilet feeds on.
	Enabled bool `yaml:"enabled"`
	// Public lets feeds be read without a token. With `false`, every feed is private.
	Public bool `yaml:"public"`
	// WatchDir is the folder from which `.tgz` files are published. With none, it is `STATE/pilets`.
	WatchDir string `yaml:"watch_dir"`
	// KeepVersions is how many published versions of each pilet are kept. `0` keeps all.
	KeepVersions int `yaml:"keep_versions"`
	// MaxSize is the largest package, as it is sent.
	MaxSize bytesize.Size `yaml:"max_size"`
	// MaxUnpackedSize is the most that the files of a package, or of a mirrored copy, may take.
	MaxUnpackedSize bytesize.Size `yaml:"max_unpacked_size"`
	// MaxFiles is the most entries in a package, or files in a mirrored copy.
	MaxFiles int `yaml:"max_files"`
	// LoginTimeout is how long `pilet publish --interactive` waits for an admin.
	LoginTimeout time.Duration `yaml:"login_timeout"`
}

func (c *Settings) validate() error {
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

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// IssueToken makes a token that can only publish.
	IssueToken func(ctx context.Context, name string, lifetime time.Duration) (string, error)
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "feed",
		Defaults: Settings{Enabled: true, Public: true, MaxSize: 32 << 20, MaxUnpackedSize: 128 << 20, MaxFiles: 5000, LoginTimeout: 10 * time.Minute},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{
				Needs: needs, Dir: env.Path(folder), WatchDir: cmp.Or(c.WatchDir, env.Path(inboxFolder)),
				Log: env.Log, Events: env.Events, Reserve: env.Reserve, Proxy: env.Proxy, Audit: env.AuditContent,
				PublicURL: env.PublicURL, OwnURL: func() string { return env.Origins()[0] }, AllPrivate: !c.Public,
				MaxSize: int64(c.MaxSize), Limits: pack.Limits{Bytes: int64(c.MaxUnpackedSize), Files: c.MaxFiles},
				KeepVersions: c.KeepVersions, LoginTimeout: c.LoginTimeout,
			})
		},
		Alerts: (*Service).alerts,
		Files:  storage.Files{Paths: []string{folder, inboxFolder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error {
			return errors.Join(into.Database(filepath.Join(folder, dbName)), into.Link(inboxFolder))
		},
	}
}
