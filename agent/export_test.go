package agent

import (
	"net"

	"webdm/agent/internal/route"
)

// Rows lists the route table that config gives.
func Rows(config Config) (rows []route.Row) {
	for _, service := range newApp(config, new(net.TCPAddr)).routes() {
		rows = append(rows, service.Rows...)
	}
	return rows
}
