package data_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/services/data/schema"
)

func piletTarball(t *testing.T, name string) io.Reader {
	var packed bytes.Buffer
	zipped := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipped)
	err := archive.AddFS(fstest.MapFS{
		"package/package.json":  {Data: []byte(`{"name":"` + name + `","version":"1.2.0","main":"dist/index.js"}`)},
		"package/dist/index.js": {Data: []byte("//@pilet v:0\n")},
	})
	if err := errors.Join(err, archive.Close(), zipped.Close()); err != nil {
		t.Fatal(err)
	}
	return &packed
}

func TestTheDeviceAsData(t *testing.T) {
	a := start(t, func(config *agent.Config) { config.Pins.Listen, config.Pins.SitesListen = "127.0.0.1:0", "127.0.0.1:0" })
	a.Install(agenttest.Snap{Name: "clock", Version: "1", Service: "exec sleep 600"}, agenttest.Snap{Name: "notes", Version: "1"})
	a.Offer(agenttest.Snap{Name: "clock", Version: "2", Service: "exec sleep 600"}, agenttest.Snap{Name: "spare", Version: "1"})
	reader := a.as("read")

	const example = "packages?withUpdateAvailable=true&include=services&count=type"
	for _, caller := range []api{a, reader, a.as("data:root")} {
		caller.expectNames(example, "clock", example+" at linked/services", "clock_main")
		caller.expectJSON(example, "meta/facetCount", `{"type":{"app":1}}`)
	}
	reader.expectJSON("packages/root:clock?fields=owner,version,updateVersion,installed", "packages", `[{"owner":"root","version":"1","updateVersion":"2","installed":true}]`)
	reader.expectNames(
		"packages?withInstalled=false", "spare",
		"packages?include=services<intersect>", "clock",
		"packages?withName=notes&include=jobs at linked/jobs", "2",
		"jobs?withStatus=done&withCreatedAt=2000-01-01/&sort=-createdAt", "2 1",
		"services?include=package.jobs at linked/package.jobs", "1",
		"devices?withSelf=true&withPort=1/", "self",
		"packages/urn:piksel:device:packages:root:notes", "notes",
	)
	a.as("data:*").expectNames("packages?owner=root&q=spare", "spare", "packages?owner=demo", "")
	a.as("data:demo").get("packages").Expect(http.StatusForbidden)
	a.as("data:demo").get("packages?owner=root").Expect(http.StatusForbidden)
	for _, method := range []string{"PUT", "DELETE"} {
		a.send(method, "packages/root:clock", `{"packages":[{}]}`).Expect(http.StatusMethodNotAllowed, "can only be read")
	}
	a.post("jobs", `{}`).Expect(http.StatusMethodNotAllowed)

	key := strings.Repeat("ab", 32)
	if _, err := a.AddPin(t.Context(), "", client.PinRequest{URL: key, Name: "site"}); err != nil {
		t.Fatal(err)
	}
	a.expectJSON("pins?fields=ref,siteName,url,state", "pins", `[{"ref":"root:`+key[:16]+`","siteName":"site","url":"dat://`+key+`/","state":"searching"}]`)
	a.as("packages", "pin", "data:root", "data:*").get("pins?owner=root").Expect(http.StatusForbidden, "admin")

	if _, err := a.PublishPilet(t.Context(), "default", "", piletTarball(t, "@shop/basket")); err != nil {
		t.Fatal(err)
	}
	reader.expectJSON("pilets?q=basket&fields=title,feed,version,enabled", "pilets", `[{"title":"@shop/basket","feed":"default","version":"1.2.0","enabled":true}]`)
	reader.get("pilets/root:"+namesAt(reader.get("pilets"), "pilets")).Expect(http.StatusOK, `"name":"default_-shop-basket-`)

	a.Config.Packages.Enabled, a.Config.Pins.Enabled = false, false
	a.Restart()
	a.expectNames("packages?include=services", "", "pins", "")
}

// A read decides once whose documents it may see, by its primary resource.
func TestNoRelationshipLeadsToStricterAccess(t *testing.T) {
	for _, resource := range schema.Builtin() {
		for _, relationship := range resource.Relationships {
			if target := relationship.Target; target.AdminOnly || target.Service != resource.Service {
				t.Errorf("%s.%s leads to %s", resource.Name, relationship.Name, target.Name)
			}
		}
	}
}
