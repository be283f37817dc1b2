package ports

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"webdm/internal/await"
)

// What Probe can tell apart. TCP is anything else.
const (
	HTTP  = "http"
	HTTPS = "https"
	SSH   = "ssh"
	TCP   = "tcp"
)

const (
	probeWait = time.Second
	// statusWait is for a port that is known to serve pages, which a small device may be slow to make.
	statusWait = 5 * time.Second
	// relistenWait is for a server that closes its port between two clients.
	relistenWait = 100 * time.Millisecond
	// drainWait and drainBytes let a server finish its page, so that it logs no broken pipe.
	drainWait  = 100 * time.Millisecond
	drainBytes = 256 << 10
)

// Loopback is the address of a port that listens everywhere.
func Loopback(port int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(port))
}

// IsWeb reports whether a protocol has an HTTP status.
func IsWeb(protocol string) bool { return protocol == HTTP || protocol == HTTPS }

// Probe asks a port what it speaks. TLS goes first, since HTTPS servers answer plain requests too, with an error.
func Probe(ctx context.Context, address netip.AddrPort) string {
	opening, secure := greet(ctx, address, true, "/", probeWait)
	switch {
	case secure && strings.HasPrefix(opening, "HTTP"):
		return HTTPS
	case !strings.HasPrefix(opening, "HTTP") && !strings.HasPrefix(opening, "SSH-"):
		opening, _ = greet(ctx, address, false, "/", probeWait)
	}
	switch {
	case strings.HasPrefix(opening, "HTTP"):
		return HTTP
	case strings.HasPrefix(opening, "SSH-"):
		return SSH
	}
	return TCP
}

// Status gives the HTTP status of a GET of path, which has to be escaped, or 0 if there is no such answer.
func Status(ctx context.Context, address netip.AddrPort, protocol, path string) int {
	line, _ := greet(ctx, address, protocol == HTTPS, path, statusWait)
	if words := strings.Fields(line); len(words) > 1 && strings.HasPrefix(line, "HTTP/") {
		if status, _ := strconv.Atoi(words[1]); status >= 100 && status < 600 {
			return status
		}
	}
	return 0
}

// greet sends a request, and returns the start of the answer and whether it came over TLS.
func greet(ctx context.Context, address netip.AddrPort, overTLS bool, path string, limit time.Duration) (string, bool) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	plain, err := dial(ctx, address)
	if err != nil && await.Sleep(ctx, relistenWait) {
		plain, err = dial(ctx, address)
	}
	if err != nil {
		return "", false
	}
	defer plain.Close()
	context.AfterFunc(ctx, func() { _ = plain.Close() })
	conn := plain
	if overTLS {
		// Nothing is trusted or kept from this connection but the protocol's name and the status.
		conn = tls.Client(plain, &tls.Config{InsecureSkipVerify: true, ServerName: "localhost"})
	}
	// Many small servers answer HEAD with 501, and some refuse HTTP/1.0.
	_, err = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: localhost:%d\r\nUser-Agent: webdm\r\nConnection: close\r\n\r\n", path, address.Port())
	if notTLS, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return string(notTLS.RecordHeader[:4]), false
	}
	answer := bufio.NewReaderSize(io.LimitReader(conn, drainBytes), 512)
	opening, _ := answer.Peek(len("HTTP/1.1 200"))
	start := string(opening)
	if strings.HasPrefix(start, "HTTP") {
		_ = conn.SetReadDeadline(time.Now().Add(drainWait))
		_, _ = io.Copy(io.Discard, answer)
	}
	return start, overTLS
}

func dial(ctx context.Context, address netip.AddrPort) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address.String())
	if err != nil && address.Addr() == netip.IPv6Loopback() {
		// With IPv6 switched off, a wildcard socket of that family still takes IPv4.
		return dial(ctx, Loopback(int(address.Port())))
	}
	return conn, err
}
