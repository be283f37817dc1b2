//go:build e2e && vm

package vm

import (
	"bytes"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

func expectText(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Fatalf("want %q in:\n%s", text, got)
		}
	}
}

// The steps share one machine, in this order. Each fails on any denial so far.
func TestUnderConfinement(t *testing.T) {
	m, s := newDevice(t), theShop
	for _, step := range []struct {
		name string
		run  func(*machine, shop)
	}{
		{"the sandbox refuses", sandboxRefuses}, {"install, Open and logs", installs}, {"a bad upgrade", undoesABadUpgrade},
		{"a whole backup", restoresABackup}, {"mDNS", answersToItsName}, {"the clock", setsTheClock}, {"a USB stick", readsAStick},
		{"Wi-Fi", joinsWifi}, {"a reboot", reboots}, {"its own upgrade", upgradesItself}, {"few plugs", judgesWithFewPlugs},
	} {
		t.Run(step.name, func(t *testing.T) {
			m.t = t
			defer m.expectNoDenial()
			step.run(m, s)
		})
	}
}

func sandboxRefuses(m *machine, _ shop) {
	m.install(rig.Snap{Name: "nosy", Services: map[string]string{"peek": "cat /etc/shadow; busybox unshare -u true; exec sleep 3600"}}.Pack(m.t))
	m.eventually(func() error {
		denied := strings.Join(m.denials("nosy"), "")
		return rig.Unless(strings.Contains(denied, `name="/etc/shadow"`) && strings.Contains(denied, "type=1326"), "the denials are %s", denied)
	})
	expectText(m.t, m.shell("cat /proc/$(systemctl show --value -p MainPID snap.webdm.agent)/attr/current; snap remove --purge nosy"), "snap.webdm.agent (enforce)")
}

func installs(m *machine, s shop) {
	snap := s.version(1, false)
	snap.Files["meta/gui/icon.svg"] = `<svg xmlns="http://www.w3.org/2000/svg"/>`
	m.openShop(snap)
	expectText(m.t, m.Expect(m.t, 200, "GET", packages+s.name+"/logs", "", nil), "the shop is open")
	expectText(m.t, m.Expect(m.t, 200, "GET", packages+s.name, "", nil), `"icon":"/icons/`)
	for _, path := range []string{"/api/v2/device", "/api/v2/disk", "/api/v2/doctor", "/api/v2/system/options", "/metrics"} {
		m.Expect(m.t, 200, "GET", path, "", nil)
	}
	m.Expect(m.t, 204, "PATCH", "/api/v2/device", `{"hostname":"till","timezone":"Europe/Rome"}`, nil)
	m.shell("echo soup | webdm content put - menu.txt; webdm list")
}

func undoesABadUpgrade(m *machine, s shop) {
	m.upload(s.version(2, true).Pack(m.t))
	m.awaitJob(m.Begin(m.t, "PATCH", s.name, ""), snapops.JobFailed, "answers 500", "was undone", "and works")
	m.awaitServing(s, 1)
	crashing := s.version(3, false)
	crashing.Services["web"] = "sleep 1; exit 1"
	m.upload(crashing.Pack(m.t))
	m.awaitJob(m.Begin(m.t, "PATCH", s.name, ""), snapops.JobFailed, "was undone", "and works")
	m.awaitServing(s, 1)
}

func restoresABackup(m *machine, s shop) {
	m.shell("echo kept >/var/snap/shop/common/extra")
	archive := m.backUp()
	m.awaitJob(m.Begin(m.t, "DELETE", s.name, `{"purge":true}`), snapops.JobDone)
	restore, err := m.client().BeginRestore(m.t.Context(), bytes.NewReader(archive), client.RestoreOptions{})
	rig.Must(m.t, err)
	restore, err = m.client().WaitRestore(m.t.Context(), restore)
	if rig.Must(m.t, err); len(restore.Jobs) != 1 {
		m.t.Fatalf("the restore is %+v", restore)
	}
	m.awaitJob(restore.Jobs[0], snapops.JobDone)
	m.awaitServing(s, 1)
	expectText(m.t, m.shell("cat /var/snap/shop/common/extra"), "kept")
}

