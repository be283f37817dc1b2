package agent

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/settings"
)

// Config is the agent's settings. Start from DefaultConfig or LoadConfig.
// docs/settings.md describes each one under the name in its tag.
type Config struct {
	Listen       string   `yaml:"listen"`
	StateDir     string   `yaml:"state_dir"`
	AllowedHosts []string `yaml:"allowed_hosts"`
	PublicURL    string   `yaml:"public_url"`
	TLSCert      string   `yaml:"tls_cert"`
	TLSKey       string   `yaml:"tls_key"`
	PairingCode  string   `yaml:"pairing_code"`
	DiskReserve  Size     `yaml:"disk_reserve"`
	LogLevel     string   `yaml:"log_level"`

	Engine   string         `yaml:"engine"`
	Runner   string         `yaml:"runner"`
	Packages PackagesConfig `yaml:"packages"`
	Device   DeviceConfig   `yaml:"device"`
	MDNS     MDNSConfig     `yaml:"mdns"`
	Feed     FeedConfig     `yaml:"feed"`
	Pins     PinsConfig     `yaml:"pins"`
	Underlay UnderlayConfig `yaml:"underlay"`
	Data     DataConfig     `yaml:"data"`
	Fleet    FleetConfig    `yaml:"fleet"`

	// OwnsProcess lets the agent tune the Go runtime to keep the whole process small.
	OwnsProcess bool `yaml:"-"`
	// Log takes the agent's log; nil means standard error, at LogLevel.
	Log *slog.Logger `yaml:"-"`
	// Console takes the lines meant for the owner, such as the first pairing
	// code; nil means standard output.
	Console io.Writer `yaml:"-"`
}

// DefaultConfig returns settings that work as they are.
func DefaultConfig() Config {
	return Config{
		Listen:      ":4200",
		StateDir:    defaultStateDir(),
		DiskReserve: 256 << 20,
		LogLevel:    "info",
		Engine:      "auto",
		Runner:      "auto",
		Packages:    defaultPackagesConfig(),
		Device:      DeviceConfig{Enabled: true},
		MDNS:        defaultMDNSConfig(),
		Feed:        defaultFeedConfig(),
		Pins:        defaultPinsConfig(),
		Underlay:    defaultUnderlayConfig(),
		Data:        defaultDataConfig(),
	}
}

// commandLineVariables begin with WEBDM_ but are not the agent's settings.
var commandLineVariables = []string{"WEBDM_CONFIG", "WEBDM_DEVICE", "WEBDM_TOKEN", "WEBDM_URL"}

// LoadConfig lays a YAML file and then environ, as from os.Environ, over the
// defaults. With no file named, it reads the usual one if that exists.
func LoadConfig(file string, environ []string) (Config, error) {
	config := DefaultConfig()
	fields := settings.Of(&config)
	path := cmp.Or(file, defaultConfigFile())
	source, err := os.Open(path)
	switch {
	case err == nil:
		defer source.Close()
		if err := fields.ApplyYAML(source); err != nil {
			return config, fmt.Errorf("cannot use the settings in %s: %w", path, err)
		}
	case file != "" || !errors.Is(err, os.ErrNotExist):
		return config, fmt.Errorf("cannot read the settings: %w", err)
	}
	return config, fields.ApplyEnv(environ, commandLineVariables...)
}

// Set parses value into the setting that name spells as the YAML file does, such as "mdns.name".
func (c *Config) Set(name, value string) error { return settings.Of(c).Set(name, value) }

// Validate names every setting that Run would refuse.
func (c Config) Validate() error { return c.normalise() }

func (c *Config) normalise() error {
	problems := []error{
		oneOf("engine", &c.Engine, "auto", "snapd", "builtin"),
		oneOf("runner", &c.Runner, "auto", "systemd", "children"),
		oneOf("log_level", &c.LogLevel, "debug", "info", "warn", "error"),
		listenAddress("listen", &c.Listen),
		c.Packages.validate(), c.MDNS.validate(), c.Feed.validate(), c.Pins.validate(), c.Underlay.validate(), c.Data.validate(), c.Fleet.validate(),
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
	return errors.Join(problems...)
}

func oneOf(name string, value *string, choices ...string) error {
	if !slices.Contains(choices, strings.ToLower(*value)) {
		return fmt.Errorf("%s cannot be %q: use one of %s", name, *value, strings.Join(choices, ", "))
	}
	*value = strings.ToLower(*value)
	return nil
}

// listenAddress also accepts a bare port.
func listenAddress(name string, value *string) error {
	address := *value
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	_, port, _ := net.SplitHostPort(address)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return fmt.Errorf("%s cannot be %q: use a port such as :4200, or an address such as 127.0.0.1:4200", name, *value)
	}
	*value = address
	return nil
}

// snapCommon is the writable folder of webdm's own snap, when it runs as one.
func snapCommon() string {
	if os.Getenv("SNAP_NAME") != "webdm" {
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

// Size is a number of bytes.
type Size int64

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) *(?:([kmgt])(i?))?(b?)$`)

// UnmarshalText reads forms such as 1024, 500MB and 1.5 GiB. KB, MB, GB and TB
// count in thousands; KiB and the rest, and a lone K, M, G or T, in 1024s.
func (s *Size) UnmarshalText(text []byte) error {
	parts := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(string(text))))
	if parts == nil {
		return errors.New("use a size such as 500MB or 2GiB")
	}
	bytes, _ := strconv.ParseFloat(parts[1], 64)
	if prefix := parts[2]; prefix != "" {
		base := 1024.0
		if parts[3] == "" && parts[4] == "b" {
			base = 1000
		}
		bytes *= math.Pow(base, float64(strings.Index("kmgt", prefix)+1))
	}
	if bytes >= math.MaxInt64 {
		return errors.New("use a size under 8 EiB")
	}
	*s = Size(math.Round(bytes))
	return nil
}
