package confined

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
)

// Snapctl asks snapd what the snapctl command would, and gives its output. Running that command would make Go try
// pidfd_open, which the snap's seccomp filter refuses and logs.
func Snapctl(ctx context.Context, args ...string) ([]byte, error) {
	body, _ := json.Marshal(map[string]any{"context-id": cmp.Or(os.Getenv("SNAP_COOKIE"), os.Getenv("SNAP_CONTEXT")), "args": args})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://snapd/v2/snapctl", bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := (&http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", "/run/snapd-snap.socket")
	}}).RoundTrip(request)
	if err != nil {
		return nil, fmt.Errorf("cannot run snapctl %s: %w", args[0], err)
	}
	defer response.Body.Close()
	var answer struct {
		Type   string
		Result struct{ Stdout, Message string }
	}
	// A command that ends with a status other than 0 is an error too, under the status 200.
	if json.NewDecoder(response.Body).Decode(&answer) != nil || answer.Type != "sync" {
		return nil, fmt.Errorf("cannot run snapctl %s: %s", args[0], strings.TrimSpace(cmp.Or(answer.Result.Message, response.Status)))
	}
	return []byte(answer.Result.Stdout), nil
}
