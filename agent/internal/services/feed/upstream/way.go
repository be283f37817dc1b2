package upstream

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/platform/outbound"
)

// lookupWait is short, since on a network that has only a proxy a lookup may never be answered.
const lookupWait = 2 * time.Second

// ways takes each request of one Client to its origin, directly or through the proxy, and under the guard in
// either case. A proxy looks names up for itself, out of the guard's sight, so it is asked for a name only where
// something else vouches for the server: a certificate, or the owner, who named the upstream.
type ways struct {
	guard    *guard
	proxy    outbound.Proxy
	upstream string
	tls      *tls.Config
	patience time.Duration
	lookup   func(ctx context.Context, network, host string) ([]netip.Addr, error)
	byOrigin map[string]*http.Transport
}

func (w *ways) roundTrip(request *http.Request) (*http.Response, error) {
	origin := Origin(request.URL)
	if w.byOrigin[origin] == nil {
		transport, err := w.choose(request.Context(), request.URL)
		if err != nil {
			return nil, err
		}
		// An upstream may name any number of origins, and each keeps its connections open.
		if len(w.byOrigin) >= maxOpenOrigins {
			w.close()
		}
		w.byOrigin[origin] = transport
	}
	return w.byOrigin[origin].RoundTrip(request)
}

const maxOpenOrigins = 4

func (w *ways) close() {
	for _, transport := range w.byOrigin {
		transport.CloseIdleConnections()
	}
	clear(w.byOrigin)
}

func (w *ways) choose(ctx context.Context, target *url.URL) (*http.Transport, error) {
	transport := &http.Transport{
		DialContext: w.guard.dial, TLSClientConfig: w.tls, TLSHandshakeTimeout: w.patience, MaxResponseHeaderBytes: 64 << 10,
		MaxIdleConnsPerHost: maxDownloads,
	}
	via, err := w.proxy.For(target)
	if err != nil || via == nil {
		return transport, err
	}
	host := target.Hostname()
	ctx, cancel := context.WithTimeout(ctx, lookupWait)
	defer cancel()
	addresses, _ := w.lookup(ctx, "ip", host) // A name that only the proxy can find has none.
	// The proxy's loopback and link are never the upstream's. Directly, the guard can judge.
	if slices.ContainsFunc(addresses, func(address netip.Addr) bool { return zoneOf(address) != Routed }) {
		return transport, nil
	}
	w.guard.settleIn(Routed)

	dialer := &net.Dialer{Timeout: dialWait}
	_, notNumeric := netip.ParseAddr(host)
	switch {
	case notNumeric == nil, Origin(target) == w.upstream, target.Scheme == "https" && isPlainName(host):
		transport.Proxy, transport.DialContext, transport.OnProxyConnectResponse = http.ProxyURL(via), dialer.DialContext, outbound.ExplainRefusal
	case len(addresses) == 0:
		return nil, fmt.Errorf("this device cannot look up %.100s, so it cannot tell where the proxy would go: have the upstream link to it by a name, over HTTPS", host)
	default:
		transport.DialContext = func(ctx context.Context, _, asked string) (conn net.Conn, err error) {
			_, port, _ := net.SplitHostPort(asked)
			for _, address := range addresses {
				var failure error
				if conn, failure = outbound.Tunnel(ctx, dialer, via, net.JoinHostPort(address.Unmap().String(), port)); failure == nil {
					return conn, nil
				}
				err = cmp.Or(err, failure)
			}
			return nil, err
		}
	}
	return transport, nil
}

// isPlainName is false for what a proxy may read as an address, such as 2130706433, 0x7f.1 or digits of another script.
func isPlainName(host string) bool {
	host = strings.TrimSuffix(host, ".")
	last := host[strings.LastIndexByte(host, '.')+1:]
	return last != "" && (last[0] < '0' || last[0] > '9') && !strings.ContainsFunc(host, func(r rune) bool { return r > '~' })
}
