//go:build vectors

package underlay

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestPackagesEqualThoseOfTheReferenceServer(t *testing.T) {
	var vectors struct {
		Assertion, File string
		Versions        []struct{ URI, NQuads string }
	}
	source, err := os.ReadFile("../../../../../shared/vectors/underlay-packages.json")
	if err == nil {
		err = json.Unmarshal(source, &vectors)
	}
	if err != nil || len(vectors.Versions) != 3 {
		t.Fatalf("the vectors are missing: %v", err)
	}
	s := &server{t: t, dir: t.TempDir(), base: "dweb:/ipns/QmdwEbzyeYHeeq7ky81hdFZDJ6FCeyuYJdV8WjhttEn4dU", now: parseTime("2020-05-05T19:10:44-04:00")}
	s.restart()
	s.mkcol("/foo")
	for i, step := range []func(){
		func() { s.mkcol("/foo/bar") },
		func() {
			s.now = s.now.Add(29*time.Minute + 22*time.Second)
			s.putAssertion("/foo/bar/jd", vectors.Assertion).expect(http.StatusNoContent)
		},
		func() {
			s.now = s.now.Add(5*time.Minute + 15*time.Second)
			s.call("POST", "/foo/bar", vectors.File, asText...).expect(http.StatusCreated)
		},
	} {
		step()
		if got, want := s.get("/foo/bar"), vectors.Versions[i]; got.Body.String() != want.NQuads || "ul:"+got.cid()+"#c14n0" != want.URI {
			t.Errorf("got %s\n%s\nwant %s\n%s", got.cid(), got.Body, want.URI, want.NQuads)
		}
	}
}
