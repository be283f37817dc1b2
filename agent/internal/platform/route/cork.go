package route

import (
	"context"
	"net"
	"net/http"
	"syscall"
)

type socketKey struct{}

type plainSocket struct {
	conn net.Conn
	raw  syscall.RawConn
}

// WithSocket lets Cork reach a plain TCP connection.
func WithSocket(ctx context.Context, conn net.Conn) context.Context {
	if plain, ok := conn.(syscall.Conn); ok {
		if raw, err := plain.SyscallConn(); err == nil {
			return context.WithValue(ctx, socketKey{}, &plainSocket{conn, raw})
		}
	}
	return ctx
}

// gather is cheaper than Cork for a body in memory, which has to be longer than ServerBuffer.
func gather(r *http.Request) {
	if socket, ok := r.Context().Value(socketKey{}).(*plainSocket); ok {
		if conn, can := socket.conn.(interface{ Gather() }); can {
			conn.Gather()
		}
	}
}

// Cork holds back packets that are not full, until it is called with false. Without it,
// the start of a large answer travels in a packet of its own.
func Cork(r *http.Request, on bool) {
	if socket, ok := r.Context().Value(socketKey{}).(*plainSocket); ok {
		value := 0
		if on {
			value = 1
		}
		_ = socket.raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_CORK, value) })
	}
}
