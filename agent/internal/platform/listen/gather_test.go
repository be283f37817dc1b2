package listen

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"webdm/agent/internal/platform/route"
)

type countedListener struct{ net.Listener }

func (l countedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	tcp, _ := conn.(*net.TCPConn)
	return &counted{TCPConn: tcp, release: func() {}}, err
}

func TestAGatheredAnswerArrivesWholeAtEverySize(t *testing.T) {
	body := make([]byte, 1<<20)
	_, _ = rand.Read(body)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		size, _ := strconv.Atoi(r.URL.RawQuery)
		route.Tag("application/octet-stream", body[:size]).Serve(w, r)
	}))
	server.Listener = countedListener{server.Listener}
	server.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context { return route.WithSocket(ctx, conn) }
	server.Start()
	defer server.Close()
	sizes := []int{len(body)}
	for size := range 300 {
		sizes = append(sizes, route.ServerBuffer-250+size, 2*route.ServerBuffer-250+size)
	}
	for _, size := range sizes {
		for method, want := range map[string][]byte{http.MethodGet: body[:size], http.MethodHead: nil} {
			request, _ := http.NewRequestWithContext(t.Context(), method, server.URL+"?"+strconv.Itoa(size), nil)
			response, err := server.Client().Do(request)
			if err != nil {
				t.Fatal(err)
			}
			got, err := io.ReadAll(response.Body)
			if _ = response.Body.Close(); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("%s of %d bytes gave %d (%v)", method, size, len(got), err)
			}
		}
	}
}
