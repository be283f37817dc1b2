package ports

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"time"
)

// What Probe can tell apart. TCP is anything else.
const (
	HTTP  = "http"
	HTTPS = "https"
	SSH   = "ssh"
	TCP   = "tcp"
)

const probeWait = time.Second

// Probe asks a port what it speaks. TLS goes first, since HTTPS servers answer plain requests too, with an error.
func Probe(ctx context.Context, address netip.AddrPort) string {
	opening, secure := greet(ctx, address, true)
	switch {
	case secure && opening == "HTTP":
		return HTTPS
	case opening != "HTTP" && opening != "SSH-":
		opening, _ = greet(ctx, address, false)
	}
	switch opening {
	case "HTTP":
		return HTTP
	case "SSH-":
		return SSH
	}
	return TCP
}

// greet sends a request, and returns the first four bytes of the answer and whether they came over TLS.
func greet(ctx context.Context, address netip.AddrPort, overTLS bool) (string, bool) {
	ctx, cancel := context.WithTimeout(ctx, probeWait)
	defer cancel()
	plain, err := new(net.Dialer).DialContext(ctx, "tcp", address.String())
	if err != nil && address.Addr() == netip.IPv6Loopback() {
		// With IPv6 switched off, a wildcard socket of that family still takes IPv4.
		return greet(ctx, netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), address.Port()), overTLS)
	}
	if err != nil {
		return "", false
	}
	defer plain.Close()
	context.AfterFunc(ctx, func() { _ = plain.Close() })
	conn := plain
	if overTLS {
		// Nothing is trusted or kept from this connection but the protocol's name.
		conn = tls.Client(plain, &tls.Config{InsecureSkipVerify: true, ServerName: "localhost"})
	}
	_, err = io.WriteString(conn, "HEAD / HTTP/1.0\r\nHost: localhost\r\nUser-Agent: webdm\r\n\r\n")
	if notTLS, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return string(notTLS.RecordHeader[:4]), false
	}
	var opening [4]byte
	read, _ := io.ReadFull(conn, opening[:])
	return string(opening[:read]), overTLS
}
