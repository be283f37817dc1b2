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

func TestListenersMarksLoopbackAndLeavesOutOtherProcesses(t *testing.T) {
	_, open := listen(t, ":0")
	_, local := listen(t, "127.0.0.1:0")
	all, seen := Listeners([]int{os.Getpid()})
	found := slices.DeleteFunc(slices.Clone(all), func(l Listener) bool { return l.Local })
	if !seen || len(found) != 1 || found[0].Port() != open.Port() || !found[0].Addr().IsLoopback() {
		t.Fatalf("found %v, want only port %d, by way of loopback", found, open.Port())
	}
	if !slices.Contains(all, Listener{local, true}) {
		t.Errorf("found %v, want %v among them as local", all, local)
	}
	if others, _ := Listeners([]int{os.Getppid()}); slices.Contains(others, found[0]) {
		t.Error("the port was put down to another process")
	}
}

func TestStatusIsThatOfAGet(t *testing.T) {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || r.URL.RequestURI() != "/health?full=1" {
			w.WriteHeader(http.StatusNotImplemented)
		}
	})
	for protocol, server := range map[string]*httptest.Server{HTTP: httptest.NewServer(handler), HTTPS: httptest.NewTLSServer(handler)} {
		address := netip.MustParseAddrPort(server.Listener.Addr().String())
		good, bad := Status(t.Context(), address, protocol, "/health?full=1"), Status(t.Context(), address, protocol, "/")
		server.Close()
		if gone := Status(t.Context(), address, protocol, "/"); good != 200 || bad != 501 || gone != 0 {
			t.Errorf("%s gave %d, %d and %d", protocol, good, bad, gone)
		}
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
