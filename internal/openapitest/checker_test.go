package openapitest

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

type complaints struct {
	testing.TB
	text string
}

func (c *complaints) Errorf(format string, args ...any) { c.text += fmt.Sprintf(format, args...) }

type canned struct {
	status            int
	contentType, body string
}

func (c canned) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: c.status, Header: http.Header{"Content-Type": {c.contentType}}, Body: io.NopCloser(strings.NewReader(c.body))}, nil
}

func TestEachKindOfMismatchIsFound(t *testing.T) {
	const json = "application/json"
	const token = `"id":"a","name":"b","kind":"key","scopes":["read"],"created_at":"2030-01-01T00:00:00Z","token":"c"`
	for _, c := range []struct {
		operation string
		answer    canned
		says      string
	}{
		{"GET /healthz", canned{200, json, `{"status":"ok"}`}, ""},
		{"POST /api/v2/auth/pair", canned{201, json, `{` + token + `}`}, ""},
		{"POST /api/v2/auth/pair", canned{201, json, `{` + token + `,"hash":"d"}`}, "body.hash is not documented"},
		{"POST /api/v2/auth/pair", canned{201, json, `{` + strings.Replace(token, "2030-", "soon", 1) + `}`}, "date-time"},
		{"POST /api/v2/auth/pair", canned{403, json, `{"error":"no"}`}, "kind"},
		{"GET /healthz", canned{200, json, `{}`}, "status"},
		{"GET /healthz", canned{200, json, `{"status":"fine"}`}, "degraded"},
		{"GET /healthz", canned{200, json, `{"status":"ok","down":null}`}, "down"},
		{"GET /healthz", canned{201, json, `{"status":"ok"}`}, "status is not documented"},
		{"GET /healthz", canned{200, "text/plain", "ok"}, "text/plain"},
		{"GET /api/v2/doctor", canned{200, json, `[{"check":"a","ok":true,"message":"b","cure":"c"}]`}, "body[0].cure is not documented"},
		{"UPGRADE /api/v2/packages", canned{202, json, `[]`}, "object"},
	} {
		heard := &complaints{TB: t}
		checker := NewChecker(heard)
		method, path, _ := strings.Cut(c.operation, " ")
		response, err := checker.Transport(c.answer).RoundTrip(httptest.NewRequest(method, path+"/", nil))
		if err != nil {
			t.Fatal(err)
		}
		if body, _ := io.ReadAll(response.Body); string(body) != c.answer.body {
			t.Errorf("%+v reached the caller as %q", c, body)
		}
		complaint, _, _ := strings.Cut(heard.text, "\n"+c.answer.body)
		if valid := c.says == ""; valid != (complaint == "") || !strings.Contains(complaint, c.says) || valid == slices.Contains(checker.Unseen(), c.operation) {
			t.Errorf("%+v gave %q, or was counted wrongly", c, heard.text)
		}
	}
}
