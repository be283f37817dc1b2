package feed

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"path/filepath"
	"strconv"
	"time"

	"webdm/agent/internal/platform/service"
	setting "webdm/agent/internal/platform/settings"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/bytesize"
)

const folder, dbName, inboxFolder = "feed", "feed.db", "pilets"

const defaultShellListen = ":4202"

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
	// Shells serves the feeds' shells. With `false`, their ports stay closed.
	Shells bool `yaml:"shells"`
	// ShellListen is the address of the default feed's shell, and other feeds take the ports after it. With no host,
	// it has the host of `listen`.
	ShellListen string `yaml:"shell_listen"`
}

func (c *Settings) validate() error {
	c.ShellListen = cmp.Or(c.ShellListen, defaultShellListen)
	problems := []error{setting.ListenAddress("feed.shell_listen", &c.ShellListen)}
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
	// Serve answers on a shell's port as the main port does, with its limits and over HTTPS too, until stop is called.
	Serve func(port *net.TCPListener, handler http.Handler) (stop func(), err error)
	// Dispatch hands a request to those of the main port's routes for which ShellsMayRead holds.
	Dispatch http.HandlerFunc
	// IsOwnHost reports whether a Host header names the device itself.
	IsOwnHost func(host string) bool
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section: "feed",
		Defaults: Settings{Enabled: true, Public: true, MaxSize: 32 << 20, MaxUnpackedSize: 128 << 20, MaxFiles: 5000, LoginTimeout: 10 * time.Minute,
			Shells: true, ShellListen: defaultShellListen},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			host, port, _ := net.SplitHostPort(c.ShellListen)
			if host == "" && env.Address != nil && env.Address.IP != nil && !env.Address.IP.IsUnspecified() {
				host = env.Address.IP.String()
			}
			number, _ := strconv.Atoi(port)
			return New(Options{
				ShellHost: host, ShellPort: number, NoShells: !c.Shells,
				Needs: needs, Dir: env.Path(folder), WatchDir: cmp.Or(c.WatchDir, env.Path(inboxFolder)),
				Log: env.Log, Events: env.Events, Reserve: env.Reserve, Proxy: env.Proxy, Audit: env.AuditContent,
				PublicURL: env.PublicURL, OwnURL: func() string { return env.Origins()[0] }, AllPrivate: !c.Public,
				MaxSize: int64(c.MaxSize), Limits: pack.Limits{Bytes: int64(c.MaxUnpackedSize), Files: c.MaxFiles},
				KeepVersions: c.KeepVersions, LoginTimeout: c.LoginTimeout,
			})
		},
		Alerts: (*Service).alerts, Check: (*Service).check, Metrics: (*Service).metrics,
		Files: storage.Files{Paths: []string{folder, inboxFolder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error {
			return errors.Join(into.Database(filepath.Join(folder, dbName)), into.Link(inboxFolder))
		},
	}
}
