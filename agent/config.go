package agent

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/settings"
	"webdm/internal/confined"
)

// Config is the agent's settings. Start from DefaultConfig or LoadConfig.
// "make docs" copies the comment on each setting, here and in the services, into docs/reference/settings.md.
type Config struct {
	// Listen is the address of the page and the APIs. A socket from systemd takes its place.
	Listen string `yaml:"listen"`
	// StateDir is the folder that holds all state. Without root the default is `~/.local/state/webdm`, and in the
	// snap it is `/var/snap/webdm/common/state`.
	StateDir string `yaml:"state_dir"`
	// AllowedHosts lists the host names that requests may carry, beyond the device's own names, its addresses and
	// `localhost`. Give one with its port, as in `kiosk.example:8443`, if a proxy serves the page there.
	AllowedHosts []string `yaml:"allowed_hosts"`
	// PublicURL is the agent's address behind a proxy, with its path if it has one, for the links that it hands out.
	// A page there may make changes.
	PublicURL string `yaml:"public_url"`
	// TrustedProxies lists the addresses and networks of the proxies in front of the agent, which may say who their
	// clients are. `localhost` stands for one on the device itself.
	TrustedProxies []string `yaml:"trusted_proxies"`
	// TLSCert is a PEM file with the certificate for HTTPS. Without one, the agent makes a self-signed certificate.
	TLSCert string `yaml:"tls_cert"`
	// TLSKey is a PEM file with that certificate's key.
	TLSKey string `yaml:"tls_key"`
	// PairingCode is a code of 8 or more characters that pairs the first admin, for a device on which you have no
	// shell.
	PairingCode string `yaml:"pairing_code"`
	// DiskReserve is the disk space that content leaves free, so that snaps can still be upgraded.
	DiskReserve Size `yaml:"disk_reserve"`
	// LogLevel is how much is logged: `debug`, `info`, `warn` or `error`.
	LogLevel string `yaml:"log_level"`

	// Engine says what installs snaps: `snapd`, `builtin`, or `auto` for snapd wherever it is present.
	Engine string `yaml:"engine"`
	// Runner says what runs the services of the builtin engine's snaps: `systemd`, `children` of the agent, or
	// `auto` for systemd where the agent is root and systemd manages the machine.
	Runner   string         `yaml:"runner"`
	Packages PackagesConfig `yaml:"packages"`
	Device   DeviceConfig   `yaml:"device"`
	MDNS     MDNSConfig     `yaml:"mdns"`
	Feed     FeedConfig     `yaml:"feed"`
	Pins     PinsConfig     `yaml:"pins"`
	Underlay UnderlayConfig `yaml:"underlay"`
	Data     DataConfig     `yaml:"data"`
	Fleet    FleetConfig    `yaml:"fleet"`
	Proxy    ProxyConfig    `yaml:"proxy"`

	// OwnsProcess lets the agent tune the Go runtime to keep the whole process small.
	OwnsProcess bool `yaml:"-"`
	// Log takes the agent's log; nil means standard error, at LogLevel.
	Log *slog.Logger `yaml:"-"`
	// Console takes the lines meant for the owner, such as the first pairing
	// code; nil means standard output.
	Console io.Writer `yaml:"-"`

	// unlisted points to the settings of each service that has no field above, by section. Set reaches them.
	unlisted map[string]any
	// file is the settings file that was looked for, and fileText what it held. pinned names the settings that were
	// given by name since, and so win over any file.
	file     string
	fileText []byte
	pinned   []string
	// activated is set when the main port is a socket from systemd.
	activated bool
	// clock stands in for the machine's.
	clock service.Clock
	// added lengthens the list of services.
	added []service.Definition
	// machineRoot stands in for / when the hardware is read.
	machineRoot string
}

// DefaultConfig returns settings that work as they are.
func DefaultConfig() Config {
	config := Config{Listen: ":4200", StateDir: defaultStateDir(), DiskReserve: 256 << 20, LogLevel: "info", Engine: "auto", Runner: "auto"}
	for definition, section := range config.sections(config.definitions()) {
		_, defaults := definition.NewSettings()
		overwrite(section, defaults)
	}
	return config
}

