package discovery

import (
	"net/netip"
	"strings"
	"testing"
)

func TestParseName(t *testing.T) {
	for text, want := range map[string]string{
		"webdm": "webdm", " Lobby-2.LOCAL.\r\n": "lobby-2", "7": "7", strings.Repeat("a", 63): strings.Repeat("a", 63),
		"": "", ".local": "", "a.b": "", "my device": "", "-a": "", "a-": "", "café": "", "a_b": "", strings.Repeat("a", 64): "",
	} {
		if got, err := ParseName(text); got != want || (err == nil) != (want != "") {
			t.Errorf("ParseName(%q) = %q, %v, want %q", text, got, err, want)
		}
	}
}

// With no link to use, nothing is sent.
func TestBrowseNamesALinkThatIsMissing(t *testing.T) {
	err := Browse(t.Context(), []string{"no-such-link"}, func(devices []Device) { t.Errorf("found %v", devices) })
	if err == nil || !strings.Contains(err.Error(), "link named no-such-link") {
		t.Errorf("got %v", err)
	}
}

func TestNewRefusesWhatItCannotAdvertise(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"as a name":       func(c *Config) { c.Name = "two words" },
		"without an id":   func(c *Config) { c.ID = "" },
		"and a port":      func(c *Config) { c.Listen = netip.AddrPort{} },
		"printable ASCII": func(c *Config) { c.Version = "1\n" },
		"at most 64":      func(c *Config) { c.Architecture = strings.Repeat("a", 65) },
	} {
		config := Config{Name: "webdm", ID: "1", Listen: netip.MustParseAddrPort("[::]:4200")}
		change(&config)
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}
