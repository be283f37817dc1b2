package agent

import (
	"fmt"
	"net"
	"testing"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

// Rows lists the route table that config gives.
func Rows(config Config) (rows []route.Row) {
	for _, service := range newApp(config, config.identityState(), new(net.TCPAddr)).routes() {
		rows = append(rows, service.Rows...)
	}
	return rows
}

// CheckAlive runs the watchdog's check against an address.
func CheckAlive(t *testing.T, address net.Addr) error {
	return (&app{address: address.(*net.TCPAddr)}).checkAlive(t.Context(), 50*time.Millisecond)
}

// SettingNames lists every setting.
func SettingNames() []string { return new(Config).fields().Names() }

// Values gives every setting as text, by name.
func (c Config) Values() map[string]string {
	values := map[string]string{}
	for name, value := range c.fields() {
		values[name] = fmt.Sprint(value)
	}
	return values
}

// SetMachineRoot has the hardware read from beneath root.
func (c *Config) SetMachineRoot(root string) { c.machineRoot = root }

// AddService lengthens the list of services by one.
func (c *Config) AddService(definition service.Definition) { c.added = append(c.added, definition) }

// Load is LoadConfig, laid over c.
func (c *Config) Load(file string, environ []string) error { return c.load(file, environ) }

// SetClock has the services act by another time.
func (c *Config) SetClock(clock service.Clock) { c.clock = clock }
