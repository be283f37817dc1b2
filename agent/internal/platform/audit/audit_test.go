package audit

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"webdm/agent/internal/api"
)

func TestTheTrailKeepsItsNewestEntriesAndClipsThem(t *testing.T) {
	trail := New(t.TempDir(), nil)
	if err := trail.Open(); err != nil {
		t.Fatal(err)
	}
	defer trail.Close()
	trail.keep = 2
	for _, what := range []string{"first", "second", "x" + strings.Repeat("é", maxTextLength)} {
		if err := trail.Record("ada", "", what); err != nil {
			t.Fatal(err)
		}
	}
	answer := httptest.NewRecorder()
	var entries []api.AuditEntry
	if trail.list(answer, httptest.NewRequest(http.MethodGet, "/", nil)) != nil || json.Unmarshal(answer.Body.Bytes(), &entries) != nil ||
		len(entries) != 2 || entries[0].What != "x"+strings.Repeat("é", maxTextLength/2-1)+"…" || entries[1].What != "second" {
		t.Errorf("the trail is %s", answer.Body)
	}
}
