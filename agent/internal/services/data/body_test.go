package data

import (
	"bytes"
	"errors"
	"net/http"
	"testing"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/schema"
)

// No body is the server's fault.
func FuzzBodies(f *testing.F) {
	for _, seed := range []string{`{"contents":[{"ref":"a:b"}],"meta":{}}`, "\xff\xfe{\x00}\x00", `{"contents":[{]}`, `{"username":"a"}`, "grant_type=%", ""} {
		f.Add([]byte(seed))
	}
	contents := schema.Builtin().Resource("contents")
	f.Fuzz(func(t *testing.T, body []byte) {
		drafts, badStore := readDrafts(bytes.NewReader(body), contents)
		_, badLogin := readCredentials(bytes.NewReader(body))
		if badStore == nil && len(drafts) == 0 {
			t.Fatalf("%q is accepted, but holds nothing", body)
		}
		for _, err := range []error{badStore, badLogin} {
			if refusal, ok := errors.AsType[*route.Error](err); err != nil && (!ok || refusal.Status != http.StatusBadRequest) {
				t.Fatalf("%q gave %v", body, err)
			}
		}
	})
}
