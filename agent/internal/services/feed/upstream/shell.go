package upstream

import (
	"context"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/services/feed/pack"
)

// startShell fetches the app's page. Its copy has the upstream's own paths, since a shell names files from the root.
func (c *copier) startShell(ctx context.Context) error {
	page := &wanted{name: "index.html", target: c.item.link, need: required}
	got := c.download(ctx, page)
	if got.err != nil {
		return got.err
	}
	if err := checkPage(c.item.link, got); err != nil {
		got.body.Discard()
		return err
	}
	root := got.from.ResolveReference(&url.URL{Path: "/"})
	c.Folders[""] = root.String()
	c.Home, c.Reach = c.placeFolder(folderOf(got.from)), []string{""}
	c.Entry = c.Home + page.name
	page.name, page.target, page.root = c.Entry, got.from, c.Home
	c.wants[c.Entry] = page
	c.guess("favicon.ico", c.Home)
	return c.keep(got)
}

// checkPage refuses what is plainly not the app.
func checkPage(asked *url.URL, got arrival) error {
	site := func(address *url.URL) string { return strings.TrimPrefix(strings.ToLower(address.Hostname()), "www.") }
	if site(got.from) != site(asked) {
		return faultAt(asked, "leads to another site, %.100s, as a login or a captive portal does: if the shell is there, give that address", got.from.Host)
	}
	start, err := io.ReadAll(io.NewSectionReader(got.body, 0, 512))
	if err == nil && !strings.HasPrefix(strings.TrimLeft(string(start), "\uFEFF \t\r\n"), "<") {
		return faultAt(asked, "is not a web page: give the address at which a browser opens the shell")
	}
	return err
}

// Page is what an app's index.html shows of its needs.
type Page struct {
	// Mount is the path beneath which it expects its own files, such as "app/", or "" for the root.
	Mount string
	// Outside is the servers from which its tags load files.
	Outside []string
}

// ReadPage takes has, which reports whether there is a file of that name beside the page.
func ReadPage(content *io.SectionReader, has func(name string) bool) (page Page, err error) {
	references, err := new(scanner).scan("index.html", content)
	mounted := false
	for _, reference := range references {
		if reference.need != loaded {
			continue
		}
		if address, err := url.Parse(reference.text); err == nil && address.Host != "" && len(page.Outside) < maxLacks && !slices.Contains(page.Outside, address.Host) {
			page.Outside = append(page.Outside, address.Host)
		}
		name, rooted := strings.CutPrefix(withoutQuery(reference.text), "/")
		for rest, more := name, rooted && pack.ValidPath(name); more && !mounted; _, rest, more = strings.Cut(rest, "/") {
			if kind := pack.MediaType(rest); has(rest) && (kind == pack.Script || kind == pack.Stylesheet) {
				page.Mount, mounted = strings.TrimSuffix(name, rest), true
			}
		}
	}
	return page, err
}

// namesNewScript reports whether a page loads code that the copy has neither got nor tried.
func (h *Held) namesNewScript(page string) bool {
	references, _ := new(scanner).scan("index.html", sectionOf(page))
	for _, reference := range references {
		name := path.Join(h.Home, withoutQuery(reference.text))
		if strings.HasPrefix(reference.text, "/") {
			name = withoutQuery(reference.text)[1:]
		}
		if _, held := h.Files[name]; !held && reference.extension != "" && !isAbsolute(reference.text) && !h.lacks(path.Base(name)) {
			return true
		}
	}
	return false
}
