package pinning

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/pinning/merkle"
)

func TestDomainsAreCleaned(t *testing.T) {
	got, err := cleanDomains([]string{" Docs.Example. ", "docs.example", "", "bücher.example"})
	if err != nil || !slices.Equal(got, []string{"docs.example", "xn--bcher-kva.example"}) {
		t.Errorf("got %q (%v)", got, err)
	}
	for _, bad := range []string{"a..example", "a.example:80", "a b", "*.example", "-a.example", ".", strings.Repeat("a.", 130)} {
		if _, err := cleanDomains([]string{bad}); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestOnlyDomainsThatLeadHereAreListed(t *testing.T) {
	s := New(Options{
		Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler), Quota: 1e6, Listen: "127.0.0.1:0", SitesListen: "127.0.0.1:0",
		IsOwnHost: func(string) bool { return false },
		AnswersTo: func(string) bool { return false },
		Resolve: func(_ context.Context, domain string) ([]netip.Addr, error) {
			address, err := netip.ParseAddr(map[string]string{"here.example": "127.0.0.1", "away.example": "203.0.113.1"}[domain])
			return []netip.Addr{address}, err
		},
	})
	openErr := s.Open()
	p, _, err := s.add(t.Context(), "", merkle.Key{1}, api.PinChange{Domains: &[]string{"away.example", "unknown.example", "here.example"}})
	if err := errors.Join(openErr, err); err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	expectListed := func(want string) {
		t.Helper()
		sites := s.describeFor(&http.Request{}, p)[0].Sites
		if got := regexp.MustCompile(`:\d+`).ReplaceAllString(strings.Join(sites, " "), ""); got != want {
			t.Errorf("the sites are %q, want %q", got, want)
		}
	}
	expectListed("http://here.example/")
	answer := httptest.NewRecorder()
	s.siteHandler().ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://UNKNOWN.example.:4201/", nil))
	if answer.Code != http.StatusServiceUnavailable {
		t.Errorf("a site that has not arrived answers %d", answer.Code)
	}
	expectListed("http://unknown.example/ http://here.example/")

	if _, _, err := s.add(t.Context(), "other", merkle.Key{2}, api.PinChange{Domains: &[]string{"HERE.example"}}); err == nil {
		t.Error("a second archive took the domain")
	}
	if _, _, err := s.add(t.Context(), "other", p.key, api.PinChange{}); err != nil || len(s.Pins()) != 2 {
		t.Errorf("all pins are %v (%v)", s.Pins(), err)
	}
}
