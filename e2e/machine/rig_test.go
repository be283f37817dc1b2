//go:build e2e

// Package machine tests what webdm does to the machine itself, against real NetworkManager, UDisks2, timedated and snapd.
package machine

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"webdm/e2e/rig"
	"webdm/internal/openapitest"
)

// documented holds answers to docs/openapi.yaml, and at the test's end wants one for each operation that begins with a prefix.
func documented(t *testing.T, d *rig.Device, prefixes ...string) func(status int, method, path, body string) string {
	checker := openapitest.NewChecker(t)
	t.Cleanup(func() {
		for _, operation := range openapitest.OnMachine {
			_, path, _ := strings.Cut(operation, " ")
			ours := slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
			if ours && !t.Failed() && slices.Contains(checker.Unseen(), operation) {
				t.Errorf("%s gave no valid answer", operation)
			}
		}
	})
	return func(status int, method, path, body string) string {
		t.Helper()
		request, err := http.NewRequest(method, rig.URL+path, strings.NewReader(body))
		rig.Must(t, err)
		request.Header.Set("Authorization", "Bearer "+d.Token)
		response, err := checker.Transport(d.API.Host.HTTP().Transport).RoundTrip(request)
		rig.Must(t, err)
		defer response.Body.Close()
		answer, _ := io.ReadAll(response.Body)
		if response.StatusCode != status {
			t.Fatalf("%s %s = %d %s, want %d", method, path, response.StatusCode, answer, status)
		}
		return string(answer)
	}
}

func expectText(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Fatalf("want %q in:\n%s", text, got)
		}
	}
}

// refused runs a command of webdm's that has to fail, and gives what it said.
func refused(t *testing.T, d *rig.Device, args ...string) string {
	t.Helper()
	out, err := d.Command("webdm", args...).CombinedOutput()
	if err == nil {
		t.Fatalf("webdm %v succeeded: %s", args, out)
	}
	return string(out)
}
