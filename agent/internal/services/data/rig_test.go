package data_test

import (
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

const vendorType = "application/vnd.piksel+json"

// api is an agent with the tenants demo, test and example, and a caller of it.
type api struct {
	*agenttest.Agent
	t     *testing.T
	token string
}

func start(t *testing.T, changes ...func(*agent.Config)) api {
	t.Parallel()
	device := agenttest.Start(t, changes...)
	a := api{device, t, device.Admin}
	a.store("tenants", `{"name":"demo"}`, `{"name":"test"}`, `{"name":"example"}`)
	return a
}

// as gives a caller with those scopes, or with none an anonymous one.
func (a api) as(scopes ...string) api {
	if a.token = ""; len(scopes) > 0 {
		a.token = a.Token(scopes...)
	}
	return a
}

func (a api) send(method, target, body string, headers ...string) agenttest.Answer {
	a.t.Helper()
	return a.Call(a.token, method, "/data/"+strings.ReplaceAll(target, " ", "%20"), body, append(headers, "Content-Type", vendorType)...)
}

func (a api) get(target string, headers ...string) agenttest.Answer {
	a.t.Helper()
	return a.send(http.MethodGet, target, "", headers...)
}

func (a api) post(target string, documents ...string) agenttest.Answer {
	a.t.Helper()
	resource, _, _ := strings.Cut(target, "?")
	return a.send(http.MethodPost, target, `{"`+resource+`":[`+strings.Join(documents, ",")+`]}`)
}

func (a api) store(target string, documents ...string) {
	a.t.Helper()
	a.post(target, documents...).Expect(http.StatusOK)
}

// at decodes the part of an answer at a path such as "linked/assets".
func at(answer agenttest.Answer, path string) (part any) {
	answer.Expect(http.StatusOK).Decode(&part)
	for step := range strings.SplitSeq(path, "/") {
		if object, ok := part.(map[string]any); ok && step != "" {
			part = object[step]
		}
	}
	return part
}

func (a api) expectJSON(target, path, want string) {
	a.t.Helper()
	var wanted any
	if err := json.Unmarshal([]byte(want), &wanted); err != nil {
		a.t.Fatal(err)
	}
	if got := at(a.get(target), path); !reflect.DeepEqual(got, wanted) {
		text, _ := json.Marshal(got)
		a.t.Errorf("%s has %s at %q, want %s", target, text, path, want)
	}
}

func namesAt(answer agenttest.Answer, path string) string {
	var names []string
	for _, document := range at(answer, path).([]any) {
		_, name, _ := strings.Cut(document.(map[string]any)["ref"].(string), ":")
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

// expectNames takes targets, each followed by the names that it has to give in order.
func (a api) expectNames(targetsAndNames ...string) {
	a.t.Helper()
	for i := 0; i < len(targetsAndNames); i += 2 {
		target, want := targetsAndNames[i], targetsAndNames[i+1]
		target, path, _ := strings.Cut(target, " at ")
		if path == "" {
			path = target[:strings.IndexAny(target+"?", "/?")]
		}
		if got := namesAt(a.get(target), path); got != want {
			a.t.Errorf("%s gives %q at %s, want %q", target, got, path, want)
		}
	}
}

// expectRefusals takes targets, each followed by words of its 400.
func (a api) expectRefusals(targetsAndWords ...string) {
	a.t.Helper()
	for i := 0; i < len(targetsAndWords); i += 2 {
		a.get(targetsAndWords[i]).Expect(http.StatusBadRequest, targetsAndWords[i+1])
	}
}
