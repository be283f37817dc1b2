package underlay_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

var asFile = []string{"Link", `<http://underlay.org/ns#File>; rel="type"`, "Content-Type", "text/html"}

func TestWhoMayReadAndWrite(t *testing.T) {
	a := agenttest.Start(t)
	writer, reader, other := a.Token("content"), a.Token("read"), a.Token("publish")
	a.Call(reader, "PUT", "/underlay/page", "<p>", asFile...).Expect(http.StatusForbidden)
	a.Call(writer, "PUT", "/underlay/page", "<p>", asFile...).Expect(http.StatusNoContent)
	page := a.Call("", "GET", "/underlay/page", "", "Origin", "http://kiosk.local:8080").Expect(http.StatusOK, "<p>")
	if page.Header.Get("Access-Control-Allow-Origin") != "*" || page.Header.Get("Content-Security-Policy") != "sandbox" {
		t.Errorf("a kiosk's page got %v", page.Header)
	}
	a.Call("", "GET", "/api/v2/content", "").Expect(http.StatusOK, `"public":true`)

	a.Config.Underlay.Public = false
	a.Restart()
	for _, path := range []string{"/underlay", "/underlay/page", "/api/v2/content/page"} {
		for token, status := range map[string]int{"": 401, other: 403, reader: 200, writer: 200} {
			a.Call(token, "GET", path, "").Expect(status)
		}
	}
}

func TestHeadersThatTheServerItselfAdds(t *testing.T) {
	a := agenttest.Start(t)
	for _, made := range []agenttest.Answer{a.Call(a.Admin, "MKCOL", "/underlay/box", ""), a.Call(a.Admin, "POST", "/underlay/box", "x", asFile...)} {
		if made.Expect(http.StatusCreated).Header.Get("Content-Length") != "0" {
			t.Errorf("a 201 has %v", made.Header)
		}
	}
	for _, accept := range []string{client.NQuads, client.JSONLD} {
		whole, head := a.Call("", "GET", "/underlay/", "", "Accept", accept), a.Call("", "HEAD", "/underlay/", "", "Accept", accept)
		if head.Header.Get("Content-Type") != "" || head.Header.Get("Content-Length") != fmt.Sprint(len(whole.Body)) {
			t.Errorf("HEAD has %v, and GET %d bytes", head.Header, len(whole.Body))
		}
	}
}

func TestTheClientReadsEveryPageOfAListing(t *testing.T) {
	a := agenttest.Start(t)
	cid, err := a.PutResource(t.Context(), "one", client.ResourceBody{Kind: client.ResourceFile, ContentType: "a/b", Content: strings.NewReader("1")})
	if err != nil {
		t.Fatal(err)
	}
	manifest := fmt.Sprintf("_:p <http://www.w3.org/ns/prov#hadMember> <dweb:/ipfs/%s> .\n", cid)
	for i := range 2001 {
		manifest += fmt.Sprintf("<dweb:/ipfs/%s> <http://purl.org/dc/terms/title> \"a&b %04d\" .\n", cid, i)
	}
	if _, err := a.PutResource(t.Context(), "/", client.ResourceBody{Kind: client.ResourcePackage, ContentType: client.NQuads, Content: strings.NewReader(manifest)}); err != nil {
		t.Fatal(err)
	}
	listing, err := a.ListResource(t.Context(), "")
	if err != nil || len(listing.Members) != 2001 || listing.Members[1000].Name != "a&b 1000" {
		t.Errorf("got %d members (%v)", len(listing.Members), err)
	}
}

type watchedReader struct{ read atomic.Bool }

func (r *watchedReader) Read([]byte) (int, error) {
	r.read.Store(true)
	return 0, io.EOF
}

func TestAnUploadThatWillNotFitIsRefusedBeforeItIsSent(t *testing.T) {
	a := agenttest.Start(t, func(config *agent.Config) { config.DiskReserve = 1 << 60 })
	content := new(watchedReader)
	_, err := a.PutResource(t.Context(), "film", client.ResourceBody{Kind: client.ResourceFile, ContentType: "a/b", Content: content, Size: 1 << 30})
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Kind != "disk-full" || content.read.Load() {
		t.Errorf("got %v, and the body was read: %v", err, content.read.Load())
	}
}

func TestABurstOfUploadsIsOneAuditEntry(t *testing.T) {
	a := agenttest.Start(t)
	for _, name := range []string{"first", "second", "third"} {
		a.Call(a.Admin, "PUT", "/underlay/"+name, name, asFile...).Expect(http.StatusNoContent)
	}
	a.Call(a.Admin, "DELETE", "/underlay/third", "").Expect(http.StatusNoContent)
	agenttest.Eventually(t, "the deletion is noted", func() bool {
		return strings.Contains(a.Call(a.Admin, "GET", "/api/v2/audit", "").Body, "deleted the content /third")
	})
	if trail := a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(http.StatusOK, "starting with /first"); strings.Contains(trail.Body, "second") {
		t.Errorf("the trail is %s", trail.Body)
	}
}

func TestABadBaseURIIsNamed(t *testing.T) {
	for _, base := range []string{"", "kiosk/underlay", "http://kiosk/my files", "http://kiosk/#"} {
		config := agent.DefaultConfig()
		config.Underlay.BaseURI = base
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), "underlay.base_uri") {
			t.Errorf("%q gave %v", base, err)
		}
	}
}
