package notify

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"strings"
	"testing"

	"webdm/agent/internal/api"
)

const oddText = `<!channel> @here & "é" =?utf-8?q?x?=`

func TestEachFormatCarriesTextAsText(t *testing.T) {
	for _, c := range []struct{ path, format, want string }{
		{"/alarm", "auto", `/ {"message":"body","priority":4,"tags":["warning"],"title":"=?utf-8?b?dGlsbDogPCFjaGE=?= =?utf-8?b?`},
		{"/ntfy/alarm/", "ntfy", `"topic":"alarm"}`},
		{"/api/webhooks/1/slack", "auto", `{"mrkdwn":false,"text":"till: \u0026lt;!channel\u0026gt; @` + "\u200bhere"},
		{"/hooks/1", "auto", `/hooks/1 {"device":"till","device_id":"","id":7,"kind":"test","problem":true,"text":"body"`},
	} {
		var got string
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			got = r.URL.Path + " " + string(body)
			_, _ = io.WriteString(w, `{"healthy":true}`)
		}))
		err := send(t, server.URL+c.path, c.format)
		if server.Close(); err != nil || !strings.Contains(got, c.want) {
			t.Errorf("%s got %s (%v), want %s", c.path, got, err, c.want)
		}
	}
}

func send(t *testing.T, address, format string) error {
	s := &Service{settings: Settings{URL: address, Format: format}, needs: Needs{DeviceName: func() string { return "till" }}}
	return s.deliver(t.Context(), api.Notification{ID: 7, Kind: "test", Title: oddText, Text: "body", Problem: true})
}

func TestOnlyAMessageThatIsAtFaultIsGivenUp(t *testing.T) {
	for status, givenUp := range map[int]bool{400: true, 413: true, 302: false, 401: false, 404: false, 429: false, 503: false} {
		server := httptest.NewServer(http.RedirectHandler("/elsewhere", status))
		err := send(t, server.URL+"/hooks/secret", "json")
		server.Close()
		if _, refused := errors.AsType[refusal](err); err == nil || refused != givenUp || strings.Contains(err.Error(), "secret") {
			t.Errorf("%d gave %#v", status, err)
		}
	}
}

func TestABadAddressIsRefusedWithoutBeingRepeated(t *testing.T) {
	for _, address := range []string{
		"secret", "ftp://h/secret", "http://secret:%zz@h/", "smtp://u:secret@h", "smtp://u:secret@h?to=a@b%0d%0aBcc:c@d", "smtp://u:secret@h?to=a@b&from=<x>",
	} {
		if _, err := parseTarget(address); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", address, err)
		}
	}
	if got := describeAddress("HTTPS://u:secret@ntfy.example.org/secret?auth=secret"); got != "https://ntfy.example.org/…" {
		t.Errorf("the address is shown as %s", got)
	}
}

func TestAMailReaderSeesTheSubjectAsItWasWritten(t *testing.T) {
	for _, title := range []string{"plain", oddText, "=?utf-8?q?x?=", strings.Repeat("𝄞", maxTitle)} {
		read, err := mail.ReadMessage(bytes.NewReader(compose("a@b", []string{"c@d"}, "till", api.Notification{Title: title})))
		if err != nil {
			t.Fatal(err)
		}
		if subject, err := new(mime.WordDecoder).DecodeHeader(read.Header.Get("Subject")); subject != "till: "+title {
			t.Errorf("%q arrived as %q (%v)", title, subject, err)
		}
	}
}
