// Package systemd reads and drives systemd's services over D-Bus, and reads their logs.
package systemd

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/dbus"
	"github.com/godbus/dbus/v5"

	"webdm/internal/confined"
)

// callTimeout bounds connecting and reading. Jobs take as long as their unit allows.
const callTimeout = 10 * time.Second

// Booted reports whether systemd manages this machine.
func Booted() bool {
	_, err := os.Stat("/run/systemd/system")
	return err == nil
}

// Client connects when it is first used, and again after the bus has gone
// away. The zero value is ready, and is safe for concurrent use.
type Client struct {
	mu      sync.Mutex
	current *connection
	// restartedClean has the units whose last automatic restart followed a good end. Watch
	// keeps it, since systemd forgets how a run ended as soon as the next one begins.
	restartedClean sync.Map
}

// New gives a client that has not connected yet.
func New() *Client { return &Client{} }

// Close drops the connection. Watch has its own, which ends with its context.
func (c *Client) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current != nil {
		c.current.close()
		c.current = nil
	}
	return nil
}

type connection struct {
	*sd.Conn
	// alive ends when the connection does.
	alive context.Context
	close context.CancelFunc
}

func (c *Client) connection(ctx context.Context) (conn *connection, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == nil || c.current.alive.Err() != nil {
		c.current, err = connect(ctx)
	}
	return c.current, err
}

func connect(ctx context.Context) (*connection, error) {
	conn, err := connectBy(ctx, dbus.ConnectSystemBus)
	if err != nil && os.Geteuid() == 0 && !confined.Is() {
		// Small images have systemd without a bus.
		conn, _ = connectBy(ctx, dialDirectly)
	}
	if conn == nil {
		return nil, fmt.Errorf("cannot reach systemd over D-Bus: %w", err)
	}
	return conn, nil
}

func connectBy(ctx context.Context, dial func(...dbus.ConnOption) (*dbus.Conn, error)) (*connection, error) {
	alive, closeAll := context.WithCancel(context.Background())
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, closeAll)()
	conn, err := sd.NewConnection(func() (*dbus.Conn, error) {
		bus, err := dial(dbus.WithContext(alive))
		if err == nil {
			context.AfterFunc(bus.Context(), closeAll)
		}
		return bus, err
	})
	if err != nil {
		closeAll()
		return nil, err
	}
	return &connection{conn, alive, closeAll}, nil
}

func dialDirectly(options ...dbus.ConnOption) (*dbus.Conn, error) {
	bus, err := dbus.Dial("unix:path=/run/systemd/private", options...)
	if err != nil {
		return nil, err
	}
	return bus, bus.Auth([]dbus.Auth{dbus.AuthExternal(strconv.Itoa(os.Geteuid()))})
}

func isBusError(err error, name string) bool {
	busError, ok := errors.AsType[dbus.Error](err)
	return ok && busError.Name == name
}

// Reload makes systemd read its unit files again.
func (c *Client) Reload(ctx context.Context) error {
	conn, err := c.connection(ctx)
	if err == nil {
		err = conn.ReloadContext(ctx)
	}
	if err != nil {
		return fmt.Errorf("cannot reload systemd: %w", err)
	}
	return nil
}

// Start starts a unit as its file now describes it, even one that systemd has
// given up on, and waits for the outcome.
func (c *Client) Start(ctx context.Context, unit string) error {
	conn, err := c.connection(ctx)
	if err != nil {
		return err
	}
	properties, err := conn.GetUnitPropertiesContext(ctx, unit)
	if err == nil && properties["NeedDaemonReload"] == true {
		err = conn.ReloadContext(ctx)
	}
	if err == nil && properties["ActiveState"] == "failed" {
		err = conn.ResetFailedUnitContext(ctx, unit)
	}
	if err == nil {
		err = conn.await(ctx, unit, conn.StartUnitContext)
	}
	if err != nil {
		return fmt.Errorf("cannot start %s: %w", unit, err)
	}
	return nil
}

// ResetFailed clears a unit's failure and its count of starts. No plug allows the snap that.
func (c *Client) ResetFailed(ctx context.Context, unit string) error {
	if confined.Is() {
		return errors.ErrUnsupported
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	conn, err := c.connection(ctx)
	if err == nil {
		err = conn.ResetFailedUnitContext(ctx, unit)
	}
	if err != nil && !isBusError(err, "org.freedesktop.systemd1.NoSuchUnit") {
		return fmt.Errorf("cannot reset %s: %w", unit, err)
	}
	return nil
}

// Units names the loaded units that start with prefix.
func (c *Client) Units(ctx context.Context, prefix string) (names []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	conn, err := c.connection(ctx)
	if err != nil {
		return nil, err
	}
	units, err := conn.ListUnitsContext(ctx)
	for _, unit := range units {
		if strings.HasPrefix(unit.Name, prefix) {
			names = append(names, unit.Name)
		}
	}
	return names, err
}

// Stop stops a unit, if there is one, and clears its failure and its count of starts.
func (c *Client) Stop(ctx context.Context, unit string) error {
	conn, err := c.connection(ctx)
	if err != nil {
		return err
	}
	if err = conn.await(ctx, unit, conn.StopUnitContext); err == nil {
		err = conn.ResetFailedUnitContext(ctx, unit)
	}
	if err != nil && !isBusError(err, "org.freedesktop.systemd1.NoSuchUnit") {
		return fmt.Errorf("cannot stop %s: %w", unit, err)
	}
	return nil
}

func (conn *connection) await(ctx context.Context, unit string, enqueue func(context.Context, string, string, chan<- string) (int, error)) error {
	outcome := make(chan string, 1)
	if _, err := enqueue(ctx, unit, "replace", outcome); err != nil {
		return err
	}
	select {
	case result := <-outcome:
		if result != "done" {
			return fmt.Errorf("systemd reports %q", result)
		}
		return nil
	case <-conn.alive.Done():
		return errors.New("the connection to systemd was lost")
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