func (m *machine) awaitName() {
	m.t.Helper()
	m.eventually(func() error {
		var socket net.PacketConn
		rig.Must(m.t, m.Host.Inside(func() (err error) { socket, err = net.ListenPacket("udp4", ":0"); return err }))
		defer socket.Close()
		question, _ := new(dns.Msg).SetQuestion("webdm.local.", dns.TypeA).Pack()
		_, _ = socket.WriteTo(question, &net.UDPAddr{IP: net.IPv4(224, 0, 0, 251), Port: 5353})
		_ = socket.SetDeadline(time.Now().Add(3 * time.Second))
		packet, answer := make([]byte, 1500), new(dns.Msg)
		n, _, err := socket.ReadFrom(packet)
		return rig.Unless(err == nil && answer.Unpack(packet[:n]) == nil && strings.Contains(answer.String(), guest), "the answer is %v (%v)", answer, err)
	})
}

func answersToItsName(m *machine, _ shop) {
	m.awaitName()
	m.shell("systemctl unmask avahi-daemon.socket avahi-daemon.service; systemctl start avahi-daemon")
	m.AwaitText(m.t, "/api/v2/devices/self", `"responder":"avahi"`)
	m.awaitName()
}

func reboots(m *machine, s shop) {
	m.expectNoDenial()
	m.Expect(m.t, 204, "POST", "/api/v2/device/reboot", "", nil)
	m.awaitOff()
	m.boot()
	m.awaitAgent()
	m.awaitServing(s, 1)
	m.awaitName()
}

func upgradesItself(m *machine, _ shop) {
	m.upload(rig.Release(m.t, "1.0.1") + ".snap")
	m.awaitJob(m.Begin(m.t, "PATCH", "webdm", ""), snapops.JobDone)
	m.AwaitText(m.t, "/api/v2/agent", `"version":"1.0.1"`)
	m.upload(rig.BrokenWebdm(m.t, "2.0.0", rig.NeverAnswers))
	m.awaitJob(m.Begin(m.t, "PATCH", "webdm", ""), snapops.JobFailed, "the new webdm does not work")
	m.AwaitText(m.t, "/api/v2/agent", `"version":"1.0.1"`)
	expectText(m.t, m.Expect(m.t, 200, "GET", "/underlay/menu.txt", "", nil), "soup")
}

// judgesWithFewPlugs has the sandbox take away what verdicts rest on. Its denials are meant.
func judgesWithFewPlugs(m *machine, s shop) {
	m.expectNoDenial()
	defer m.shell("snap stop webdm; dmesg --clear")
	for _, plug := range []string{"system-observe", "network-observe", "system-backup"} {
		m.shell("snap disconnect webdm:" + plug)
		m.AwaitText(m.t, "/api/v2/doctor", plug+" is not connected")
	}
	// This one is judged against a note from when webdm could see more.
	m.install(s.version(4, false).Pack(m.t))
	m.eventually(func() error {
		var p snapops.Package
		err := m.Get(packages+s.name, &p)
		return rig.Unless(p.Version == "4" && p.Job == "", "it is %+v (%v)", p, err)
	})
	m.upload(s.version(5, false).Pack(m.t))
	m.awaitJob(m.Begin(m.t, "PATCH", s.name, ""), snapops.JobDone)
	crashing := s.version(6, false)
	crashing.Services["web"] = "exit 1"
	m.upload(crashing.Pack(m.t))
	m.awaitJob(m.Begin(m.t, "PATCH", s.name, ""), snapops.JobFailed, "was undone")
	m.eventually(func() error { return rig.Unless(m.page(s) == s.serving(5), "version 5 is not back") })
}
