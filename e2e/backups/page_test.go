//go:build e2e

package backups

import (
	"encoding/json"
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

func TestThePageBacksUpOneDeviceAndRestoresItOnANewOne(t *testing.T) {
	t.Parallel()
	old, disk, key := startAgent(t, rig.NewHost(t)), t.TempDir(), filepath.Join(t.TempDir(), "key.txt")
	old.Run(t, "install", "--unsigned", rig.Snap{Name: "till", Services: map[string]string{"web": "exec sleep 9999"}}.Pack(t))
	old.Browse(t, "backup.ts", "DISK="+disk, "KEY="+key)

	blank := startAgent(t, rig.NewHost(t))
	var code struct{ Code string }
	rig.Must(t, json.Unmarshal([]byte(blank.Run(t, "pair", "--json")), &code))
	blank.Browse(t, "restore.ts", "DISK="+disk, "KEY="+key, "CODE="+code.Code)
	blank.Token = old.Token
	blank.AwaitText(t, "/api/v2/packages/till", `"state":"running"`)
}
