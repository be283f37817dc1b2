//go:build e2e && signed

package signed

import (
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

// TestSnapdTakesTheStandInForTheStore holds the rig to what the other tests assume of it.
func TestSnapdTakesTheStandInForTheStore(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{TestKeys: true})
	c.Store.Add(t, rig.StoreSnap{Name: "radio", Version: "3.0"})
	c.Store.Add(t, rig.StoreSnap{Name: "radio", Version: "2.0", Channels: []string{"2/stable"}})
	c.Store.Add(t, rig.StoreSnap{Name: "radio", Version: "2.1", Channels: []string{"2/beta"}})
	c.Store.SetDefaultTrack("radio", "2")
	c.Shell(t, "snap set system experimental.parallel-instances=true; snap install radio; snap install --edge radio_next")
	awaitInstalled(t, c, "radio", "2.0 2 2/stable")
	awaitInstalled(t, c, "radio_next", "2.1 3 2/edge")

	c.Store.CloseChannel("radio", "2/beta")
	c.Shell(t, "snap refresh radio_next; snap refresh --channel=latest/stable radio")
	awaitInstalled(t, c, "radio_next", "2.0 2 2/edge")
	awaitInstalled(t, c, "radio", "3.0 1 latest/stable")

	for _, next := range [][2]string{{"3.1", "4"}, {"3.2", "5"}} {
		c.Store.Add(t, rig.StoreSnap{Name: "radio", Version: next[0]})
		c.AutoRefresh(t)
		awaitInstalled(t, c, "radio", next[0]+" "+next[1]+" latest/stable")
		c.Run(t, "snap", "watch", "--last=auto-refresh")
	}

	signed := c.Store.Sign(t, rig.Snap{Name: "parts", YAML: declaresVoices}.Pack(t), 41, rig.Component{Snap: "parts", Name: "voices"}.Pack(t))
	for _, file := range signed.Files() {
		c.CopyIn(t, file, "/root/signed/"+filepath.Base(file))
	}
	c.Shell(t, "cd /root/signed; snap ack *.assert; snap install ./*.snap ./*.comp; test -d /snap/parts/components/41/voices/meta")
	awaitInstalled(t, c, "parts", "1.0 41 -")
}
