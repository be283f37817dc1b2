package openapitest

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"sync"
	"testing"
)

// OnDevice lists the operations that succeed only with a real snapd or systemd. A test in e2e/snaps
// validates these, and one in agent all the others.
var OnDevice = []string{
	"POST /api/v2/packages/{name}/switch",
	"POST /api/v2/packages/{name}/connect",
	"POST /api/v2/packages/{name}/disconnect",
	"GET /api/v2/packages/{name}/channels",
	"GET /api/v2/packages/{name}/interfaces",
	"GET /api/v2/packages/{name}/settings",
	"PATCH /api/v2/packages/{name}/settings",
	"GET /api/v2/packages/{name}/snapshots",
	"POST /api/v2/packages/{name}/snapshots",
	"DELETE /api/v2/packages/{name}/snapshots/{id}",
	"POST /api/v2/packages/{name}/snapshots/{id}/restore",
	"PUT /api/v2/screen",
	"PATCH /api/v2/device",
	"GET /api/v2/device/time",
	"GET /api/v2/device/timezones",
	"POST /api/v2/device/reboot",
	"POST /api/v2/device/poweroff",
}

// OnMachine lists those that need NetworkManager or change the system, which the tests in e2e/machine validate.
var OnMachine = []string{
	"PUT /api/v2/device/time",
	"GET /api/v2/system/options",
	"PATCH /api/v2/system/options",
	"GET /api/v2/network",
	"PUT /api/v2/network/links/{link}/address",
	"POST /api/v2/network/keep",
	"POST /api/v2/network/undo",
}

// OnRadio lists those that need a Wi-Fi link, which only the virtual machine in e2e/vm has.
var OnRadio = []string{"POST /api/v2/network/links/{link}/scan", "POST /api/v2/network/links/{link}/join"}

// Checker fails a test for each answer whose status, media type or JSON differs from the document.
// It leaves alone the answers to what is not documented, which a test of the route table finds.
type Checker struct {
	t         testing.TB
	succeeded sync.Map
}

// NewChecker makes a Checker that has seen nothing.
func NewChecker(t testing.TB) *Checker { return &Checker{t: t} }

// Unseen lists the documented operations that have had no valid answer with a 2xx status.
func (c *Checker) Unseen() (names []string) {
	for _, documented := range operations() {
		if _, seen := c.succeeded.Load(documented.name); !seen {
			names = append(names, documented.name)
		}
	}
	slices.Sort(names)
	return names
}

// Transport checks every answer that comes through next.
func (c *Checker) Transport(next http.RoundTripper) http.RoundTripper { return transport{c, next} }

type transport struct {
	checker *Checker
	next    http.RoundTripper
}

// CloseIdleConnections lets http.Client's method of that name reach next.
func (t transport) CloseIdleConnections() { (&http.Client{Transport: t.next}).CloseIdleConnections() }

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	documented, found := find(request.Method, request.URL.EscapedPath())
	// net/http refuses oversized headers itself, before any route is known.
	if !found || response.StatusCode == http.StatusRequestHeaderFieldsTooLarge {
		return response, nil
	}
	var body []byte
	schema, mismatch := documented.schemaFor(response.StatusCode, response.Header.Get("Content-Type"))
	if schema != nil {
		if response.Header.Get("Content-Encoding") != "" {
			return response, nil
		}
		body, err = io.ReadAll(response.Body)
		if _ = response.Body.Close(); err != nil {
			return nil, err
		}
		response.Body, mismatch = io.NopCloser(bytes.NewReader(body)), checkBody(schema, body)
	}
	if mismatch != nil {
		t.checker.t.Errorf("the %d of %s differs from docs/openapi.yaml: %v\n%.500s", response.StatusCode, documented.name, mismatch, body)
	} else if response.StatusCode < http.StatusMultipleChoices {
		t.checker.succeeded.Store(documented.name, nil)
	}
	return response, nil
}
