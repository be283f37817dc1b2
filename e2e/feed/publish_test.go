//go:build e2e

package feed

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

// large is a pilet that packs to a little over that many MiB.
func large(t testing.TB, mebibytes int) string {
	film := make([]byte, mebibytes<<20)
	_, _ = rand.Read(film)
	return handMade(t, filepath.Join(t.TempDir(), "large.tgz"), "large", "1.0.0", map[string]string{"index.js": "", "film.mp4": string(film)})
}

func TestTheStockClient(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	device := rig.StartAgent(t, host, "WEBDM_FEED_MAX_SIZE=17MiB")
	key := strings.TrimSpace(device.Run(t, "token", "create", "build server", "--scope", "publish"))
	for patch, mode := range []string{"basic", "bearer", "digest", "none"} {
		rig.Output(t, publishing(t, host, small(t, "menu", fmt.Sprint("1.0.", patch)), feedURL, "--api-key", key, "--mode", mode))
	}
	rig.Output(t, publishing(t, host, small(t, "menu", "2.0.0"), feedURL+"/", "--api-key", key, "--fields.tag", "next"))
	expectText(t, device.Expect(t, http.StatusOK, http.MethodGet, "/api/v1/pilet", "", nil), `"version":"1.0.3"`)
	expectText(t, device.Expect(t, http.StatusOK, http.MethodGet, "/api/v1/pilet?tag=next", "", nil), `"version":"2.0.0"`)

	for _, refused := range []struct{ tarball, key, cause string }{
		{small(t, "menu", "1.0.0"), key, "a version never changes"},
		{small(t, "menu", "banana"), key, "semantic version"},
		{small(t, "menu", "3.0.0"), "wrong", "unknown, expired or revoked"},
		{large(t, 19), key, "17 MiB"},
	} {
		output, err := publishing(t, host, refused.tarball, feedURL, "--api-key", refused.key).CombinedOutput()
		if expectText(t, string(output), refused.cause); err == nil {
			t.Errorf("the client reports success:\n%s", output)
		}
	}
}

func TestInteractiveLoginAndThePage(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	device := rig.StartAgent(t, host)
	// Large, because the client is turned away in the middle of its first upload.
	client := rig.Start(t, publishing(t, host, large(t, 16), feedURL, "--interactive"))
	link := client.Await(t, `http://127\.0\.0\.1:4200/#/content/feeds\?login=\w+`)[0]
	code := device.Run(t, "pair", "--json")
	device.Browse(t, "flow.ts", "LOGIN_URL="+link, "PAIRING="+code,
		"OLD="+small(t, "@acme/menu", "1.0.0"), "NEW="+small(t, "@acme/menu", "1.1.0"))
	<-client.Exited()
	expectText(t, client.Output(), "published successfully")
}
