package snapfile

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"webdm/internal/lazy"
)

// Info is what a snap says about itself in its meta folder.
type Info struct {
	Name, Version               string
	Title, Summary, Description string
	Vendor                      string
	// Type is snapd's word, app by default. Confinement is strict by default.
	Type, Base, Confinement string
	// Architectures is empty, or holds "all", for a snap that runs anywhere.
	Architectures []string
	Environment   Environment
	// Apps and Hooks are sorted by name, and Ports by number.
	Apps  []App
	Hooks []string
	Ports []Port
	Epoch Epoch
	// ContentPlugs, ContentSlots and the names in Components are sorted by name.
	ContentPlugs []ContentPlug
	ContentSlots []ContentSlot
	Components   []string
}

// App is a command or, with Daemon set, a service.
type App struct {
	Name             string      `yaml:"-"`
	Command          string      `yaml:"command"`
	CommandChain     []string    `yaml:"command-chain"`
	Environment      Environment `yaml:"environment"`
	Daemon           string      `yaml:"daemon"`
	DaemonScope      string      `yaml:"daemon-scope"`
	InstallMode      string      `yaml:"install-mode"`
	RefreshMode      string      `yaml:"refresh-mode"`
	StopCommand      string      `yaml:"stop-command"`
	PostStopCommand  string      `yaml:"post-stop-command"`
	StopTimeout      string      `yaml:"stop-timeout"`
	RestartCondition string      `yaml:"restart-condition"`
	RestartDelay     string      `yaml:"restart-delay"`
	Timer            string      `yaml:"timer"`
	Before           []string    `yaml:"before"`
	After            []string    `yaml:"after"`
	// Sockets maps each socket's name to what it listens on.
	Sockets map[string]Socket `yaml:"sockets"`
}

// Socket is one that systemd opens for a service.
type Socket struct {
	ListenStream string `yaml:"listen-stream"`
}

// Services gives the apps that are daemons.
func (info Info) Services() []App {
	return slices.DeleteFunc(slices.Clone(info.Apps), func(app App) bool { return app.Daemon == "" })
}

type snapYAML struct {
	Name          string                `yaml:"name"`
	Version       string                `yaml:"version"`
	Title         string                `yaml:"title"`
	Summary       string                `yaml:"summary"`
	Description   string                `yaml:"description"`
	Vendor        any                   `yaml:"vendor"`
	Type          string                `yaml:"type"`
	Base          string                `yaml:"base"`
	Confinement   string                `yaml:"confinement"`
	Architectures words                 `yaml:"architectures"`
	Environment   Environment           `yaml:"environment"`
	Apps          map[string]App        `yaml:"apps"`
	Hooks         map[string]struct{}   `yaml:"hooks"`
	Epoch         Epoch                 `yaml:"epoch"`
	Plugs         map[string]attributes `yaml:"plugs"`
	Slots         map[string]attributes `yaml:"slots"`
	Components    map[string]struct{}   `yaml:"components"`
}

func readDescription(files tree, name string) ([]byte, error) {
	text, err := files.readFile(name, maxYAMLBytes)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, invalid("it has no %s", name)
	case errors.Is(err, errTooLarge):
		return nil, invalid("its %s is larger than %d KiB", name, maxYAMLBytes>>10)
	}
	return text, err
}

func malformed(name string, err error) error {
	return invalid("its %s is malformed: %.300s", name, strings.Join(strings.Fields(err.Error()), " "))
}

func readInfo(files tree) (Info, error) {
	text, err := readDescription(files, "meta/snap.yaml")
	if err != nil {
		return Info{}, err
	}
	info, err := parseSnapYAML(text)
	if err != nil {
		return Info{}, err
	}

	hooks, err := files.list("meta/hooks")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Info{}, err
	}
	info.Hooks = slices.Compact(slices.Sorted(slices.Values(append(info.Hooks, hooks...))))

	// snapd ignores package.yaml, so a bad one does not spoil the snap.
	var old packageYAML
	if text, err := files.readFile("meta/package.yaml", maxYAMLBytes); err == nil && decodeYAML(text, &old) == nil {
		info.Vendor = cmp.Or(info.Vendor, vendorName(old.Vendor))
	}
	info.Ports = declaredPorts(info.Apps, old)
	return info, nil
}

