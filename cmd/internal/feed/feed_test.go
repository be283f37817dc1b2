package feed_test

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
)

func packPilet(t *testing.T, version string) string {
	file, err := os.Create(filepath.Join(t.TempDir(), "menu.tgz"))
	if err != nil {
		t.Fatal(err)
	}
	zipped := gzip.NewWriter(file)
	archive := tar.NewWriter(zipped)
	for name, content := range map[string]string{"package.json": fmt.Sprintf(`{"name": "@acme/menu", "version": %q}`, version), "index.js": ""} {
		_ = archive.WriteHeader(&tar.Header{Name: "package/" + name, Size: int64(len(content))})
		_, _ = archive.Write([]byte(content))
	}
	if err := errors.Join(archive.Close(), zipped.Close(), file.Close()); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}

func TestFeedAndPiletCommands(t *testing.T) {
	device, l := clitest.StartDevice(t, ""), clitest.NewLaptop(t)
	t.Setenv("WEBDM_STATE_DIR", device.StateDir)
	const name = "@acme/menu"
	url := "http://" + device.Address + "/api/v1/pilet"
	l.Expect(0, "no pilets", "", "pilet", "list")
	l.Expect(failure.ExitFailed, `(?s)Published @acme/menu 2\.0\.0 \(v0\)\..*1\.0\.0 \(v0\), but.*missing\.tgz`, "",
		"pilet", "publish", packPilet(t, "2.0.0"), "missing.tgz", packPilet(t, "1.0.0"))
	l.Expect(failure.ExitFailed, "is a folder", "", "pilet", "publish", t.TempDir())
	l.Expect(0, "under the tag next", "", "pilet", "publish", "--tag", "next", packPilet(t, "3.0.0"))
	l.Expect(0, `1\.0\.0 +current`, "", "pilet", "rollback", name)
	l.Expect(0, `2\.0\.0 +current`, "", "pilet", "unpin", name)
	l.Expect(0, `3\.0\.0 +current`, "", "pilet", "tag", name, "3.0.0", "latest")
	l.Expect(0, "Notes: +pinned", "", "pilet", "pin", name, "2.0.0")
	l.Expect(0, "disabled, pinned", "", "pilet", "disable", name)
	l.Expect(0, "Notes: +pinned", "", "pilet", "enable", name)
	l.Expect(failure.ExitUsage, "not JSON", "", "pilet", "config", name, "{colour: green}")
	l.Expect(0, `{"a":1}`, "\uFEFF{\r\n\"a\": 1}\r\n", "pilet", "config", name, "--file", "-")
	l.Expect(0, `"a": 1`, "", "pilet", "config", name, "--json")
	l.Expect(0, "^null", "", "pilet", "config", name, "null")

	l.Expect(0, "private", "", "feed", "set", "default", "--private", "--origin", "http://kiosk.local")
	l.Expect(failure.ExitUsage, "not an interval", "", "feed", "set", "copy", "--interval", "often")
	l.Expect(0, "Interval: +2h", "", "feed", "set", "copy", "--upstream", url, "--interval", "2h")
	l.Expect(failure.ExitFailed, "401", "", "feed", "sync", "copy")
	token := l.Expect(0, "", "", "token", "create", "mirror", "--scope", "read")
	l.Expect(0, "Credentials: +set", token, "feed", "set", "copy", "--credentials-file", "-")
	l.Expect(0, "Pilets: +1", "", "feed", "sync", "copy")
	l.Expect(0, "mirrored, complete", "", "pilet", "list", "--feed", "copy")
	l.Expect(0, "copy +1 +public +"+regexp.QuoteMeta(url), "", "feed", "list")
	l.Expect(0, "Removed", "", "feed", "remove", "copy")
	l.Expect(0, "Deleted", "", "pilet", "remove", name, "2.0.0")
	l.Expect(0, "Deleted", "", "pilet", "remove", name)
	l.Expect(0, "Pilets: +0", "", "feed", "show")

	for verb, outcome := range map[string]string{"approve": "Approved", "deny": "Denied"} {
		asked, err := http.Post("http://"+device.Address+"/api/v1/auth", "application/json", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = asked.Body.Close()
		id := regexp.MustCompile(`\n(\w+) `).FindStringSubmatch(l.Expect(0, `127\.0\.0\.1`, "", "feed", "logins"))[1]
		l.Expect(0, outcome, "", "feed", verb, id)
	}
	l.Expect(0, "No client", "", "feed", "logins")
}

func TestShellAndRuleCommands(t *testing.T) {
	device, l, app := clitest.StartDevice(t, ""), clitest.NewLaptop(t), t.TempDir()
	t.Setenv("WEBDM_STATE_DIR", device.StateDir)
	l.Expect(0, "No feed has a shell", "", "shell", "list")
	l.Expect(failure.ExitFailed, "no index.html", "", "shell", "publish", app)
	for _, name := range []string{"index.html", ".env", "js/a \"b\".js", ".well-known/app.json"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(filepath.Join(app, name)), 0o755), os.WriteFile(filepath.Join(app, name), []byte(name), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	l.Expect(failure.ExitFailed, "neither a folder nor a zip", "", "shell", "publish", filepath.Join(app, "index.html"))
	l.Expect(0, `(?s)Published version 1\.0 of the shell\. It is at http://127.*Skipped .*\.env, which is hidden`, "", "shell", "publish", app, "--version", "1.0")
	l.Expect(0, "Published version 2 ", "", "shell", "publish", app, "--hidden")
	l.Expect(0, `(?s)2 +2 +- +4 .*1 +1\.0 +current +3 `, "", "shell", "rollback")
	l.Expect(0, "default +1.0 +http.* +ready +pinned", "", "shell", "list")
	l.Expect(0, "2 +current", "", "shell", "unpin")
	l.Expect(0, `1\.0 \(pinned\)`, "", "shell", "pin", "v1.0")
	l.Expect(failure.ExitFailed, "feed.shell_listen", "", "shell", "port", "4300")
	l.Expect(0, "This engine cannot", "", "screen", "status")
	l.Expect(failure.ExitFailed, "cannot set a snap's options", "", "screen", "show")
	l.Expect(0, "Deleted version 2", "", "shell", "remove", "2")
	l.Expect(0, "Deleted the shell", "", "shell", "remove")

	const name = "@acme/menu"
	l.Expect(0, "", "", "pilet", "publish", packPilet(t, "1.0.0"))
	l.Expect(0, `2\.0\.0 \(v0\) for hall\.`, "", "pilet", "publish", "--screen", "hall", packPilet(t, "2.0.0"))
	l.Expect(failure.ExitUsage, "--screen or --share", "", "pilet", "try", name, "2.0.0")
	l.Expect(0, `(?s)on-trial.*for 25% of the screens.*1\.0\.0 +current`, "", "pilet", "try", name, "2.0.0", "--share", "25%")
	l.Expect(0, `2\.0\.0 +current`, "", "pilet", "release", name, "2.0.0")
}
