package systemd

import (
	"context"
	"strings"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"

	"webdm/internal/await"
	"webdm/internal/confined"
)

const (
	pollInterval = time.Second
	// pollsPerRefusal spaces the attempts to subscribe, since each refusal is logged.
	pollsPerRefusal = 300
)

// Watch calls notify with the name of each unit that starts with prefix and may
// have changed state, until ctx ends. Where systemd refuses a subscription it
// polls, and after losing the bus it reconnects and reports what it missed.
func (c *Client) Watch(ctx context.Context, prefix string, notify func(unit string)) {
	w := watch{client: c, prefix: prefix, notify: notify}
	for {
		if conn, err := connect(ctx); err == nil {
			release := context.AfterFunc(ctx, conn.close)
			w.follow(conn)
			release()
			conn.close()
		}
		if !await.Sleep(ctx, pollInterval) {
			return
		}
	}
}

type watch struct {
	client *Client
	prefix string
	notify func(unit string)
	// states holds the last known state of each unit that is not plainly stopped.
	states map[string]string
}

// follow returns when the connection is of no more use.
func (w *watch) follow(conn *connection) {
	if confined.Is() {
		if !w.followRuns(conn) {
			w.poll(conn)
		}
		return
	}
	updates, overflow := make(chan *sd.PropertiesUpdate, 256), make(chan error, 256)
	conn.SetPropertiesSubscriber(updates, overflow)
	if err := conn.Subscribe(); err != nil {
		if isBusError(err, "org.freedesktop.DBus.Error.AccessDenied") {
			w.poll(conn)
		}
		return
	}
	for err := w.compare(conn, true); err == nil; {
		select {
		case <-conn.alive.Done():
			return
		case <-overflow: //nolint:errcheck // It only says that updates were lost.
			err = w.compare(conn, true)
		case update := <-updates:
			if sub, ok := update.Changed["SubState"].Value().(string); ok && strings.HasPrefix(update.UnitName, w.prefix) {
				w.record(update.UnitName, sub)
			}
		}
	}
}

func (w *watch) poll(conn *connection) {
	for i := range pollsPerRefusal {
		if w.compare(conn, i == 0) != nil || !await.Sleep(conn.alive, pollInterval) {
			return
		}
	}
}

// record ignores repeats: reading an unloaded unit makes systemd announce it.
func (w *watch) record(unit, sub string) {
	previous := w.states[unit]
	// On its way to a restart a unit passes through "failed" or "dead", which systemd 254 has renamed.
	if sub == "auto-restart" && previous != sub {
		w.client.restartedClean.Store(unit, previous == "" || previous == "dead-before-auto-restart")
	}
	if sub == "dead" {
		delete(w.states, unit)
	} else {
		w.states[unit] = sub
	}
	if w.states[unit] != previous {
		w.notify(unit)
	}
}

// compare reads all units. After a gap it reports even those that look the same.
func (w *watch) compare(conn *connection, afterGap bool) error {
	ctx, cancel := context.WithTimeout(conn.alive, callTimeout)
	defer cancel()
	units, err := conn.ListUnitsContext(ctx)
	if err != nil {
		return err
	}
	previous := w.states
	w.states = map[string]string{}
	for _, unit := range units {
		if strings.HasPrefix(unit.Name, w.prefix) && unit.SubState != "dead" {
			if w.states[unit.Name] = unit.SubState; afterGap || previous[unit.Name] != unit.SubState {
				w.notify(unit.Name)
			}
			delete(previous, unit.Name)
		}
	}
	for unit := range previous {
		w.notify(unit)
	}
	return nil
}
