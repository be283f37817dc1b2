package feed_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

const defaultFeed = "/api/v1/pilet"

// files is a package's content, by path beneath package/.
type files map[string]string

func (f files) with(more files) files {
	all := maps.Clone(f)
	maps.Copy(all, more)
	return all
}

func (f files) tgz() string {
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		_ = archive.WriteHeader(&tar.Header{Name: "package/" + name, Size: int64(len(f[name])), Mode: 0o644})
		_, _ = archive.Write([]byte(f[name]))
	}
	_, _ = archive.Close(), zipped.Close()
	return packed.String()
}

// pilet is a v2 pilet whose entry file ends in its name and version.
func pilet(name, version string) files {
	return files{
		"package.json":  fmt.Sprintf(`{"name": %q, "version": %q, "main": "dist/index.js"}`, name, version),
		"dist/index.js": "//@pilet v:2(pr_test,{})\n// " + name + " " + version,
	}
}

type item struct {
	Name, Version, Spec, Link string
	Dependencies              map[string]string
	Config                    json.RawMessage
}

type device struct {
	*agenttest.Agent
	t *testing.T
}

func start(t *testing.T, changes ...func(*agent.Config)) device {
	t.Helper()
	return device{agenttest.Start(t, changes...), t}
}

// form gives a body and its Content-Type, from names and values in turn.
func form(fields ...string) (string, string) {
	var body bytes.Buffer
	writer := multipart.NewWriter(&body)
	for i := 0; i < len(fields); i += 2 {
		_ = writer.WriteField(fields[i], fields[i+1])
	}
	_ = writer.Close()
	return body.String(), writer.FormDataContentType()
}

func (d device) post(path string, fields ...string) agenttest.Answer {
	d.t.Helper()
	body, kind := form(fields...)
	return d.Call(d.Admin, http.MethodPost, path, body, "Content-Type", kind)
}

func (d device) publish(name string, versions ...string) {
	d.t.Helper()
	for _, version := range versions {
		d.post(defaultFeed, "file", pilet(name, version).tgz()).Expect(http.StatusOK)
	}
}

func (d device) admin(method, path, body string) agenttest.Answer {
	d.t.Helper()
	return d.Call(d.Admin, method, "/api/v2/feeds/"+path, body)
}

// get reads a path or a link with no token.
func (d device) get(link string, headers ...string) agenttest.Answer {
	d.t.Helper()
	address, err := url.Parse(link)
	if err != nil {
		d.t.Fatal(err)
	}
	return d.Call("", http.MethodGet, address.RequestURI(), "", headers...)
}

func (d device) items(path string, headers ...string) []item {
	d.t.Helper()
	var feed struct{ Items []item }
	d.get(path, headers...).Expect(http.StatusOK, `"items":[`).Decode(&feed)
	return feed.Items
}

// serves holds a feed to a list such as "a 1.0.0, b 2.0.0".
func (d device) serves(path, want string) {
	d.t.Helper()
	if got := d.summary(path); got != want {
		d.t.Fatalf("%s serves %q, want %q", path, got, want)
	}
}

func (d device) summary(path string) string {
	d.t.Helper()
	var served []string
	for _, item := range d.items(path) {
		served = append(served, item.Name+" "+item.Version)
	}
	return strings.Join(served, ", ")
}

func (d device) pilet(feed, name string) client.Pilet {
	d.t.Helper()
	found, err := d.Pilet(d.t.Context(), feed, name)
	if err != nil {
		d.t.Fatal(err)
	}
	return found
}

// beside is the link of a file in the item's folder.
func (i item) beside(name string) string { return i.Link[:strings.LastIndexByte(i.Link, '/')+1] + name }
