package route

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
)

// Hosts is the names that the device answers to. Refusing all others keeps a
// hostile site from pointing its own name here (DNS rebinding).
type Hosts struct {
	// Also, if set, is asked about each name that is not listed.
	Also func(name string) bool

	configured []string
	// pages are the settings' entries with their schemes and ports, where they have them.
	pages []origin
	mu    sync.RWMutex
	own   map[string][]string
}

// NewHosts allows IP literals, localhost and the configured names. Each may have a port, or be a whole URL.
func NewHosts(configured []string) *Hosts {
	h := &Hosts{own: map[string][]string{}}
	for _, entry := range configured {
		page, isURL := parseOrigin(strings.TrimSpace(entry))
		if !isURL {
			page = parseHost(entry)
		}
		h.configured, h.pages = append(h.configured, page.name), append(h.pages, page)
	}
	return h
}

// Set replaces the device's own names that come from source, such as "mdns".
func (h *Hosts) Set(source string, names ...string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.own[source] = bareNames(names)
}

// Allows reports whether host, as in a Host header, names this device.
func (h *Hosts) Allows(host string) bool {
	return h.Lists(host) || h.Also != nil && h.Also(bareName(host))
}

// Lists is Allows without Also.
func (h *Hosts) Lists(host string) bool {
	name := bareName(host)
	if _, err := netip.ParseAddr(name); err == nil || name == "" || name == "localhost" || slices.Contains(h.configured, name) {
		return true
	}
	h.mu.RLock()
	defer h.mu.RUnlock()
	for _, names := range h.own {
		if slices.Contains(names, name) {
			return true
		}
	}
	return false
}

func bareNames(hosts []string) []string {
	names := make([]string, len(hosts))
	for i, host := range hosts {
		names[i] = bareName(host)
	}
	return names
}

func bareName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.Trim(host, "[]. "))
}

func (d *Dispatcher) checkOrigin(w http.ResponseWriter, r *http.Request, row *Row) error {
	if row.Origins == AnyOrigin {
		AllowAnyOrigin(w)
	}
	origin := r.Header.Get("Origin")
	if origin == "" || row.Origins != SameOrigin || r.Method == http.MethodGet || r.Method == http.MethodHead {
		return nil
	}
	if d.Hosts.servesPage(r, origin) {
		return nil
	}
	return Errorf(http.StatusForbidden, KindForbidden, "a page on %q may not make this change: use the device's own page or, behind a proxy, set public_url to its address", origin)
}

// AllowAnyOrigin lets every page read the answer. That is safe because no
// credential of ours is sent by a browser unasked.
func AllowAnyOrigin(w http.ResponseWriter) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Access-Control-Expose-Headers", "*")
}

func answerPreflight(w http.ResponseWriter, r *http.Request, found *resource) bool {
	method := r.Header.Get("Access-Control-Request-Method")
	if row := found.row(method); r.Method != http.MethodOptions || row == nil || row.Origins != AnyOrigin {
		return false
	}
	AllowAnyOrigin(w)
	AllowPreflight(w, r)
	return true
}

// AllowPreflight grants the method and headers that a preflight asks for. The
// caller has set the allowed origin.
func AllowPreflight(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Access-Control-Allow-Methods", r.Header.Get("Access-Control-Request-Method"))
	header.Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
	header.Set("Access-Control-Max-Age", "3600")
	w.WriteHeader(http.StatusNoContent)
}
