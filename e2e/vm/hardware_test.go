//go:build e2e && vm

package vm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/internal/openapitest"
)

func setsTheClock(m *machine, _ shop) {
	m.shell("systemctl unmask systemd-timesyncd; webdm device ntp on; snap stop webdm; date --set=2021-03-04; snap start webdm")
	m.awaitAgent()
	hourLong := rig.API{Host: m.Host, Token: strings.TrimSpace(m.shell("webdm token create brief --scope admin --expires 1h"))}
	hourLong.Expect(m.t, 204, "PUT", "/api/v2/device/time", fmt.Sprintf(`{"now":%q}`, time.Now().Format(time.RFC3339)), nil)
	var clock client.DeviceTime
	if hourLong.Expect(m.t, 200, "GET", "/api/v2/device/time", "", &clock); time.Since(clock.Now).Abs() > time.Minute || !clock.NTP {
		m.t.Errorf("the clock is %+v", clock)
	}
}

// readsAStick has a FAT stick on an emulated USB port, which real udev and UDisks2 find.
func readsAStick(m *machine, _ shop) {
	snap := m.copyIn(rig.Snap{Name: "brought"}.Pack(m.t))
	m.shell(`modprobe -a xhci_pci usb_storage sd_mod; until [ -e /dev/sda ]; do sleep 1; done
mkfs.vfat -I -n 'MY STICK' /dev/sda; mount /dev/sda /mnt; cp ` + snap + ` /mnt; echo 'code: not from a look' >/mnt/webdm-recovery.txt; umount /mnt
udevadm trigger --settle /dev/sda; systemctl unmask udisks2; systemctl start udisks2`)
	m.AwaitText(m.t, "/api/v2/usb", `"label":"MY STICK"`, `"name":"brought"`)
	expectText(m.t, m.shell("grep sda /proc/mounts"), "vfat ro,")
	m.Expect(m.t, 201, "POST", "/api/v2/usb/sda/snap", `{"path":"brought_1.0.snap","unsigned":true}`, nil)
	if trail := m.Expect(m.t, 200, "GET", "/api/v2/audit", "", nil); strings.Contains(trail, "opened a way in") {
		m.t.Error("a recovery file was used because an admin looked at its stick")
	}
	m.shell("echo 1 >$(ls -d /sys/bus/usb/devices/?-?/remove)")
	m.AwaitText(m.t, "/api/v2/usb", "[]")
}

// joinsWifi has two simulated radios, with hostapd on the second.
func joinsWifi(m *machine, _ shop) {
	m.shell(`modprobe mac80211_hwsim radios=2; ip address add 198.51.100.1/24 dev wlan1
printf 'interface=wlan1\nssid=Café Wi-Fi\nchannel=1\nhw_mode=g\nwpa=2\nwpa_key_mgmt=WPA-PSK\nrsn_pairwise=CCMP\nwpa_passphrase=soup of the day\n' >/run/ap.conf
printf 'interface wlan1\nstart 198.51.100.50\nend 198.51.100.50\nlease_file /run/leases\noption subnet 255.255.255.0\n' >/run/dhcp.conf
systemd-run hostapd /run/ap.conf; systemd-run busybox udhcpd -f /run/dhcp.conf
systemctl unmask NetworkManager wpa_supplicant; systemctl start NetworkManager`)
	checker := openapitest.NewChecker(m.t)
	agent, ctx := client.New(rig.URL, m.Token, checker.Transport(m.Host.HTTP().Transport)), m.t.Context()
	await := func(texts ...string) {
		m.t.Helper()
		m.eventually(func() error {
			_, answer, err := m.Call("GET", "/api/v2/network", "")
			for _, text := range texts {
				err = cmp.Or(err, rig.Unless(strings.Contains(answer, text), "want %s in %s", text, answer))
			}
			return err
		})
	}
	m.eventually(func() error {
		found, err := agent.ScanWifi(ctx, "wlan0")
		return rig.Unless(len(found) == 1 && found[0].SSID == "Café Wi-Fi" && found[0].Security == "wpa-psk", "the scan gives %+v (%v)", found, err)
	})
	join := func(password string) {
		_, err := agent.JoinWifi(ctx, "wlan0", "café wi-fi ", password)
		rig.Must(m.t, err)
	}
	const stored = "cat /etc/NetworkManager/system-connections/* || true"

	join("a wrong password")
	await(`"state":"undone"`, "check the network's name and password")
	if profiles := m.shell(stored); strings.Contains(profiles, "wrong password") {
		m.t.Errorf("the failed network was stored:\n%s", profiles)
	}
	m.Browse(m.t, "wifi.ts")
	join("soup of the day")
	await(`"state":"waiting"`, `"network":"Café Wi-Fi"`, "198.51.100.50/24")
	rig.Must(m.t, agent.KeepNetwork(ctx))

	// A mistake on a known network must not cost the device its good password.
	join("another wrong one")
	await(`"state":"undone"`, `"state":"connected","network":"Café Wi-Fi"`)
	_, err := agent.SetAddress(ctx, "wlan0", client.LinkAddress{Address: "198.51.100.7"})
	rig.Must(m.t, err)
	await(`"state":"waiting"`, "198.51.100.7/24")
	rig.Must(m.t, agent.KeepNetwork(ctx))
	expectText(m.t, m.shell(stored), "psk=soup of the day", "198.51.100.7/24")
	for _, operation := range openapitest.OnRadio {
		if slices.Contains(checker.Unseen(), operation) {
			m.t.Errorf("%s has had no valid answer", operation)
		}
	}
	m.shell("systemctl mask --now NetworkManager wpa_supplicant")
}
