//go:build e2e

package backups

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const settings = "# The till's own\nallowed_hosts: [till.example]\n"

// newDevice is a blank device whose store never answers.
func newDevice(t *testing.T, snapd bool) *rig.Device {
	d := rig.NewDevice(t, rig.ContainerOptions{NoSnapd: !snapd}, "WEBDM_PACKAGES_SETTLE=1s")
	if snapd {
		d.Store.SetSilent(true)
	}
	return d
}

// furnish gives a device snaps with data, a hold and a stopped service and, on snapd, an option and a connection.
func furnish(t *testing.T, d *rig.Device, snapd bool) {
	const serve = `mkdir -p "$SNAP_COMMON/www"; exec busybox httpd -f -p 8123 -h "$SNAP_COMMON/www"`
	till := rig.Snap{Name: "till", Services: map[string]string{"web": serve, "printer": "exec sleep 9999"}, Hooks: map[string]string{"configure": "true"},
		YAML: "plugs:\n  system-observe:"}
	d.Offer(t, till.Pack(t), rig.Snap{Name: "clock", Services: map[string]string{"tick": "exec sleep 9999"}}.Pack(t))
	d.Shell(t, `webdm install till clock; webdm hold clock; webdm stop till.printer`)
	data := "/var/lib/webdm/packages/builtin/till/data/common"
	if snapd {
		data = "/var/snap/till/common"
		d.Shell(t, "snap set till shop.name='Corner Café'; snap connect till:system-observe")
	}
	d.Shell(t, `cd `+data+`; mkdir -p www; echo "42 sold" >www/sales; ln -s sales www/today; chown -h --reference=. www www/*`)
	d.WriteFile(t, "/etc/webdm/config.yaml", settings)
}

// portrait is what its owner sees of a device.
func portrait(t *testing.T, d *rig.Device, snapd bool) string {
	t.Helper()
	seen := d.Shell(t, `curl -fsS --retry 20 --retry-all-errors --retry-delay 1 http://127.0.0.1:8123/today; cat /etc/webdm/config.yaml`)
	if snapd {
		seen += d.Shell(t, "snap get till shop.name; snap connections till | grep system-observe; snap services till clock")
	}
	for _, name := range []string{"till", "clock"} {
		var snap struct {
			Version  string
			Held     bool
			Services []struct{ Name, State string }
		}
		rig.Must(t, d.Get("/api/v2/packages/"+name, &snap))
		seen += fmt.Sprintf("%s %+v\n", name, snap)
	}
	var agent struct{ ID string }
	rig.Must(t, d.Get("/api/v2/agent", &agent))
	return seen + agent.ID
}

func carry(t *testing.T, from, to *rig.Device, folder string) {
	parcel := filepath.Join(t.TempDir(), "parcel.tar")
	rig.Must(t, os.WriteFile(parcel, []byte(from.Run(t, "tar", "-c", folder)), 0o600))
	to.CopyIn(t, parcel, "/root/parcel.tar")
	to.Run(t, "tar", "-C", "/", "-xf", "/root/parcel.tar")
}

// replaceADevice restores a furnished device on a blank one, in each of the ways that are named.
func replaceADevice(t *testing.T, snapd bool, ways ...string) {
	t.Parallel()
	commands := map[string]string{
		"file":   "webdm restore --yes --json /mnt/usb/full.tar.gz",
		"target": "webdm backups restore latest --yes --json --from /mnt/usb --recovery-key /mnt/usb/key.txt",
	}
	old := newDevice(t, snapd)
	furnish(t, old, snapd)
	want := portrait(t, old, snapd)
	if !strings.Contains(want, "42 sold") || !strings.Contains(want, "Held:true") || !strings.Contains(want, "Name:printer State:stopped") {
		t.Fatalf("the device is not furnished:\n%s", want)
	}
	old.Shell(t, "mkdir /mnt/usb; cd /mnt/usb; webdm backup --full full.tar.gz; webdm backups target --same-disk /mnt/usb >key.txt; webdm backups run")
	for _, way := range ways {
		t.Run(way, func(t *testing.T) {
			blank := newDevice(t, snapd)
			carry(t, old, blank, "/mnt/usb")
			var outcome struct {
				Notes   []string
				Results []struct{ Package, Status string }
			}
			rig.Must(t, json.Unmarshal([]byte(blank.Shell(t, commands[way])), &outcome))
			if results := fmt.Sprint(outcome.Results); !strings.Contains(results, "{till done}") || !strings.Contains(results, "{clock done}") || outcome.Notes != nil {
				t.Errorf("the restore ended as %+v", outcome)
			}
			blank.Token = old.Token
			if got := portrait(t, blank, snapd); got != want {
				t.Errorf("the new device is\n%s\nand the old one was\n%s", got, want)
			}
			blank.Shell(t, "curl -f -H 'Host: till.example' "+rig.URL+"/healthz")
			blank.KillAgent(t)
			blank.AwaitText(t, "/api/v2/agent", want[strings.LastIndex(want, "\n")+1:])
		})
	}
}

func TestADeviceWithSnapdComesBackFromATarget(t *testing.T) { replaceADevice(t, true, "target") }
