package pinning

import (
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/site"
)

func (s *Service) siteHandler() http.Handler {
	return site.Handler{
		IsOwnHost: func(host string) bool {
			hasDomain := func(p pin) bool { return slices.Contains(p.Domains, site.Hostname(host)) }
			return s.options.IsOwnHost(host) || s.options.AnswersTo(host) && s.siteWhere(hasDomain) == nil
		},
		ByName: func(name string) site.Archive {
			return s.siteWhere(func(p pin) bool { return name != "" && p.Name == name })
		},
		ByDomain: func(domain string) site.Archive {
			archive := s.siteWhere(func(p pin) bool { return slices.Contains(p.Domains, domain) })
			if archive != nil {
				s.domains.visited(domain)
			}
			return archive
		},
	}
}

func (s *Service) siteWhere(matches func(pin) bool) site.Archive {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.pins, matches); i >= 0 {
		return s.archives[s.pins[i].key].Archive
	}
	return nil
}

// siteURLs lists where the sender of r can read p. There is no dat://HOST among
// them, since Dat resolves such a name only over HTTPS on port 443.
func (s *Service) siteURLs(r *http.Request, p pin) []string {
	urls := []string{}
	bound := s.network.ports().sites
	if remote := route.Peer(r); !bound.IsValid() || bound.Addr().IsLoopback() && remote.IsValid() && !remote.IsLoopback() {
		return urls
	}
	origin := func(host string) string {
		return "http://" + strings.TrimSuffix(net.JoinHostPort(host, strconv.Itoa(int(bound.Port()))), ":80")
	}
	if p.Name != "" {
		host := site.Hostname(r.Host)
		if !bound.Addr().IsUnspecified() {
			host = bound.Addr().String()
		}
		urls = append(urls, origin(host)+"/"+p.Name+"/")
	}
	for _, domain := range p.Domains {
		if s.domains.leadsHere(domain) {
			urls = append(urls, origin(domain)+"/")
		}
	}
	return urls
}
