// Package docstest keeps the generated part of a page of the manual current, for tests alone.
// It touches that page and nothing else.
package docstest

import (
	"os"
	"regexp"
	"testing"
)

// marker ends the part of a page that people write.
var marker = regexp.MustCompile(`(?m)^<!-- "make docs" writes the rest .*-->\n`)

// Hold fails the test unless generated is all that follows the marker in the page at path.
// Under "make docs" it writes the page instead.
func Hold(t *testing.T, path, generated string) {
	t.Helper()
	page, err := os.ReadFile(path)
	found := marker.FindIndex(page)
	if err != nil || found == nil {
		t.Fatalf("cannot find where the generated part of %s begins (%v)", path, err)
	}
	switch current := string(page[:found[1]]) + generated; {
	case current == string(page):
	case os.Getenv("WRITE_DOCS") == "":
		t.Errorf(`%s is stale: run "make docs" and commit the result`, path)
	default:
		if err := os.WriteFile(path, []byte(current), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
