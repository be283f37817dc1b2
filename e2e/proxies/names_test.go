//go:build e2e

package proxies

import (
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

func TestADeviceAnswersToItsNamesAndSaysWhichItIs(t *testing.T) {
	t.Parallel()
	agent := rig.NewAgent(t, rig.NewHost(t), "WEBDM_MDNS_ENABLED=false", "HTTPS_PROXY=", "https_proxy=", "HTTP_PROXY=", "http_proxy=")
	resolver := write(t, filepath.Join(t.TempDir(), "resolv.conf"), "search shop.example\n")
	const asPi = `hostname pi; mount --bind "$0" /etc/resolv.conf; exec "$@"`
	agent.Program = append([]string{"unshare", "--uts", "--mount", "sh", "-ec", asPi, resolver}, agent.Program...)
	agent.Start(t)
	agent.Browse(t, "names.ts", "AGENT_URL=http://pi.fritz.box:4200")
}
