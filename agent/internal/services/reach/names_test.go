package reach

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"webdm/agent/internal/platform/route"
)

func TestWhichNamesAreTheDevicesOwn(t *testing.T) {
	resolver := filepath.Join(t.TempDir(), "resolv.conf")
	text := "# search commented.example\r\nnameserver 192.0.2.1\r\nsearch\tShop.Example.org. . com box mynet ; old.example\r\ndomain branch.example\r\n"
	if err := os.WriteFile(resolver, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	s := &Service{needs: Needs{LocalName: func() string { return "pi.local" }}, domains: searchDomains{files: []string{resolver, "/nonexistent"}}}
	for answers, names := range map[bool]string{
		true: "pi pi.local pi.lan pi.home pi.localdomain pi.home.arpa pi.office.internal pi.fritz.box pi.tail1234.ts.net " +
			"pi.shop.example.org pi.branch.example pi.mynet",
		false: "pi.attacker.example pi.com pi.box pi.example.org pi.x.shop.example.org pi.lan.attacker.example pi.notlan pi.ts.net " +
			"pi.a.b.ts.net pi.x.fritz.box pi.fritz.box.example pix.lan other.pi.lan lan pi.commented.example pi.old.example",
	} {
		for name := range strings.FieldsSeq(names) {
			if s.Answers(name) != answers {
				t.Errorf("Answers(%q) = %t", name, !answers)
			}
		}
	}
}

func TestANameIsTakenAsPeopleTypeIt(t *testing.T) {
	for text, want := range map[string]string{
		" Pi.Example. ": "pi.example", "https://pi.example:8443/webdm/#/apps": "pi.example", "pi.example:4200": "pi.example",
		"küche.example": "xn--kche-0ra.example", "": "", "*.example": "", "a b": "", "a..b": "", "192.0.2.1": "", "a;reboot": "",
	} {
		if got, err := parseName(text); got != want || (err == nil) != (want != "") {
			t.Errorf("parseName(%q) = %q, %v", text, got, err)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		if name, err := parseName(rapid.StringOf(rapid.RuneFrom([]rune("aZü9.-_:/ @%"))).Draw(t, "text")); err == nil {
			if again, _ := parseName(name); again != name || !route.IsHostName(name) {
				t.Fatalf("%q reads as %q", name, again)
			}
		}
	})
}
