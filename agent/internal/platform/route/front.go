package route

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
)

const maxTrustedProxies = 200

// Front is what the settings say of the proxies in front of the agent. A nil Front knows of none.
type Front struct {
	trusted []netip.Prefix
	public  origin
	// base is public_url. Its path is mount as a handler sees it, and escapedMount as a link spells it.
	base, mount, escapedMount string
}

// NewFront takes the settings public_url and trusted_proxies.
func NewFront(publicURL string, trustedProxies []string) (*Front, error) {
	f := &Front{base: publicURL}
	f.public, _ = parseOrigin(publicURL)
	if address, err := url.Parse(publicURL); err == nil && strings.Trim(address.Path, "/") != "" {
		f.mount, f.escapedMount = path.Clean(address.Path), path.Clean(address.EscapedPath())
	}
	if len(trustedProxies) > maxTrustedProxies {
		return f, fmt.Errorf("trusted_proxies has more than the limit of %d entries", maxTrustedProxies)
	}
	for _, entry := range trustedProxies {
		entry = strings.TrimSpace(entry)
		if strings.EqualFold(entry, "localhost") {
			f.trusted = append(f.trusted, netip.MustParsePrefix("127.0.0.1/32"), netip.MustParsePrefix("::1/128"))
		} else if network, err := netip.ParsePrefix(entry); err == nil {
			f.trusted = append(f.trusted, network)
		} else if address := parseAddress(entry); address.IsValid() {
			f.trusted = append(f.trusted, netip.PrefixFrom(address, address.BitLen()))
		} else {
			return f, fmt.Errorf("trusted_proxies cannot have %.80q: use an address, a network such as 10.0.0.0/8, or localhost", entry)
		}
	}
	return f, nil
}

// Trusts reports whether address is a proxy that may say who its clients are.
func (f *Front) Trusts(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return f != nil && slices.ContainsFunc(f.trusted, func(network netip.Prefix) bool { return network.Contains(address) })
}

// parseAddress passes over the port and the brackets that some proxies add.
func parseAddress(text string) netip.Addr {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		text = withPort.Addr().String()
	}
	address, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	return address.Unmap().WithZone("")
}

// arrival is how a request came, if that was by way of a proxy.
type arrival struct {
	// proxy is the trusted one that passed it on, if any did.
	proxy netip.Addr
	// scheme is what the caller used, where that is known. mount is the path in front of every route.
	scheme, mount string
	// base is public_url, if the caller used that.
	base string
}

type arrivalKey struct{}

func arrivalOf(r *http.Request) arrival {
	came, _ := r.Context().Value(arrivalKey{}).(arrival)
	return came
}

// receive gives r as its caller sent it to the proxy, but without the path under which that serves the agent.
func (f *Front) receive(r *http.Request, routes *table, hosts *Hosts) *http.Request {
	if f == nil || f.base == "" && len(f.trusted) == 0 || OnControl(r) {
		return r
	}
	var came arrival
	seen := *r
	if peer := Peer(r); f.Trusts(peer) {
		came.proxy = peer
		seen.RemoteAddr = netip.AddrPortFrom(f.client(r, peer), 0).String()
		// A proxy may pass a hostile page's own header on, so a Host that is refused stays as it is.
		if host := forwarded(r, "Host"); host != "" && hosts.Allows(r.Host) {
			seen.Host = host
		}
		if scheme := forwarded(r, "Proto"); defaultPorts[scheme] != "" {
			came.scheme = scheme
		}
	}
	if f.unmount(&seen, routes) {
		came.mount = f.escapedMount
	}
	if f.isPublic(&seen, came.scheme) {
		came.mount, came.base = f.escapedMount, f.base
	}
	return seen.WithContext(context.WithValue(r.Context(), arrivalKey{}, came))
}

// client reads X-Forwarded-For from its end, since each proxy adds to whatever its own client claimed.
func (f *Front) client(r *http.Request, peer netip.Addr) netip.Addr {
	for _, entry := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		address := parseAddress(entry)
		if !address.IsValid() || !f.Trusts(peer) {
			break
		}
		peer = address
	}
	return peer
}

// unmount strips the mount for a proxy that has not. Where what is left is no route, the mount is the start of one,
// as /data is, and stays.
func (f *Front) unmount(r *http.Request, routes *table) bool {
	rest, mounted := strings.CutPrefix(r.URL.Path, f.mount)
	if f.mount == "" || !mounted || rest != "" && rest[0] != '/' {
		return false
	}
	whole, stripped := r.URL, *r.URL
	stripped.Path, stripped.RawPath = cmp.Or(rest, "/"), ""
	if raw, alike := strings.CutPrefix(whole.RawPath, f.escapedMount); alike {
		stripped.RawPath = raw
	}
	r.URL = &stripped
	if found, _ := routes.find(r); found == nil {
		r.URL = whole
	}
	return r.URL != whole
}

// isPublic allows for a proxy that drops the port from Host, and for one that replaces Host but keeps Origin.
func (f *Front) isPublic(r *http.Request, scheme string) bool {
	if f.base == "" {
		return false
	}
	if page, sent := parseOrigin(r.Header.Get("Origin")); sent && page == f.public {
		return true
	}
	asked := parseHost(r.Host)
	return asked.name == f.public.name && cmp.Or(asked.port, f.public.port) == f.public.port && cmp.Or(scheme, f.public.scheme) == f.public.scheme
}

// Proxy is the trusted proxy that passed r on. It is not valid if there was none.
func Proxy(r *http.Request) netip.Addr { return arrivalOf(r).proxy }

// Mount is the path under which r's caller sees the agent, such as "/webdm", to put before a path in an answer.
func Mount(r *http.Request) string { return arrivalOf(r).mount }

// Secure reports whether r's caller used HTTPS, to the agent or to a trusted proxy.
func Secure(r *http.Request) bool {
	if scheme := arrivalOf(r).scheme; scheme != "" {
		return scheme == "https"
	}
	return r.TLS != nil
}

// BaseURL is the agent's address as the caller used it, with no trailing slash.
func BaseURL(r *http.Request) string {
	switch came := arrivalOf(r); {
	case came.base != "":
		return came.base
	case Secure(r):
		return "https://" + r.Host + came.mount
	default:
		return "http://" + r.Host + came.mount
	}
}
