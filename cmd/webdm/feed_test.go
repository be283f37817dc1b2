package main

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
	device, l := startRemoteDevice(t, ""), newLaptop(t)
	t.Setenv("WEBDM_STATE_DIR", device.stateDir)
	const name = "@acme/menu"
	url := "http://" + device.address + "/api/v1/pilet"
	l.expect(0, "no pilets", "", "pilet", "list")
	l.expect(exitFailed, `(?s)Published @acme/menu 2\.0\.0 \(v0\)\..*1\.0\.0 \(v0\), but.*missing\.tgz`, "",
		"pilet", "publish", packPilet(t, "2.0.0"), "missing.tgz", packPilet(t, "1.0.0"))
	l.expect(exitFailed, "is a folder", "", "pilet", "publish", t.TempDir())
	l.expect(0, "under the tag next", "", "pilet", "publish", "--tag", "next", packPilet(t, "3.0.0"))
	l.expect(0, `1\.0\.0 +current`, "", "pilet", "rollback", name)
	l.expect(0, `2\.0\.0 +current`, "", "pilet", "unpin", name)
	l.expect(0, `3\.0\.0 +current`, "", "pilet", "tag", name, "3.0.0", "latest")
	l.expect(0, "Notes: +pinned", "", "pilet", "pin", name, "2.0.0")
	l.expect(0, "disabled, pinned", "", "pilet", "disable", name)
	l.expect(0, "Notes: +pinned", "", "pilet", "enable", name)
	l.expect(exitUsage, "not JSON", "", "pilet", "config", name, "{colour: green}")
	l.expect(0, `{"a":1}`, "\uFEFF{\r\n\"a\": 1}\r\n", "pilet", "config", name, "--file", "-")
	l.expect(0, `"a": 1`, "", "pilet", "config", name, "--json")
	l.expect(0, "^null", "", "pilet", "config", name, "null")

	l.expect(0, "private", "", "feed", "set", "default", "--private", "--origin", "http://kiosk.local")
	l.expect(exitUsage, "not an interval", "", "feed", "set", "copy", "--interval", "often")
	l.expect(0, "Interval: +2h", "", "feed", "set", "copy", "--upstream", url, "--interval", "2h")
	l.expect(exitFailed, "401", "", "feed", "sync", "copy")
	token := l.expect(0, "", "", "token", "create", "mirror", "--scope", "read")
	l.expect(0, "Credentials: +set", token, "feed", "set", "copy", "--credentials-file", "-")
	l.expect(0, "Pilets: +1", "", "feed", "sync", "copy")
	l.expect(0, "mirrored, complete", "", "pilet", "list", "--feed", "copy")
	l.expect(0, "copy +1 +public +"+regexp.QuoteMeta(url), "", "feed", "list")
	l.expect(0, "Removed", "", "feed", "remove", "copy")
	l.expect(0, "Deleted", "", "pilet", "remove", name, "2.0.0")
	l.expect(0, "Deleted", "", "pilet", "remove", name)
	l.expect(0, "Pilets: +0", "", "feed", "show")

	for verb, outcome := range map[string]string{"approve": "Approved", "deny": "Denied"} {
		asked, err := http.Post("http://"+device.address+"/api/v1/auth", "application/json", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = asked.Body.Close()
		id := regexp.MustCompile(`\n(\w+) `).FindStringSubmatch(l.expect(0, `127\.0\.0\.1`, "", "feed", "logins"))[1]
		l.expect(0, outcome, "", "feed", verb, id)
	}
	l.expect(0, "No client", "", "feed", "logins")
}
