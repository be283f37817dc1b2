package logins

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestParseTarget(t *testing.T) {
	for text, want := range map[string]string{
		" WebDM-2.Local. ":    "webdm-2 https://webdm-2.local:4200",
		"webdm.local:4300":    "webdm:4300 https://webdm.local:4300",
		"192.0.2.1":           "192.0.2.1 https://192.0.2.1:4200",
		"2001:DB8::1":         "2001:db8::1 https://[2001:db8::1]:4200",
		"[2001:db8::1]":       "2001:db8::1 https://[2001:db8::1]:4200",
		"[fe80::1%eth0]:4200": "fe80::1%eth0 https://[fe80::1%25eth0]:4200",
		"HTTP://webdm.local:4200/#/pair/ABCD1234":   "webdm https://webdm.local:4200 ABCD1234",
		"https://kiosk.example/Shop/till/#/pair/AB": "kiosk.example-shop-till:443 https://kiosk.example:443/Shop/till AB",
		"https://kiosk.example/":                    "kiosk.example:443 https://kiosk.example:443",
	} {
		got, err := parseTarget(text)
		if described := strings.TrimSpace(got.name() + " " + got.url() + " " + got.code); err != nil || described != want {
			t.Errorf("parseTarget(%q) = %s (%v), want %s", text, described, err, want)
		}
	}
	for _, text := range []string{"", "two words", "a:0", "a:65536", "a:b", "ftp://a", "me@a", ":4200", "a,b"} {
		if got, err := parseTarget(text); err == nil {
			t.Errorf("parseTarget(%q) = %+v", text, got)
		}
	}
}

func TestEveryTargetSurvivesBeingStored(t *testing.T) {
	pieces := []string{"a", "B", ".", ".local", ":", "42", "[", "]", "::1", "%", "/", "#", " ", "http://", "é", ",", "192.0.2.1"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		var text string
		for range 1 + random.IntN(5) {
			text += pieces[random.IntN(len(pieces))]
		}
		first, err := parseTarget(text)
		if err != nil {
			continue
		}
		again, err := parseTarget(first.url())
		if name := first.name(); err != nil || again.url() != first.url() || !slices.Equal(Names(strings.Split(name, ",")), []string{name}) {
			t.Fatalf("%q is stored as %q at %s, which reads as %s (%v)", text, name, first.url(), again.url(), err)
		}
	}
}

func TestParseFingerprint(t *testing.T) {
	want := strings.Repeat("ab", 32)
	for _, text := range []string{want, "SHA256:" + want, strings.Repeat("AB ", 32), "sha256 Fingerprint=" + strings.Repeat("AB:", 31) + "AB\n"} {
		if got, err := parseFingerprint(text); got != want {
			t.Errorf("parseFingerprint(%q) = %q, %v", text, got, err)
		}
	}
}
