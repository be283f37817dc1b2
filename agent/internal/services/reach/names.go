package reach

import (
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"

	"golang.org/x/net/idna"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

const maxNames = 100

type storedNames struct {
	Format int      `json:"format"`
	Names  []string `json:"names"`
}

// Answers reports whether name, which is in lower case and has no port, is the device's own or was added.
func (s *Service) Answers(name string) bool {
	label, suffix, dotted := strings.Cut(name, ".")
	if name == hostName() || slices.Contains(s.labels(), label) && (!dotted || isOwnSuffix(suffix, s.domains.list)) {
		return true
	}
	return slices.Contains(s.added(), name)
}

// hostName is read each time, since the owner and DHCP can change it.
func hostName() string {
	name, _ := os.Hostname()
	return strings.ToLower(name)
}

// labels gives the device's names up to their first dot.
func (s *Service) labels() (labels []string) {
	for _, name := range []string{hostName(), strings.ToLower(s.needs.LocalName())} {
		if label, _, _ := strings.Cut(name, "."); label != "" && !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	return labels
}

func (s *Service) added() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.names.Names
}

func (s *Service) getNames(w http.ResponseWriter, r *http.Request) error {
	listed := func(names []string) []string { return append([]string{}, names...) }
	names := api.Names{
		Own: listed(s.labels()), SearchDomains: listed(s.domains.list()), Configured: listed(s.needs.AllowedHosts), Added: listed(s.added()),
		PublicURL: s.env.PublicURL, TrustedProxies: listed(s.needs.TrustedProxies),
	}
	if peer := route.Peer(r); peer.IsValid() {
		names.Caller = peer.String()
	}
	if proxy := route.Proxy(r); proxy.IsValid() {
		names.Via = proxy.String()
	} else {
		names.UntrustedProxy = r.Header.Get("X-Forwarded-For") != ""
	}
	return route.JSON(w, http.StatusOK, names)
}

// parseName takes a name as it is typed, or copied from a browser's address bar.
func parseName(text string) (string, error) {
	text = strings.TrimSpace(text)
	link := text
	if !strings.Contains(link, "://") {
		link = "http://" + link
	}
	if parsed, err := url.Parse(link); err == nil {
		name := strings.TrimSuffix(strings.ToLower(parsed.Hostname()), ".")
		if _, err := netip.ParseAddr(name); err == nil {
			return "", route.BadRequest("%s is an address, and the device answers to all of its addresses already", name)
		}
		if name, err = idna.Punycode.ToASCII(name); err == nil && route.IsHostName(name) {
			return name, nil
		}
	}
	return "", route.BadRequest("%.100q is not a host name: give one whole name, such as kiosk.example.org", text)
}

func (s *Service) allowName(w http.ResponseWriter, r *http.Request) error {
	var body struct{ Name string }
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	name, err := parseName(body.Name)
	if err != nil {
		return err
	}
	route.Describe(r, "allowed the name "+name)
	return s.changeNames(w, r, func(names []string) ([]string, error) {
		if slices.Contains(names, name) {
			return names, nil
		}
		if len(names) >= maxNames {
			return nil, route.Conflict("the limit of %d added names is reached: forget one first", maxNames)
		}
		return append(names, name), nil
	})
}

func (s *Service) forgetName(w http.ResponseWriter, r *http.Request) error {
	name, err := parseName(r.PathValue("name"))
	if err != nil {
		return err
	}
	return s.changeNames(w, r, func(names []string) ([]string, error) {
		at := slices.Index(names, name)
		if at < 0 {
			return nil, route.NotFound("%s is not one of the added names: a name from allowed_hosts is removed in the settings", name)
		}
		return slices.Delete(names, at, at+1), nil
	})
}

func (s *Service) changeNames(w http.ResponseWriter, r *http.Request, change func([]string) ([]string, error)) error {
	s.mu.Lock()
	names, err := change(slices.Clone(s.names.Names))
	next := storedNames{Format: format, Names: names}
	if err == nil {
		err = storage.WriteDocument(s.path(namesFile), next)
	}
	if err == nil {
		s.names = next
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	s.changed()
	return s.getNames(w, r)
}
