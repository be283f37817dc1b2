package released

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"webdm/docs"
)

// The agent's own tests hold its routes to the description, so it is enough to look there.
func TestReleasedRoutesAreStillDescribed(t *testing.T) {
	var description struct{ Paths map[string]map[string]any }
	text, err := fs.ReadFile(docs.Files(), "openapi.yaml")
	if err == nil {
		err = yaml.Unmarshal(text, &description)
	}
	releases, _ := filepath.Glob("testdata/routes-*.txt")
	if err != nil || len(releases) == 0 {
		t.Fatalf("found %d releases (%v)", len(releases), err)
	}
	for _, release := range releases {
		recorded, err := os.ReadFile(release)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(recorded)) {
			if method, path, _ := strings.Cut(strings.TrimSpace(line), " "); description.Paths[path][method] == nil {
				t.Errorf("%s promises a route that is gone: %s %s", release, method, path)
			}
		}
	}
}
