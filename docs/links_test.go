package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	checkout   = os.DirFS("..")
	codeBlocks = regexp.MustCompile("(?s)```.*?```")
	codeSpans  = regexp.MustCompile("`[^`\n]*`")
	links      = regexp.MustCompile(`\]\(([^)\s]+)\)|src="([^"]+)"`)
	headings   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInNames = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose gives a page without its blocks of code.
func prose(t *testing.T, page string) string {
	text, err := fs.ReadFile(checkout, page)
	if err != nil {
		t.Fatal(err)
	}
	return codeBlocks.ReplaceAllString(string(text), "")
}

// anchors names a page's headings as GitHub does.
func anchors(t *testing.T, page string) (names []string) {
	for _, heading := range headings.FindAllStringSubmatch(prose(t, page), -1) {
		names = append(names, strings.ReplaceAll(notInNames.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksResolveAndReachEveryPage(t *testing.T) {
	reached := []string{"README.md"}
	for i := 0; i < len(reached); i++ {
		page := reached[i]
		for _, link := range links.FindAllStringSubmatch(codeSpans.ReplaceAllString(prose(t, page), ""), -1) {
			file, anchor, _ := strings.Cut(link[1]+link[2], "#")
			if strings.Contains(file, "://") {
				continue
			}
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(checkout, target); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, target)
				continue
			}
			if anchor != "" && !slices.Contains(anchors(t, target), anchor) {
				t.Errorf("%s links to #%s of %s, which has no such heading", page, anchor, target)
			}
			if path.Ext(target) == ".md" && !slices.Contains(reached, target) {
				reached = append(reached, target)
			}
		}
	}
	err := fs.WalkDir(checkout, "docs", func(page string, _ fs.DirEntry, err error) error {
		if path.Ext(page) == ".md" && !slices.Contains(reached, page) {
			t.Errorf("no chain of links leads from the README to %s", page)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
