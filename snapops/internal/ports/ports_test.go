package ports

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"slices"
	"testing"
)

func listen(t *testing.T, address string) (net.Listener, netip.AddrPort) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener, netip.MustParseAddrPort(listener.Addr().String())
}

func TestListenersLeavesOutLoopbackAndOtherProcesses(t *testing.T) {
	_, open := listen(t, ":0")
	listen(t, "127.0.0.1:0")
	found := Listeners([]int{os.Getpid()})
	if len(found) != 1 || found[0].Port() != open.Port() || !found[0].Addr().IsLoopback() {
		t.Errorf("found %v, want only port %d, by way of loopback", found, open.Port())
	}
	if slices.Contains(Listeners([]int{os.Getppid()}), found[0]) {
		t.Error("the port was put down to another process")
	}
}

func TestProbeTellsProtocolsApart(t *testing.T) {
	banner := func(text string) string {
		listener, address := listen(t, "127.0.0.1:0")
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				_, _ = io.WriteString(conn, text)
				_, _ = io.Copy(io.Discard, conn)
				_ = conn.Close()
			}
		}()
		return address.String()
	}
	plain, secure := httptest.NewServer(http.NotFoundHandler()), httptest.NewTLSServer(http.NotFoundHandler())
	defer plain.Close()
	defer secure.Close()
	for address, want := range map[string]string{
		plain.Listener.Addr().String():  HTTP,
		secure.Listener.Addr().String(): HTTPS,
		banner("SSH-2.0-example\r\n"):   SSH,
		banner("220 mail is ready\r\n"): TCP,
	} {
		if got := Probe(t.Context(), netip.MustParseAddrPort(address)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
