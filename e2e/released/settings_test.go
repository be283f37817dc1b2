package released

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"webdm/agent"
)

// varies stands for a default that depends on who runs the agent.
const varies = "*"

// Each released setting has its field, that field's default, a text to set, and what the field then holds.
var settings = []struct{ name, field, byDefault, text, set string }{
	{"listen", "Listen", ":4200", ":1", ":1"},
	{"state_dir", "StateDir", varies, "/srv/state", "/srv/state"},
	{"allowed_hosts", "AllowedHosts", "[]", "a.example", "[a.example]"},
	{"public_url", "PublicURL", "", "https://a.example", "https://a.example"},
	{"tls_cert", "TLSCert", "", "cert.pem", "cert.pem"},
	{"tls_key", "TLSKey", "", "key.pem", "key.pem"},
	{"pairing_code", "PairingCode", "", "ABCD-EFGH", "ABCD-EFGH"},
	{"disk_reserve", "DiskReserve", "268435456", "1KiB", "1024"},
	{"log_level", "LogLevel", "info", "debug", "debug"},
	{"engine", "Engine", "auto", "builtin", "builtin"},
	{"runner", "Runner", "auto", "children", "children"},
	{"packages.enabled", "Packages.Enabled", "true", "false", "false"},
	{"packages.settle", "Packages.Settle", "10s", "3s", "3s"},
	{"device.enabled", "Device.Enabled", "true", "false", "false"},
	{"mdns.enabled", "MDNS.Enabled", "true", "false", "false"},
	{"mdns.name", "MDNS.Name", "webdm", "lobby", "lobby"},
	{"mdns.interfaces", "MDNS.Interfaces", "[]", "eth0,wlan0", "[eth0 wlan0]"},
	{"feed.enabled", "Feed.Enabled", "true", "false", "false"},
	{"feed.public", "Feed.Public", "true", "false", "false"},
	{"feed.watch_dir", "Feed.WatchDir", "", "/srv/pilets", "/srv/pilets"},
	{"feed.keep_versions", "Feed.KeepVersions", "0", "3", "3"},
	{"feed.max_size", "Feed.MaxSize", "33554432", "1MB", "1000000"},
	{"feed.max_unpacked_size", "Feed.MaxUnpackedSize", "134217728", "2MB", "2000000"},
	{"feed.max_files", "Feed.MaxFiles", "5000", "7", "7"},
	{"feed.login_timeout", "Feed.LoginTimeout", "10m0s", "30s", "30s"},
	{"pins.enabled", "Pins.Enabled", "true", "false", "false"},
	{"pins.quota", "Pins.Quota", "1000000000", "5MB", "5000000"},
	{"pins.listen", "Pins.Listen", ":3282", ":2", ":2"},
	{"pins.peers", "Pins.Peers", "[]", "a.example", "[a.example]"},
	{"pins.sites", "Pins.Sites", "true", "false", "false"},
	{"pins.sites_listen", "Pins.SitesListen", ":4201", ":3", ":3"},
	{"underlay.enabled", "Underlay.Enabled", "true", "false", "false"},
	{"underlay.public", "Underlay.Public", "true", "false", "false"},
	{"underlay.base_uri", "Underlay.BaseURI", "http://webdm.local:4200/underlay", "https://a.example/u", "https://a.example/u"},
	{"underlay.contexts_dir", "Underlay.ContextsDir", "", "/srv/contexts", "/srv/contexts"},
	{"data.enabled", "Data.Enabled", "true", "false", "false"},
	{"data.public", "Data.Public", "true", "false", "false"},
	{"data.require_https", "Data.RequireHTTPS", "true", "false", "false"},
	{"fleet.url", "Fleet.URL", "", "nats://a.example", "nats://a.example"},
	{"fleet.group", "Fleet.Group", "", "shops", "shops"},
	{"fleet.device", "Fleet.Device", "", "till", "till"},
	{"fleet.credentials", "Fleet.Credentials", "", "till.creds", "till.creds"},
	{"fleet.user", "Fleet.User", "", "till", "till"},
	{"fleet.password", "Fleet.Password", "", "secret", "secret"},
	{"fleet.token", "Fleet.Token", "", "secret", "secret"},
	{"fleet.ca", "Fleet.CA", "", "ca.pem", "ca.pem"},
	{"fleet.replicas", "Fleet.Replicas", "0", "5", "5"},
}

func valueOf(config agent.Config, field string) string {
	value := reflect.ValueOf(config)
	for name := range strings.SplitSeq(field, ".") {
		value = value.FieldByName(name)
	}
	if value.Kind() == reflect.Int64 && value.Type().Name() != "Duration" {
		return fmt.Sprint(value.Int())
	}
	return fmt.Sprint(value)
}

func TestReleasedSettingsKeepTheirNamesAndDefaults(t *testing.T) {
	file := filepath.Join(t.TempDir(), "config.yaml")
	load := func(yaml string, environ ...string) agent.Config {
		if err := os.WriteFile(file, []byte(yaml), 0o600); err != nil {
			t.Fatal(err)
		}
		config, err := agent.LoadConfig(file, environ)
		if err != nil {
			t.Error(err)
		}
		return config
	}
	for _, s := range settings {
		if got := valueOf(agent.DefaultConfig(), s.field); got != s.byDefault && s.byDefault != varies {
			t.Errorf("%s is %q by default, want %q", s.name, got, s.byDefault)
		}
		byName := agent.DefaultConfig()
		if err := byName.Set(s.name, s.text); err != nil {
			t.Error(err)
		}
		for way, config := range map[string]agent.Config{
			"its name":        byName,
			"the file":        load(fmt.Sprintf("%s: %q", strings.Replace(s.name, ".", ":\n  ", 1), s.text)),
			"the environment": load("", "WEBDM_"+strings.ToUpper(strings.ReplaceAll(s.name, ".", "_"))+"="+s.text),
		} {
			if got := valueOf(config, s.field); got != s.set {
				t.Errorf("setting %s to %s through %s gave %q, want %q", s.name, s.text, way, got, s.set)
			}
		}
	}
}
