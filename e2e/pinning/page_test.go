//go:build e2e

package pinning

import (
	"testing"

	"webdm/e2e/rig"
)

func TestPinningFromThePage(t *testing.T) {
	t.Parallel()
	hosts := newHosts(t, 2)
	author := share(t, hosts[1], dat13, files{
		"dat.json":         []byte(`{"title": "<i>Field</i> notes", "description": "What we saw on the way"}`),
		"pages/index.html": []byte("<h1>Hello</h1>"),
		"film.bin":         noise(6, 3_000_000),
	})
	device := rig.StartAgent(t, hosts[0], "WEBDM_PINS_QUOTA=1MB")
	addAccount(t, device, "alice")
	device.Browse(t, "flow.ts", "DAT_KEY="+author.key)
}