func parseSnapYAML(text []byte) (Info, error) {
	var raw snapYAML
	if err := decodeYAML(text, &raw); err != nil {
		return Info{}, malformed("meta/snap.yaml", err)
	}
	vendor, _ := raw.Vendor.(string) // snapd does not read it, so it may be anything.
	info := Info{
		Name:          strings.TrimSpace(raw.Name),
		Version:       strings.TrimSpace(raw.Version),
		Title:         strings.TrimSpace(raw.Title),
		Summary:       strings.TrimSpace(raw.Summary),
		Description:   strings.TrimSpace(raw.Description),
		Vendor:        vendorName(vendor),
		Type:          cmp.Or(keyword(raw.Type), "app"),
		Base:          keyword(raw.Base),
		Confinement:   cmp.Or(keyword(raw.Confinement), "strict"),
		Architectures: raw.Architectures,
		Environment:   raw.Environment,
		Hooks:         slices.Collect(maps.Keys(raw.Hooks)),
		Epoch:         raw.Epoch,
		ContentPlugs:  contentPlugs(raw.Plugs),
		ContentSlots:  contentSlots(raw.Slots),
		Components:    slices.Sorted(maps.Keys(raw.Components)),
	}
	if info.Type == "application" {
		info.Type = "app"
	}
	if info.Name == "snapd" {
		info.Type = "snapd"
	}
	for _, name := range slices.Sorted(maps.Keys(raw.Apps)) {
		app := raw.Apps[name]
		app.Name, app.Daemon, app.RestartCondition = name, keyword(app.Daemon), keyword(app.RestartCondition)
		app.InstallMode, app.RefreshMode = keyword(app.InstallMode), keyword(app.RefreshMode)
		info.Apps = append(info.Apps, app)
	}
	return info, info.check()
}

func keyword(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// vendorName drops the address from "Name <address>".
func vendorName(vendor string) string {
	name, _, _ := strings.Cut(vendor, " <")
	return strings.TrimSpace(name)
}

const (
	maxSnapName = 40
	maxAppName  = 100
)

var (
	namePattern        = lazy.Regexp(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	appPattern         = lazy.Regexp(`^[a-zA-Z0-9]+(-[a-zA-Z0-9]+)*$`)
	instanceKeyPattern = lazy.Regexp(`^[a-z0-9]{1,10}$`)
	versionPattern     = lazy.Regexp(`^[a-zA-Z0-9][a-zA-Z0-9:.+~-]*$`)
)

// ValidName reports whether a snap may be called name: 2 to 40 lower-case
// letters, digits and inner single hyphens, with at least one letter.
func ValidName(name string) bool {
	return len(name) >= 2 && len(name) <= maxSnapName &&
		namePattern().MatchString(name) && strings.Trim(name, "0123456789-") != ""
}

// SplitInstance takes apart name_key, under which snapd installs a snap once
// more. The key of a plain name is empty.
func SplitInstance(name string) (snap, key string) {
	snap, key, _ = strings.Cut(name, "_")
	return snap, key
}

// ValidInstanceName is ValidName that allows "_" and a key of 1 to 10 lower-case letters and digits.
func ValidInstanceName(name string) bool {
	snap, key := SplitInstance(name)
	return ValidName(snap) && (snap == name || instanceKeyPattern().MatchString(key))
}

// check covers each field that ends up in a path or a unit's name.
func (info Info) check() error {
	switch {
	case !ValidName(info.Name):
		return invalid("its name %.60q is not 2 to %d lower-case letters, digits and hyphens", info.Name, maxSnapName)
	case len(info.Version) > 32 || !versionPattern().MatchString(info.Version):
		return invalid("its version %.60q is not 1 to 32 letters, digits and any of : . + ~ -", info.Version)
	case !slices.Contains([]string{"app", "base", "gadget", "kernel", "os", "snapd"}, info.Type):
		return invalid("its type %.60q is unknown", info.Type)
	case !slices.Contains([]string{"strict", "devmode", "classic"}, info.Confinement):
		return invalid("its confinement %.60q is unknown", info.Confinement)
	case info.Base != "" && !ValidName(info.Base):
		return invalid("its base %.60q is not the name of a snap", info.Base)
	}
	for _, app := range info.Apps {
		if len(app.Name) > maxAppName || !appPattern().MatchString(app.Name) {
			return invalid("its app name %.60q is not up to %d letters, digits and hyphens", app.Name, maxAppName)
		}
	}
	return nil
}
