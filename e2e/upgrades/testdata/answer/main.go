// Command answer serves the socket that systemd hands it, with the HTTP status that it is given.
package main

import (
	"fmt"
	"os"
	"syscall"
)

func main() {
	const handed = 3
	for {
		client, _, err := syscall.Accept(handed)
		if err != nil {
			continue
		}
		conn := os.NewFile(uintptr(client), "client")
		_, _ = conn.Read(make([]byte, 4096))
		_, _ = fmt.Fprintf(conn, "HTTP/1.0 %s Status\r\n\r\nversion=%s\n", os.Args[1], os.Getenv("SNAP_VERSION"))
		_ = conn.Close()
	}
}
