// Package systemdtest stands in for systemd on the system bus, for tests that have no root.
// It listens on a socket of the test's own. The tests in e2e use the real one.
package systemdtest

import (
	"bufio"
	"encoding/binary"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"
)

const unitPaths = "/org/freedesktop/systemd1/unit/"

// Properties are a unit's, in their D-Bus types.
type Properties = map[string]any

// Bus is safe for concurrent use.
type Bus struct {
	mu      sync.Mutex
	units   map[string]Properties
	refused map[string]bool
	calls   []string
	clients []net.Conn
}

// Start makes the system bus of this process a new Bus, until the test ends.
func Start(t *testing.T) *Bus {
	// A socket's path has to be short.
	dir, err := os.MkdirTemp("", "bus")
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("unix", filepath.Join(dir, "s"))
	if err != nil {
		t.Fatal(err)
	}
	b := &Bus{units: map[string]Properties{}, refused: map[string]bool{}}
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path="+listener.Addr().String())
	t.Cleanup(func() {
		_, _ = listener.Close(), os.RemoveAll(dir)
		b.Drop()
	})
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go b.serve(conn)
		}
	}()
	return b
}

// Set replaces a unit, and announces it. Its property "JobResult" is how its jobs end.
func (b *Bus) Set(unit string, properties Properties) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.units[unit] = properties
	b.signal(unitPaths+sd.PathBusEscape(unit), "org.freedesktop.DBus.Properties", "PropertiesChanged",
		"org.freedesktop.systemd1.Unit", variants(properties), []string{})
}

// Refuse denies a method, as confinement does.
func (b *Bus) Refuse(method string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.refused[method] = true
}

// Calls lists those that change something, as "Method unit".
func (b *Bus) Calls() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.calls)
}

// Drop ends every connection, as a restart of the bus does.
func (b *Bus) Drop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, client := range b.clients {
		_ = client.Close()
	}
	b.clients = nil
}

func (b *Bus) serve(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReader(conn)
	for line, err := in.ReadString('\n'); !strings.HasPrefix(line, "BEGIN"); line, err = in.ReadString('\n') {
		reply := "ERROR"
		if strings.Contains(line, "EXTERNAL") {
			reply = "OK " + strings.Repeat("0", 32)
		} else if strings.Contains(line, "AUTH") {
			reply = "REJECTED EXTERNAL"
		}
		if _, failed := conn.Write([]byte(reply + "\r\n")); err != nil || failed != nil {
			return
		}
	}
	for call, err := dbus.DecodeMessage(in); err == nil; call, err = dbus.DecodeMessage(in) {
		b.answer(conn, call)
	}
}

func (b *Bus) answer(conn net.Conn, call *dbus.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	method, _ := call.Headers[dbus.FieldMember].Value().(string)
	headers := map[dbus.HeaderField]dbus.Variant{dbus.FieldReplySerial: dbus.MakeVariant(call.Serial())}
	reply := func(body ...any) { b.send(conn, dbus.TypeMethodReply, headers, body) }
	refuse := func(name string) {
		headers[dbus.FieldErrorName] = dbus.MakeVariant(name)
		b.send(conn, dbus.TypeError, headers, []any{name})
	}
	switch {
	case b.refused[method]:
		refuse("org.freedesktop.DBus.Error.AccessDenied")
	case method == "Hello":
		reply(":1.1")
	case method == "AddMatch":
		if !slices.Contains(b.clients, conn) {
			b.clients = append(b.clients, conn)
		}
		reply()
	case method == "GetAll":
		found := Properties{"ActiveState": "inactive", "SubState": "dead"}
		for unit, properties := range b.units {
			if call.Headers[dbus.FieldPath].Value() == dbus.ObjectPath(unitPaths+sd.PathBusEscape(unit)) {
				found = properties
			}
		}
		reply(variants(found))
	case method == "ListUnits":
		reply(b.list())
	case strings.HasSuffix(method, "Unit"):
		unit, _ := call.Body[0].(string)
		b.calls = append(b.calls, method+" "+unit)
		job := dbus.ObjectPath("/org/freedesktop/systemd1/job/1")
		switch result, given := b.units[unit]["JobResult"]; {
		case b.units[unit] == nil:
			refuse("org.freedesktop.systemd1.NoSuchUnit")
		case method == "ResetFailedUnit":
			reply()
		default:
			if reply(job); !given {
				result = "done"
			}
			b.signal("/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager", "JobRemoved", uint32(1), job, unit, result)
		}
	case method == "Reload":
		b.calls = append(b.calls, method)
		reply()
	default:
		reply()
	}
}

func (b *Bus) list() []sd.UnitStatus {
	units := []sd.UnitStatus{}
	for _, name := range slices.Sorted(maps.Keys(b.units)) {
		sub, _ := b.units[name]["SubState"].(string)
		units = append(units, sd.UnitStatus{Name: name, SubState: sub, Path: "/", JobPath: "/"})
	}
	return units
}

func variants(properties Properties) map[string]dbus.Variant {
	wrapped := map[string]dbus.Variant{}
	for name, value := range properties {
		wrapped[name] = dbus.MakeVariant(value)
	}
	return wrapped
}

func (b *Bus) signal(path, iface, member string, body ...any) {
	for _, client := range b.clients {
		b.send(client, dbus.TypeSignal, map[dbus.HeaderField]dbus.Variant{
			dbus.FieldPath: dbus.MakeVariant(dbus.ObjectPath(path)), dbus.FieldInterface: dbus.MakeVariant(iface), dbus.FieldMember: dbus.MakeVariant(member),
		}, body)
	}
}

func (b *Bus) send(conn net.Conn, kind dbus.Type, headers map[dbus.HeaderField]dbus.Variant, body []any) {
	if len(body) > 0 {
		headers[dbus.FieldSignature] = dbus.MakeVariant(dbus.SignatureOf(body...))
	}
	_ = (&dbus.Message{Type: kind, Headers: headers, Body: body}).EncodeTo(conn, binary.LittleEndian) // The client may have gone.
}
