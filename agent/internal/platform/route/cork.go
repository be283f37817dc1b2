package route

import (
	"context"
	"net"
	"net/http"
	"syscall"
)

type socketKey struct{}

// WithSocket lets Cork reach a plain TCP connection.
func WithSocket(ctx context.Context, conn net.Conn) context.Context {
	if plain, ok := conn.(syscall.Conn); ok {
		if socket, err := plain.SyscallConn(); err == nil {
			return context.WithValue(ctx, socketKey{}, socket)
		}
	}
	return ctx
}

// Cork holds back packets that are not full, until it is called with false. Without it,
// the start of a large answer travels in a packet of its own.
func Cork(r *http.Request, on bool) {
	if socket, ok := r.Context().Value(socketKey{}).(syscall.RawConn); ok {
		value := 0
		if on {
			value = 1
		}
		_ = socket.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_CORK, value) })
	}
}
