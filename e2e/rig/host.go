//go:build e2e

package rig

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

// Host is a network namespace with loopback up and no route out.
type Host struct {
	// Name is the namespace's name, under /run/netns.
	Name  string
	links atomic.Int32
}

var hostCount atomic.Int32

// NewHost makes a namespace that lasts as long as the test.
func NewHost(t testing.TB) *Host {
	t.Helper()
	Need(t, "ip", "iproute2")
	host := &Host{Name: fmt.Sprintf("webdm-%d-%d", os.Getpid(), hostCount.Add(1))}
	Output(t, exec.Command("ip", "netns", "add", host.Name))
	t.Cleanup(func() { Output(t, exec.Command("ip", "netns", "delete", host.Name)) })
	host.IP(t, "link", "set", "lo", "up")
	return host
}

// IP runs the ip command on the host.
func (h *Host) IP(t testing.TB, args ...string) string {
	t.Helper()
	return Output(t, exec.Command("ip", append([]string{"-n", h.Name}, args...)...))
}

// Command prepares a program to run on the host. Its process ID is the program's own.
func (h *Host) Command(program string, args ...string) *exec.Cmd {
	return exec.Command("nsenter", append([]string{"--net=/run/netns/" + h.Name, "--", program}, args...)...)
}

// Inside runs open on a thread of the host, so that the sockets it makes belong there.
func (h *Host) Inside(open func() error) error {
	result := make(chan error)
	go func() {
		// Never unlocked: the thread ends with the goroutine instead of being reused.
		runtime.LockOSThread()
		result <- h.enter(open)
	}()
	return <-result
}

func (h *Host) enter(open func() error) error {
	namespace, err := os.Open("/run/netns/" + h.Name)
	if err != nil {
		return err
	}
	defer namespace.Close()
	if err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err != nil {
		return err
	}
	return open()
}

// Dial connects from the host to a numeric address.
func (h *Host) Dial(ctx context.Context, network, address string) (conn net.Conn, err error) {
	err = h.Inside(func() error {
		conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return err
	})
	return conn, err
}

// Listen opens a TCP port on the host until the test ends.
func (h *Host) Listen(t testing.TB, address string) (listener net.Listener) {
	t.Helper()
	Must(t, h.Inside(func() (err error) {
		listener, err = net.Listen("tcp", address)
		return err
	}))
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// HTTP is a client on the host that keeps no connection open.
func (h *Host) HTTP() *http.Client {
	return &http.Client{Transport: &http.Transport{DialContext: h.Dial, DisableKeepAlives: true}}
}

// LAN is a bridge, in a namespace of its own, that floods multicast.
type LAN struct {
	// Switch holds the bridge, named br0.
	Switch *Host
}

// NewLAN makes a network that lasts as long as the test.
func NewLAN(t testing.TB) *LAN {
	t.Helper()
	lan := &LAN{Switch: NewHost(t)}
	lan.Switch.IP(t, "link", "add", "br0", "up", "type", "bridge", "mcast_snooping", "0")
	return lan
}

// Join plugs host in with addresses such as "192.0.2.1/24", and returns the
// new link's name: eth0, then eth1.
func (l *LAN) Join(t testing.TB, host *Host, addresses ...string) string {
	t.Helper()
	link := fmt.Sprintf("eth%d", host.links.Add(1)-1)
	port := fmt.Sprintf("port%d", l.Switch.links.Add(1))
	l.Switch.IP(t, "link", "add", port, "type", "veth", "peer", "name", link, "netns", host.Name)
	l.Switch.IP(t, "link", "set", port, "master", "br0", "up")
	for _, address := range addresses {
		host.IP(t, "address", "add", address, "dev", link)
	}
	host.IP(t, "link", "set", link, "up")
	host.IP(t, "route", "append", "224.0.0.0/4", "dev", link)
	return link
}
