package route

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// origin is where a page comes from. In one that a setting names, an empty scheme or port was left out.
type origin struct{ scheme, name, port string }

func parseOrigin(text string) (origin, bool) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Host == "" || defaultPorts[parsed.Scheme] == "" {
		return origin{}, false
	}
	return origin{parsed.Scheme, bareName(parsed.Host), cmp.Or(parsed.Port(), defaultPorts[parsed.Scheme])}, true
}

func parseHost(host string) origin {
	_, port, _ := net.SplitHostPort(strings.TrimSpace(host))
	return origin{name: bareName(host), port: port}
}

// forwarded gives what the proxy nearest the browser put in a header. A page cannot set one without a preflight.
func forwarded(r *http.Request, name string) string {
	first, _, _ := strings.Cut(r.Header.Get("X-Forwarded-"+name), ",")
	return strings.ToLower(strings.TrimSpace(first))
}

// servesPage reports whether the page that sent r is the device's own, directly or through a proxy.
func (h *Hosts) servesPage(r *http.Request, pageOrigin string) bool {
	page, ok := parseOrigin(pageOrigin)
	if !ok || !h.Allows(page.name) {
		return false
	}
	if slices.Contains(h.pages, page) || slices.Contains(h.pages, origin{name: page.name, port: page.port}) {
		return true
	}
	// Over HTTPS the browser has made the comparison itself, with the address that it really used.
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin"
	}
	asked := parseHost(cmp.Or(forwarded(r, "Host"), r.Host))
	if !h.schemeFits(r, page, asked) {
		return false
	}
	usual := defaultPorts[page.scheme]
	if asked.name == page.name {
		return page.port == cmp.Or(asked.port, usual) || asked.port == "" && page.port == forwarded(r, "Port")
	}
	// A proxy has replaced Host, so all that is known of it is the name in the settings.
	return page.port == usual && slices.Contains(h.pages, origin{name: page.name})
}

// schemeFits allows for a proxy that ends TLS and does not say so.
func (h *Hosts) schemeFits(r *http.Request, page, asked origin) bool {
	if scheme := forwarded(r, "Proto"); scheme != "" {
		return scheme == page.scheme
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if direct := local != nil && asked.name == page.name && page.port == strconv.Itoa(local.Port); direct {
		return (r.TLS != nil) == (page.scheme == "https")
	}
	// Where public_url has the name on port 443, whatever is on its port 80 is another origin.
	return page.scheme == "https" || !slices.Contains(h.pages, origin{"https", page.name, defaultPorts["https"]})
}
