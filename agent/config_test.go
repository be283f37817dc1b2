package agent_test

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"webdm/agent"
	"webdm/agent/internal/platform/settings"
)

func load(t *testing.T, text string, environ ...string) (agent.Config, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "config.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	config, err := agent.LoadConfig(file, environ)
	if err == nil {
		err = config.Validate()
	}
	return config, err
}

func TestSettingsAreReadHoweverTheyWereSaved(t *testing.T) {
	const plain = "listen: 8000\nallowed_hosts: [a.example, b.example]\ndisk_reserve: 1.5 GiB\npackages:\n  settle: 3s\nengine: Snapd\n"
	windows := strings.ReplaceAll(plain, "\n", "\r\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	for _, text := range []string{plain, windows, "\ufeff" + windows, wide} {
		config, err := load(t, text, "WEBDM_PACKAGES_SETTLE= 5s ", "HOME=/")
		if err != nil || config.Listen != "8000" || config.DiskReserve != 3<<29 || config.Packages.Settle != 5*time.Second ||
			!slices.Equal(config.AllowedHosts, []string{"a.example", "b.example"}) {
			t.Errorf("%q gave %+v (%v)", text, config, err)
		}
	}
}

func TestABadSettingIsNamed(t *testing.T) {
	for _, bad := range []struct{ text, variable, named string }{
		{"lisen: 80", "A=b", "lisen"},
		{"packages: {settle: soon}", "A=b", "packages.settle"},
		{"engine: apt", "A=b", "engine"},
		{"engine: auto\n# caf\xe9", "A=b", "line 2: this is not UTF-8"},
		{"packages:\n  settle: 1s\n\tready: 1m", "A=b", "line 3 is indented with a tab"},
		{"packages:\n\u00a0\u00a0settle: 1s", "A=b", "line 2 is indented with no-break spaces"},
		{"engine: auto\nlisten:\u00a080", "A=b", "line 2 has a no-break space"},
		{"listen: nowhere", "A=b", "listen"},
		{"pairing_code: 1234", "A=b", "pairing_code"},
		{"tls_cert: x.pem", "A=b", "tls_key"},
		{"", "WEBDM_ENGIN=snapd", "WEBDM_ENGIN"},
		{"", "WEBDM_DISK_RESERVE=plenty", "WEBDM_DISK_RESERVE"},
	} {
		if _, err := load(t, bad.text, bad.variable); err == nil || !strings.Contains(err.Error(), bad.named) {
			t.Errorf("%+v gave %v", bad, err)
		}
	}
}

func FuzzSettings(f *testing.F) {
	f.Add("listen: 4300\nallowed_hosts: [a, b]\ndisk_reserve: 1.5 GiB\npins:\n  peers: '[::1]:3'\npackages: {settle: 3s}\nfleet: {url: 'u:p@h', group: G}\n")
	f.Fuzz(func(t *testing.T, text string) {
		config := agent.DefaultConfig()
		if settings.Of(&config).ApplyYAML(strings.NewReader(text)) == nil && config.Validate() == nil && (config.DiskReserve < 0 || config.StateDir == "") {
			t.Errorf("accepted %+v", config)
		}
	})
}

func TestEverySettingIsInTheDocs(t *testing.T) {
	pages, _ := filepath.Glob("../docs/reference/*.md")
	var manual []byte
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	for _, name := range agent.SettingNames() {
		if !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("no page describes %s", name)
		}
	}
}

func TestTheExampleFileOfTheDebStatesTheDefaults(t *testing.T) {
	example, err := os.ReadFile("../snap/deb/config.yaml")
	if err != nil {
		t.Fatal(err)
	}
	uncommented := regexp.MustCompile(`(?m)^#( *[a-z_]+:( |$))`).ReplaceAllString(string(example), "$1")
	got, err := load(t, uncommented)
	if want := agent.DefaultConfig(); err != nil || !maps.Equal(got.Values(), want.Values()) || uncommented == string(example) {
		t.Errorf("the example gives\n%v (%v), want\n%v", got.Values(), err, want.Values())
	}
}
