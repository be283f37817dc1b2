package feed

import (
	"bytes"
	_ "embed" // For the detour's script.
	"fmt"
	"hash/fnv"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
	"webdm/internal/usertext"
)

const (
	// The detour is a script that sends a page's requests for the upstream's feed to the device's. Unlike a rewrite
	// of the shell's code, it also catches an address that is put together at run time, and leaves checksums valid.
	detourName = "_webdm/detour.js"
	detourTag  = `<script src="/` + detourName + `"></script>`
)

//go:embed shell_detour.js
var detourScript string

func (o *shellOrigin) servePage(w http.ResponseWriter, r *http.Request, file *handle) error {
	rememberScreen(w, r)
	content, kind := io.NewSectionReader(file.content, file.Offset, file.Size), pack.HTML
	// A header would overrule the encoding that the page states for itself.
	if start, _ := io.ReadAll(io.NewSectionReader(content, 0, 1024)); bytes.Contains(bytes.ToLower(start), []byte("charset")) {
		kind = "text/html"
		w.Header().Set("Content-Type", kind)
	}
	if f, err := o.service.feed(o.feed); err != nil || f.Upstream.URL == "" || file.Size > upstream.MaxDocument {
		serveFile(w, r, file.File, file.content)
		return nil
	}
	page, err := io.ReadAll(usertext.Reader(content))
	if err == nil {
		route.Tag(kind, slices.Insert(page, firstScriptsPlace(page), []byte(detourTag)...)).Serve(w, r)
	}
	return err
}

// firstScriptsPlace is ahead of the page's own scripts, but behind its doctype, and in no comment.
func firstScriptsPlace(page []byte) int {
	opens := func(at int, tag string) bool {
		end := at + len(tag)
		return end < len(page) && bytes.EqualFold(page[at:end], []byte(tag)) && strings.IndexByte("> \t\r\n", page[end]) >= 0
	}
	for at := 0; at < len(page); at++ {
		switch {
		case page[at] != '<':
		case bytes.HasPrefix(page[at:], []byte("<!--")):
			at += max(0, bytes.Index(page[at:], []byte("-->")))
		case opens(at, "<head"):
			return at + bytes.IndexByte(page[at:], '>') + 1
		case opens(at, "<script"):
			return at
		}
	}
	return len(page)
}

// serveDetour names the upstream only by a short hash, since anyone may read a shell.
func (o *shellOrigin) serveDetour(w http.ResponseWriter, r *http.Request) error {
	f, err := o.service.feed(o.feed)
	if err != nil {
		return err
	}
	theirs, err := url.Parse(f.Upstream.URL)
	if err != nil {
		return err
	}
	_, host, _ := strings.Cut(upstream.Origin(theirs), "://")
	hash := fnv.New32a()
	_, _ = io.WriteString(hash, host+strings.TrimSuffix(theirs.EscapedPath(), "/"))
	route.Tag(pack.Script, fmt.Appendf(nil, "%s(%d);\n", strings.TrimRight(detourScript, ";\n"), hash.Sum32())).Serve(w, r)
	return nil
}