// commandLineVariables begin with WEBDM_ but are not the agent's settings.
var commandLineVariables = []string{"WEBDM_CONFIG", "WEBDM_DEVICE", "WEBDM_TOKEN", "WEBDM_URL"}

// LoadConfig lays a YAML file and then environ, as from os.Environ, over the
// defaults. With no file named, it reads the usual one if that exists.
func LoadConfig(file string, environ []string) (Config, error) {
	config := DefaultConfig()
	err := config.load(file, environ)
	return config, err
}

func (c *Config) load(file string, environ []string) error {
	fields := c.fields()
	path := cmp.Or(file, defaultConfigFile())
	source, err := os.Open(path)
	switch {
	case err == nil:
		defer source.Close()
		var text bytes.Buffer
		if err := fields.ApplyYAML(io.TeeReader(source, &text)); err != nil {
			return fmt.Errorf("cannot use the settings in %s: %w", path, err)
		}
		c.fileText = text.Bytes()
	case file != "" || !errors.Is(err, os.ErrNotExist):
		return fmt.Errorf("cannot read the settings: %w", err)
	}
	c.file = path
	for name := range fields {
		if slices.ContainsFunc(environ, func(entry string) bool {
			value, named := strings.CutPrefix(entry, settings.EnvName(name)+"=")
			return named && value != ""
		}) {
			c.pinned = append(slices.Clip(c.pinned), name)
		}
	}
	return fields.ApplyEnv(environ, commandLineVariables...)
}

// Set parses value into the setting that name spells as the YAML file does, such as "mdns.name".
func (c *Config) Set(name, value string) error {
	c.pinned = append(slices.Clip(c.pinned), name)
	return c.fields().Set(name, value)
}

// Validate names every setting that Run would refuse.
func (c Config) Validate() error { return c.normalise() }

func (c *Config) normalise() error {
	problems := []error{
		settings.OneOf("engine", &c.Engine, "auto", "snapd", "builtin"),
		settings.OneOf("runner", &c.Runner, "auto", "systemd", "children"),
		settings.OneOf("log_level", &c.LogLevel, "debug", "info", "warn", "error"),
		settings.ListenAddress("listen", &c.Listen),
	}
	for definition, section := range c.sections(c.definitions()) {
		problems = append(problems, definition.Normalise(section))
	}
	if c.StateDir == "" {
		problems = append(problems, errors.New("state_dir cannot be empty: name a folder"))
	}
	if (c.TLSCert == "") != (c.TLSKey == "") {
		problems = append(problems, errors.New("tls_cert and tls_key go together: set both or neither"))
	}
	if err := auth.CheckPreset(c.PairingCode); c.PairingCode != "" && err != nil {
		problems = append(problems, fmt.Errorf("pairing_code is too short or too long: %w", err))
	}
	if c.PublicURL = strings.TrimRight(c.PublicURL, "/"); c.PublicURL != "" {
		if public, err := url.Parse(c.PublicURL); err != nil || public.Host == "" || public.Scheme != "http" && public.Scheme != "https" {
			problems = append(problems, fmt.Errorf("public_url cannot be %q: use a URL such as https://kiosk.example.org", c.PublicURL))
		}
	}
	_, err := route.NewFront(c.PublicURL, c.TrustedProxies)
	return errors.Join(append(problems, err)...)
}

// snapCommon is the writable folder of webdm's own snap, when it runs as one.
func snapCommon() string {
	if !confined.Is() {
		return ""
	}
	return os.Getenv("SNAP_COMMON")
}

func defaultStateDir() string {
	if common := snapCommon(); common != "" {
		return filepath.Join(common, "state")
	}
	home, err := os.UserHomeDir()
	if os.Geteuid() == 0 || err != nil {
		return "/var/lib/webdm"
	}
	return filepath.Join(cmp.Or(os.Getenv("XDG_STATE_HOME"), filepath.Join(home, ".local", "state")), "webdm")
}

func defaultConfigFile() string {
	if common := snapCommon(); common != "" {
		return filepath.Join(common, "config.yaml")
	}
	own, err := os.UserConfigDir()
	if os.Geteuid() == 0 || err != nil {
		return "/etc/webdm/config.yaml"
	}
	return filepath.Join(own, "webdm", "config.yaml")
}
