package agent_test

import (
	"io/fs"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/platform/route"
	"webdm/docs"
)

var variable = regexp.MustCompile(`\{(\w+)[^}]*\}`)

// openWrites are the only rows that take more than a read without a token.
var openWrites = []string{
	"POST /api/v2/auth/pair",
	"POST /api/v2/auth/login",
	"POST /api/v2/restore/rejoin",
	"POST /v1/accounts/login",
	"POST /api/v1/auth",
	"POST /pauth/token", "POST /oauth/token",
}

func isRead(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
}

func TestEveryRowGuardsItself(t *testing.T) {
	a := agenttest.Start(t, agenttest.InUnreachableFleet(t))
	scopes := []string{"read", "packages", "publish", "pin", "content", "data:local"}
	tokens := map[string]string{}
	for _, scope := range scopes {
		tokens[scope] = a.Token(scope)
	}
	for _, row := range agent.Rows(a.Config) {
		name, path := row.Method+" "+row.Path, variable.ReplaceAllString(row.Path, "x1")
		if !isRead(row.Method) && (row.Access == route.Read || row.Access == route.Open && !slices.Contains(openWrites, name)) {
			t.Errorf("%s changes things with only %q access", name, row.Access)
		}
		a.Call(a.Admin, row.Method, path, "", "Host", "rebound.example").Expect(http.StatusMisdirectedRequest)
		if !isRead(row.Method) && row.Origins == route.SameOrigin {
			a.Call(a.Admin, row.Method, path, "", "Origin", "http://other.example").Expect(http.StatusForbidden)
		}
		if row.Access == route.Open {
			continue
		}
		a.Call("", row.Method, path, "").Expect(http.StatusUnauthorized)
		a.Call("wdm_unknown", row.Method, path, "").Expect(http.StatusUnauthorized)
		a.Call("", row.Method, path+"/", "", "Cookie", "token="+a.Admin).Expect(http.StatusUnauthorized)
		for _, scope := range scopes {
			enough := row.Access == route.SignedIn || string(row.Access) == scope || row.Access == route.Read && scope == "packages"
			if !enough {
				a.Call(tokens[scope], row.Method, path, "").Expect(http.StatusForbidden)
			}
		}
	}
}

func TestOpenAPIMatchesTheRouteTable(t *testing.T) {
	text, err := fs.ReadFile(docs.Files(), "openapi.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var document struct {
		Paths      map[string]map[string]any
		Components map[string]map[string]any
	}
	if err := yaml.Unmarshal(text, &document); err != nil {
		t.Fatal(err)
	}
	documented := map[string]any{}
	for path, item := range document.Paths {
		for key, value := range item {
			if operation, ok := value.(map[string]any); ok {
				documented[strings.ToUpper(strings.TrimPrefix(key, "x-"))+" "+path] = operation["x-access"]
			}
		}
	}
	config := agent.DefaultConfig()
	config.StateDir, config.Fleet.URL = t.TempDir(), "any"
	for _, row := range agent.Rows(config) {
		name := row.Method + " " + variable.ReplaceAllString(row.Path, "{$1}")
		if documented[name] != string(row.Access) {
			t.Errorf("%s has the access %q, but is documented with %v", name, row.Access, documented[name])
		}
		delete(documented, name)
	}
	for name := range documented {
		t.Errorf("%s is documented, but not served", name)
	}
	for _, reference := range regexp.MustCompile(`#/components/(\w+)/(\w+)`).FindAllStringSubmatch(string(text), -1) {
		if document.Components[reference[1]][reference[2]] == nil {
			t.Errorf("%s is not defined", reference[0])
		}
	}
}
