package pinning_test

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/services/pinning/dattest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// device is a whole agent whose ports are on loopback.
type device struct {
	*agenttest.Agent
	t *testing.T
}

// start runs an agent that has each author as a configured peer.
func start(t *testing.T, authors ...*dattest.Author) device {
	t.Parallel()
	return device{agenttest.Start(t, func(config *agent.Config) {
		config.Pins.Listen, config.Pins.SitesListen = "127.0.0.1:0", "127.0.0.1:0"
		for _, author := range authors {
			address, _ := author.Serve(t, nil)
			config.Pins.Peers = append(config.Pins.Peers, address)
		}
	}), t}
}

func authorOf(seed byte, namesAndContents ...string) *dattest.Author {
	author := dattest.NewAuthor(seed)
	for i := 0; i < len(namesAndContents); i += 2 {
		author.Write(namesAndContents[i], namesAndContents[i+1])
	}
	return author
}

func (d device) addAccount(name, scope string) {
	d.Call(d.Admin, "POST", "/api/v2/auth/accounts", `{"name":"`+name+`","password":"password","scopes":["`+scope+`"]}`).Expect(http.StatusCreated)
}

// signUp returns the session of a new account.
func (d device) signUp(name, scope string) string {
	d.addAccount(name, scope)
	var session struct{ SessionToken string }
	d.Call("", "POST", "/v1/accounts/login", `{"username":"`+name+`","password":"password"}`).Expect(http.StatusOK).Decode(&session)
	return session.SessionToken
}

func (d device) pin(account string, author *dattest.Author, name string) {
	d.t.Helper()
	_, err := d.AddPin(d.t.Context(), account, client.PinRequest{URL: author.Key().Hex(), Name: name})
	must(d.t, err)
}

func (d device) await(account string, author *dattest.Author, state string, version uint64) (pin client.Pin) {
	d.t.Helper()
	defer func() {
		if d.t.Failed() {
			d.t.Logf("the pin is %+v", pin)
		}
	}()
	agenttest.Eventually(d.t, "the pin is "+state, func() bool {
		pin, _ = d.Pin(d.t.Context(), account, author.Key().Hex())
		return pin.State == state && pin.Version == version
	})
	return pin
}

func (d device) setQuota(account string, bytes int64) {
	_, err := d.SetPinQuota(d.t.Context(), account, bytes)
	must(d.t, err)
}

func filler(bytes int) string { return strings.Repeat("x", bytes) }

// visit makes one request of a site. A header is "Name: value"; "Method" sets the method.
func visit(t *testing.T, url string, headers ...string) (*http.Response, string) {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, url, nil)
	must(t, err)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Method" {
			request.Method = value
		} else if name != "" {
			request.Header.Set(name, value)
		}
	}
	request.Host = request.Header.Get("Host")
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return response, string(body)
}

func occupyPort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener.Addr().String()
}
