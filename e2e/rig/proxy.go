//go:build e2e

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Proxy is Debian's tinyproxy, as a device's only way to the servers on Outside's loopback.
type Proxy struct {
	*Process
	Device, Outside *Host
	// URL holds the login, with an escape in its password.
	URL string
}

// StartProxy gives those names to Outside's loopback, for the proxy alone. The device can look up none.
func StartProxy(t testing.TB, names ...string) *Proxy {
	t.Helper()
	Need(t, "tinyproxy", "tinyproxy-bin")
	p, lan, dir := &Proxy{Device: NewHost(t), Outside: NewHost(t), URL: "http://till:open%2Dsesame@192.0.2.1:3128"}, NewLAN(t), t.TempDir()
	lan.Join(t, p.Outside, "192.0.2.1/24")
	lan.Join(t, p.Device, "192.0.2.2/24")
	Must(t, os.WriteFile(filepath.Join(dir, "hosts"), []byte("127.0.0.1 localhost "+strings.Join(names, " ")+"\n"), 0o644))
	Must(t, os.WriteFile(filepath.Join(dir, "config"), []byte("Port 3128\nListen 192.0.2.1\nBasicAuth till open-sesame\nLogLevel Info\nTimeout 600\n"), 0o644))
	p.Process = Start(t, p.Outside.Command("unshare", "--mount", "sh", "-ec", `mount --bind "$0/hosts" /etc/hosts; exec tinyproxy -d -c "$0/config"`, dir))
	p.Await(t, "Accepting connections")
	return p
}

// Unpacked gives a program of a Debian package without installing that, which would start it as a server on this machine.
func Unpacked(t testing.TB, debianPackage, program string) string {
	t.Helper()
	dir := Path(".cache", "debian", debianPackage)
	Exclusively(t, "apt", func() {
		if _, err := os.Stat(filepath.Join(dir, program)); err != nil {
			const script = `cd "$2"; apt-get -q download "$0" || { apt-get -q update; apt-get -q download "$0"; }; dpkg -x ./*.deb tree; mkdir -p "${1%/*}"; mv tree "$1"`
			Output(t, exec.Command("sh", "-ec", script, debianPackage, dir, t.TempDir()))
		}
	})
	return filepath.Join(dir, program)
}

// Certificate makes a self-signed one for a name, and gives its file and its key's.
func Certificate(t testing.TB, name string) (certificate, key string) {
	t.Helper()
	Need(t, "openssl", "openssl")
	dir := t.TempDir()
	certificate, key = filepath.Join(dir, "certificate.pem"), filepath.Join(dir, "key.pem")
	Output(t, exec.Command("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
		"-subj", "/CN="+name, "-addext", "subjectAltName=IP:127.0.0.1,DNS:"+name, "-out", certificate, "-keyout", key))
	return certificate, key
}
