package agent

import (
	"net"
	"testing"
	"time"

	"webdm/agent/internal/platform/route"
)

// Rows lists the route table that config gives.
func Rows(config Config) (rows []route.Row) {
	for _, service := range newApp(config, new(net.TCPAddr)).routes() {
		rows = append(rows, service.Rows...)
	}
	return rows
}

// CheckAlive runs the watchdog's check against an address.
func CheckAlive(t *testing.T, address net.Addr) error {
	return (&app{address: address.(*net.TCPAddr)}).checkAlive(t.Context(), 50*time.Millisecond)
}
