//go:build e2e && vm

package vm

import (
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const (
	guest = "192.0.2.1"
	// patience allows for emulation, which is ten to thirty times slower than the host.
	patience = 10 * time.Minute
)

// machine is the virtual machine. Its one link leads to Host, a network namespace that holds only the test.
type machine struct {
	rig.API
	// t is the step that is running, and owner the test that the machine lasts as long as.
	t, owner *testing.T
	image    string
	disk     *disk
	socket   net.Listener
	qemu     *rig.Process
	// running ends with this boot.
	running atomic.Pointer[context.Context]
}

// newDevice has the webdm snap with all its plugs connected, and an admin's token. From here on, no denial is expected.
func newDevice(t *testing.T) *machine {
	snap := rig.Release(t, "1.0.0") + ".snap"
	m := newMachineFrom(t, image(t))
	m.shell("snap wait system seed.loaded")
	m.install(snap)
	m.awaitAgent()
	m.shell(rig.ConnectPlugs + "; snap connect webdm:udisks2; snap connect webdm:network-manager")
	m.shell("snap stop webdm; snap set webdm packages.settle=3s packages.ready=2m; dmesg --clear; snap start webdm")
	m.awaitAgent()
	m.Token = strings.TrimSpace(m.shell("webdm token create e2e --scope admin"))
	return m
}

// newDebianDevice has webdm from the Debian package, which boots sooner than the snap.
func newDebianDevice(t *testing.T) *machine {
	deb := rig.Release(t, "1.0.0") + ".deb"
	m := newMachineFrom(t, image(t))
	m.shell(`mkdir /etc/systemd/system/webdm.service.d
printf '[Service]\nEnvironment=WEBDM_PACKAGES_SETTLE=3s WEBDM_DATA_REQUIRE_HTTPS=false\n' >/etc/systemd/system/webdm.service.d/test.conf
dpkg --install ` + m.copyIn(deb))
	m.awaitAgent()
	m.Token = strings.TrimSpace(m.shell("webdm token create e2e --scope admin; sync"))
	return m
}

func (m *machine) awaitAgent() {
	m.t.Helper()
	m.eventually(func() error { return m.Get("/healthz", new(any)) })
}

// denials gives what AppArmor and seccomp have refused a snap since the boot. Each is there once.
func (m *machine) denials(snap string) (lines []string) {
	for line := range strings.Lines(m.shell("dmesg --notime")) {
		if (strings.Contains(line, `apparmor="DENIED"`) || strings.Contains(line, "type=1326")) && regexp.MustCompile(`snap\.`+snap+`\.`).MatchString(line) {
			lines = append(lines, regexp.MustCompile(`audit\(\S+|pid=\d+|/proc/\d+`).ReplaceAllString(line, ""))
		}
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func (m *machine) expectNoDenial() {
	m.t.Helper()
	if denied := m.denials("webdm"); len(denied) > 0 {
		m.t.Errorf("webdm was refused:\n%s", strings.Join(denied, ""))
	}
}

func newMachineFrom(t *testing.T, image string) *machine {
	rig.Need(t, "qemu-system-x86_64", "qemu-system-x86")
	m := &machine{API: rig.API{Host: rig.NewHost(t)}, t: t, owner: t, image: image}
	file, err := os.Open(filepath.Join(m.image, "disk"))
	rig.Must(t, err)
	t.Cleanup(func() { _ = file.Close() })
	stat, err := file.Stat()
	rig.Must(t, err)
	m.disk = &disk{image: file, size: stat.Size(), stored: map[int64][]byte{}, cached: map[int64][]byte{}}
	m.socket, err = net.Listen("unix", filepath.Join(t.TempDir(), "disk"))
	rig.Must(t, err)
	t.Cleanup(func() { _ = m.socket.Close() })
	m.Host.IP(t, "tuntap", "add", "tap0", "mode", "tap")
	m.Host.IP(t, "address", "add", "192.0.2.100/24", "dev", "tap0")
	m.Host.IP(t, "link", "set", "tap0", "up")
	m.Host.IP(t, "route", "add", "224.0.0.0/4", "dev", "tap0")
	go m.forward(m.Host.Listen(t, "127.0.0.1:4200"))
	m.boot()
	// With a fresh list of names, snapd does not spend half a minute of each boot on calling the store.
	m.shell("mkdir -p /var/cache/snapd; touch /var/cache/snapd/names")
	return m
}

// forward puts the agent where the rig's helpers look for it.
func (m *machine) forward(listener net.Listener) {
	for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
		go func() {
			defer near.Close()
			far, err := m.dial(4200)
			if err != nil {
				return
			}
			go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
			_, _ = io.Copy(near, far)
		}()
	}
}

// dial gives a connection that ends with this boot, which no packet would announce.
func (m *machine) dial(port int) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	ended := m.running.Load()
	conn, err := m.Host.Dial(ctx, "tcp", fmt.Sprint(guest, ":", port))
	if err == nil && ended != nil {
		context.AfterFunc(*ended, func() { _ = conn.Close() })
	}
	return conn, err
}

func (m *machine) boot() {
	m.t.Helper()
	began := time.Now()
	running, end := context.WithCancel(context.Background())
	m.running.Store(&running)
	go func() {
		defer end()
		if conn, err := m.socket.Accept(); err == nil {
			m.disk.serve(conn)
		}
	}()
	m.qemu = rig.Start(m.owner, m.Host.Command("qemu-system-x86_64", "-accel", "tcg,tb-size=512", "-smp", "1", "-m", "768", "-nodefaults", "-display", "none", "-no-reboot",
		"-kernel", m.image+"/kernel", "-initrd", m.image+"/initrd.cpio", "-serial", "stdio",
		"-append", "console=ttyS0 loglevel=3 net.ifnames=0 lsm=apparmor log_buf_len=4M mitigations=off norandmaps init_on_alloc=0 cryptomgr.notests systemd.show_status=error panic=1",
		"-drive", "if=virtio,format=raw,cache=writeback,file=nbd+unix:///?socket="+m.socket.Addr().String(), "-device", "virtio-rng-pci",
		"-device", "qemu-xhci", "-drive", "if=none,id=stick,format=raw,snapshot=on,file="+m.image+"/stick", "-device", "usb-storage,drive=stick,removable=on",
		"-netdev", "tap,id=lan,ifname=tap0,script=no,downscript=no", "-device", "virtio-net-pci,netdev=lan,romfile="))
	m.eventually(func() error {
		if running.Err() != nil {
			m.t.Fatal("the machine ended while it booted")
		}
		_, err := m.try("true", nil)
		return err
	})
	m.owner.Cleanup(func() {
		if m.owner.Failed() && running.Err() == nil {
			journal, _ := m.try("snap changes; journalctl --boot --no-hostname --lines 300 | grep -v test-shell", nil)
			m.owner.Logf("the machine's journal:\n%s", journal)
		}
	})
	m.t.Logf("booted in %s", time.Since(began).Round(time.Second))
}

// cutPower gives the number of blocks that the disk has lost.
func (m *machine) cutPower(random *rand.Rand) int {
	m.qemu.Kill()
	m.awaitOff()
	return m.disk.cut(random)
}

func (m *machine) awaitOff() {
	m.t.Helper()
	m.eventually(func() error { return rig.Unless((*m.running.Load()).Err() != nil, "the machine still runs") })
	<-m.qemu.Exited()
}

func (m *machine) eventually(check func() error) {
	m.t.Helper()
	m.within(patience, check)
}

// within pauses longer than the rig does, since each check costs the guest much.
func (m *machine) within(limit time.Duration, check func() error) {
	m.t.Helper()
	rig.Eventually(m.t, limit, func() error {
		err := check()
		if err != nil {
			time.Sleep(time.Second)
		}
		return err
	})
}

func (m *machine) try(script string, input io.Reader) (string, error) {
	conn, err := m.dial(2222)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience))
	if _, err = fmt.Fprintln(conn, base64.StdEncoding.EncodeToString([]byte(script))); err == nil && input != nil {
		_, err = io.Copy(conn, input)
	}
	_ = conn.(*net.TCPConn).CloseWrite()
	out, _ := io.ReadAll(conn)
	text, succeeded := strings.CutSuffix(string(out), "status=0\n")
	return text, rig.Unless(succeeded, "%s gave %s (%v)", script, out, err)
}

// shell runs a script as root, which has to succeed.
func (m *machine) shell(script string) string {
	m.t.Helper()
	out, err := m.try(script, nil)
	rig.Must(m.t, err)
	return out
}

// copyIn gives the file's path in the machine.
func (m *machine) copyIn(file string) string {
	m.t.Helper()
	content, err := os.Open(file)
	rig.Must(m.t, err)
	defer content.Close()
	path := "/root/" + filepath.Base(file)
	_, err = m.try("cat >"+path, content)
	rig.Must(m.t, err)
	return path
}

func (m *machine) install(file string) {
	m.t.Helper()
	m.shell("snap install --dangerous " + m.copyIn(file))
}
