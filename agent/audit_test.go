package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

func TestWritersWhoTakeTurnsGetOneEntryEach(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	writers := []string{a.Token("content"), a.Admin}
	for i := range 10 {
		a.Call(writers[i%2], "MKCOL", fmt.Sprint("/underlay/folder", i), "").Expect(201)
	}
	entries, err := a.Audit(t.Context(), 100)
	must(t, err)
	if entries = slices.DeleteFunc(entries, func(e client.AuditEntry) bool { return !strings.HasPrefix(e.What, "wrote content") }); len(entries) != 2 {
		t.Errorf("the writes left %v", entries)
	}
}

func TestEachChangeGoesInTheAuditTrailAsItsKind(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, pinsOnLoopback)
	installRunning(t, a, "clock")
	loginOfAda(a)
	for _, w := range writesOfEveryAPI() {
		request := w.begin(t, a, a.Admin)
		request.send(w.body)
		request.status()
	}
	visit := tour{a, t}
	visit.admin("DELETE /api/v2/feeds/default/pilets/menu", `POST /data/tenants {"tenants":[{"name":"shop"}]}`)
	visit.as("", `POST /api/v2/auth/pair {"code":"`+field(visit.admin("POST /api/v2/auth/codes"), "code")+`"}`)
	kinds := map[string][]string{
		"change":  {"clock", "added the account", "made the token", "paired browser", "the tenants"},
		"login":   {"logged in as"},
		"content": {"published menu", "deleted the pilet", "pinned the archive", "wrote content"},
	}
	for asked := range kinds {
		listed := a.Call(a.Admin, "GET", "/api/v2/audit?kind="+strings.ToUpper(asked), "").Expect(200).Body
		for kind, texts := range kinds {
			for _, text := range texts {
				if strings.Contains(listed, text) != (kind == asked) {
					t.Errorf("%q is of the kind %s, but the entries of the kind %s are %s", text, kind, asked, listed)
				}
			}
		}
	}
	a.Call(a.Admin, "GET", "/api/v2/audit?kind=installs", "").Expect(400, "change, login or content")
}
