// Package listen accepts the agent's connections: HTTP and HTTPS on one port, within limits, and the control
// socket. On disk it touches only that socket and the self-signed certificate.
package listen

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"

	"golang.org/x/sys/unix"
)

const (
	maxConnections = 1500
	// maxPerAddress does not apply to loopback or to a trusted proxy, which speak for many.
	maxPerAddress = 128
	// firstByteWait is how long a new connection may stay silent.
	firstByteWait = 10 * time.Second
	// readerStall is how long a peer may leave our data unread or unacknowledged.
	readerStall = time.Minute

	tlsHandshakeByte = 0x16
	refusal          = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\nContent-Type: application/json\r\n\r\n" +
		`{"kind":"rate-limited","message":"too many connections are open: close some and try again"}` + "\n"
)

// Dual hands out plain and TLS connections from one port, told apart by their first byte.
func Dual(port *net.TCPListener, config *tls.Config, isProxy func(netip.Addr) bool) net.Listener {
	listener := &dual{TCPListener: port, config: config, isProxy: isProxy, sorted: make(chan net.Conn), closed: make(chan struct{}), open: map[netip.Addr]int{}}
	go listener.acceptAll()
	return listener
}

type dual struct {
	*net.TCPListener
	config  *tls.Config
	isProxy func(netip.Addr) bool
	sorted  chan net.Conn
	closed  chan struct{}

	mu    sync.Mutex
	open  map[netip.Addr]int
	total int
}

func (l *dual) Accept() (net.Conn, error) {
	select {
	case conn := <-l.sorted:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *dual) acceptAll() {
	defer close(l.closed)
	for {
		tcp, err := l.AcceptTCP()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // Out of descriptors, most likely, which passes.
			time.Sleep(50 * time.Millisecond)
		default:
			l.admit(tcp)
		}
	}
}

func (l *dual) admit(tcp *net.TCPConn) {
	peer := tcp.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	l.mu.Lock()
	full := l.total >= maxConnections || l.open[peer] >= maxPerAddress && !peer.IsLoopback() && !l.isProxy(peer)
	if !full {
		l.total++
		l.open[peer]++
	}
	l.mu.Unlock()
	if full {
		_, _ = io.WriteString(tcp, refusal) // A new socket's buffer is empty, so this cannot block.
		_ = tcp.Close()
		return
	}
	go l.sort(&counted{TCPConn: tcp, release: sync.OnceFunc(func() { l.release(peer) })})
}

func (l *dual) release(peer netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total--
	if l.open[peer]--; l.open[peer] == 0 {
		delete(l.open, peer)
	}
}

func (l *dual) sort(plain *counted) {
	first, err := peek(plain.TCPConn)
	if err != nil {
		_ = plain.Close()
		return
	}
	var conn net.Conn = plain
	if first == tlsHandshakeByte {
		conn = tls.Server(plain, l.config)
	}
	select {
	case l.sorted <- conn:
	case <-l.closed:
		_ = plain.Close()
	}
}

// peek leaves the byte in the socket, so that the connection needs no buffer
// in front of it and files can still go out by sendfile.
func peek(tcp *net.TCPConn) (byte, error) {
	raw, err := tcp.SyscallConn()
	if err != nil {
		return 0, err
	}
	_ = raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(readerStall.Milliseconds()))
	})
	_ = tcp.SetReadDeadline(time.Now().Add(firstByteWait))
	var first [1]byte
	err = raw.Read(func(fd uintptr) bool {
		// An end of stream or an error leaves a zero, and the HTTP server then meets it itself.
		_, _, err := unix.Recvfrom(int(fd), first[:], unix.MSG_PEEK)
		return !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR)
	})
	return first[0], errors.Join(err, tcp.SetReadDeadline(time.Time{}))
}

type counted struct {
	*net.TCPConn
	release func()
	// These belong to the one goroutine that writes an answer.
	gathering bool
	held      *[route.ServerBuffer]byte
}

func (c *counted) Close() error {
	c.release()
	return c.TCPConn.Close()
}
