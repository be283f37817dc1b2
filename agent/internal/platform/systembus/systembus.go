// Package systembus calls the machine's daemons over D-Bus, and words their failures for the owner. It touches
// only the system bus.
package systembus

import (
	"context"
	"errors"
	"net/http"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/platform/route"
)

const callWait = 25 * time.Second

// Daemon is a service on the system bus.
type Daemon struct {
	// Name is for people, and Bus is its name on the bus.
	Name, Bus string
	// Methods is the interface of its main object.
	Methods string
	// Plug is what webdm needs connected to reach it from a snap.
	Plug string
	// Optional marks one that must not be started just because it is asked.
	Optional bool
}

// Conn is a connection for one piece of work. Work is rare, and so a bus that restarts needs no care.
type Conn struct {
	daemon Daemon
	bus    *dbus.Conn
}

// Connect opens a connection that lasts until Close, or the end of ctx.
func (d Daemon) Connect(ctx context.Context) (*Conn, error) {
	bus, err := dbus.ConnectSystemBus(dbus.WithContext(ctx))
	if err != nil {
		return nil, d.explain(err)
	}
	return &Conn{d, bus}, nil
}

// Close closes the connection.
func (c *Conn) Close() { _ = c.bus.Close() }

// Call makes one call to the daemon's main object.
func (d Daemon) Call(ctx context.Context, method string, result any, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, callWait)
	defer cancel()
	conn, err := d.Connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Call("", method, result, args...)
}

// Call calls a method of the object at path, or of the main one for an empty path. A method without a dot is one of
// Daemon.Methods. result is nil, a pointer, or a []any of pointers.
func (c *Conn) Call(path dbus.ObjectPath, method string, result any, args ...any) error {
	ctx, cancel := context.WithTimeout(c.bus.Context(), callWait)
	defer cancel()
	if path == "" {
		path = dbus.ObjectPath("/" + strings.ReplaceAll(c.daemon.Bus, ".", "/"))
	}
	if !strings.Contains(method, ".") {
		method = c.daemon.Methods + "." + method
	}
	var flags dbus.Flags
	if c.daemon.Optional {
		flags = dbus.FlagNoAutoStart
	}
	reply := c.bus.Object(c.daemon.Bus, path).CallWithContext(ctx, method, flags, args...)
	if reply.Err != nil || result == nil {
		return c.daemon.explain(reply.Err)
	}
	if several, is := result.([]any); is {
		return reply.Store(several...)
	}
	return reply.Store(result)
}

// Properties are those of one interface, or one group of settings.
type Properties = map[string]dbus.Variant

// Objects holds each interface of each of a daemon's objects.
type Objects map[dbus.ObjectPath]map[string]Properties

// Objects reads everything beneath the object manager at path.
func (c *Conn) Objects(path dbus.ObjectPath) (all Objects, err error) {
	return all, c.Call(path, "org.freedesktop.DBus.ObjectManager.GetManagedObjects", &all)
}

// Get gives a property, or the zero value if it is missing or of another type.
func Get[T any](properties Properties, name string) T {
	value, _ := properties[name].Value().(T)
	return value
}

// IsAbsent reports whether err says that the device does not run the daemon.
func IsAbsent(err error) bool {
	failure, ok := errors.AsType[*route.Error](err)
	return ok && failure.Kind == route.KindUnsupported
}

func (d Daemon) explain(err error) error {
	refusal, _ := errors.AsType[dbus.Error](err)
	kind := refusal.Name[strings.LastIndex(refusal.Name, ".")+1:]
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrNotExist), kind == "ServiceUnknown", kind == "NameHasNoOwner", kind == "UnitMasked":
		return route.Errorf(http.StatusNotImplemented, route.KindUnsupported, "this needs %s, which this device does not run", d.Name)
	case errors.Is(err, syscall.ECONNREFUSED):
		return route.Unavailable("D-Bus is not running, so %s cannot be reached: try again when it is back", d.Name)
	case kind == "AutomaticTimeSyncEnabled":
		return route.Conflict("%s cannot do it yet: %v", d.Name, err)
	// Since systemd 257 another program's lock holds against root too. The first versions of it had no name for that.
	case kind == "BlockedByInhibitorLock", kind == "AccessDenied" && strings.Contains(err.Error(), "inhibitor"):
		return route.Conflict(`another program holds off the shutdown: wait for it, or find it with "systemd-inhibit --list"`)
	case kind == "InvalidArgs", kind == "InvalidProperty":
		return route.BadRequest("%s refuses: %v", d.Name, err)
	case kind == "AccessDenied", kind == "InteractiveAuthorizationRequired", kind == "PermissionDenied", strings.HasPrefix(kind, "NotAuthorized"):
		return route.Unavailable(
			"%s refuses webdm (%.200v): run webdm as root or, if it is a snap, connect its %s plug", d.Name, err, d.Plug)
	}
	return route.Unavailable("%s cannot do it: %v", d.Name, err)
}
