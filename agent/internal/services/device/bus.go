package device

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

const busWait = 10 * time.Second

// daemon is one of systemd's services on the system bus.
type daemon struct {
	name, bus, methods string
	// plug is what webdm needs connected to reach it from a snap.
	plug string
}

var (
	logind    = daemon{"logind", "org.freedesktop.login1", "org.freedesktop.login1.Manager", "shutdown"}
	hostnamed = daemon{"hostnamed", "org.freedesktop.hostname1", "org.freedesktop.hostname1", "hostname-control"}
	timedated = daemon{"timedated", "org.freedesktop.timedate1", "org.freedesktop.timedate1", "timezone-control and timeserver-control"}
)

// call connects afresh each time. Calls are rare, and so a bus that restarts needs no care.
func (d daemon) call(ctx context.Context, method string, result any, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, busWait)
	defer cancel()
	conn, err := dbus.ConnectSystemBus(dbus.WithContext(ctx))
	if err != nil {
		return d.explain(err)
	}
	defer conn.Close()
	if !strings.Contains(method, ".") {
		method = d.methods + "." + method
	}
	reply := conn.Object(d.bus, dbus.ObjectPath("/"+strings.ReplaceAll(d.bus, ".", "/"))).CallWithContext(ctx, method, 0, args...)
	if reply.Err != nil || result == nil {
		return d.explain(reply.Err)
	}
	return reply.Store(result)
}

func (d daemon) explain(err error) error {
	const prefix = "org.freedesktop.DBus.Error."
	refusal, _ := errors.AsType[dbus.Error](err)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrNotExist), refusal.Name == prefix+"ServiceUnknown":
		return route.Errorf(http.StatusNotImplemented, route.KindUnsupported, "this needs systemd's %s, which this device does not run", d.name)
	case errors.Is(err, syscall.ECONNREFUSED):
		return route.Unavailable("D-Bus is not running, so %s cannot be reached: try again when it is back", d.name)
	case refusal.Name == prefix+"InvalidArgs":
		return route.BadRequest("%s refuses: %v", d.name, err)
	case refusal.Name == prefix+"AccessDenied", refusal.Name == prefix+"InteractiveAuthorizationRequired":
		return route.Unavailable(
			"%s refuses webdm: run webdm as root or, if it is a snap, connect its %s plug", d.name, d.plug)
	}
	return route.Unavailable("%s cannot do it: %v", d.name, err)
}
