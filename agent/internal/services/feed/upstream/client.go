// Package upstream reads another feed service, and copies its pilets. It trusts nothing that comes from
// there. It is the only part of the feed that makes requests, and writes only to the pack that it is given.
package upstream

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/await"
)

const (
	maxRedirects = 5
	maxDownloads = 32
	// Patience is how long an upstream may stay silent during a sync.
	Patience = 20 * time.Second
	// longestDownload ends an answer that trickles.
	longestDownload = 15 * time.Minute
)

// Source is the feed that a mirror follows.
type Source struct {
	URL string `json:"url"`
	// Authorization goes to the origin of URL alone.
	Authorization string `json:"authorization,omitempty"`
	CA            string `json:"ca,omitempty"`
}

// Error is a fault of the upstream, or of the way there, in words for the owner.
type Error struct {
	message string
	// absent is set when a sound server said that it has no such file.
	absent bool
	status int
}

func (e *Error) Error() string { return e.message }

// faultAt leaves out the query, which may hold a secret.
func faultAt(target *url.URL, format string, args ...any) *Error {
	return &Error{message: fmt.Sprintf("%s://%.300s ", target.Scheme, target.Host+target.EscapedPath()) + fmt.Sprintf(format, args...)}
}

// IsAbsent reports whether err means that the upstream works, but lacks the file.
func IsAbsent(err error) bool {
	fault, ok := errors.AsType[*Error](err)
	return ok && fault.absent
}

// Client makes the requests of one sync, or for one missing file. Once Feed has returned, it is for concurrent use.
type Client struct {
	source   Source
	feed     *url.URL
	patience time.Duration
	guard    *guard
	ways     *ways
	// etag is that of the last sound answer to Feed.
	etag string
	// downloads bounds the requests that are under way, and gently lets one at a time ask a server that is busy.
	downloads await.Slots
	gently    sync.Mutex
}

// NewClient takes the zone in which the upstream was found before. With none, the first call has to be Feed.
func NewClient(source Source, zone Zone, patience time.Duration, proxy outbound.Proxy) (*Client, error) {
	feed, err := url.Parse(source.URL)
	if err != nil {
		return nil, err
	}
	c := &Client{source: source, feed: feed, patience: patience, guard: &guard{home: zone}, downloads: make(await.Slots, maxDownloads)}
	c.ways = &ways{
		guard: c.guard, proxy: proxy, upstream: Origin(feed), patience: patience,
		lookup: net.DefaultResolver.LookupNetIP, byOrigin: map[string]*http.Transport{},
	}
	if source.CA != "" {
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		roots.AppendCertsFromPEM([]byte(source.CA))
		c.ways.tls = &tls.Config{RootCAs: roots}
	}
	return c, nil
}

// Close hangs up.
func (c *Client) Close() { c.ways.close() }

// Origin is a URL's scheme, host and port, spelled as a browser does.
func Origin(address *url.URL) string {
	usual := ":80"
	if address.Scheme == "https" {
		usual = ":443"
	}
	return address.Scheme + "://" + strings.TrimSuffix(strings.ToLower(address.Host), usual)
}

// IsWeb reports whether address is an absolute http or https URL.
func IsWeb(address *url.URL) bool {
	return (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != ""
}

// answer is a body that fails with an *Error, also when it stalls.
type answer struct {
	*bufio.Reader
	response *http.Response
	close    func()
}

// get returns a 200 answer, or a 304 for a file that is held. The caller calls its close.
func (c *Client) get(ctx context.Context, target *url.URL, held pack.Source) (*answer, error) {
	ctx, expire := context.WithTimeoutCause(ctx, longestDownload, fmt.Errorf("it took over %s", longestDownload))
	ctx, cancel := context.WithCancelCause(ctx)
	silence := time.AfterFunc(c.patience, func() { cancel(fmt.Errorf("nothing came for %s", c.patience)) })
	end := func() {
		silence.Stop()
		cancel(nil)
		expire()
	}
	response, err := c.follow(ctx, target, held)
	if err != nil {
		defer end()
		return nil, faultAt(target, "cannot be reached: %v", cmp.Or(context.Cause(ctx), err))
	}
	body := readerFunc(func(into []byte) (int, error) {
		silence.Reset(c.patience)
		defer silence.Stop()
		n, err := response.Body.Read(into)
		if err != nil && !errors.Is(err, io.EOF) {
			err = faultAt(target, "broke off: %v", cmp.Or(context.Cause(ctx), err))
		}
		return n, err
	})
	got := &answer{Reader: bufio.NewReader(body), response: response, close: func() {
		_ = response.Body.Close()
		end()
	}}
	status := response.StatusCode
	if status == http.StatusOK || status == http.StatusNotModified && held.ETag+held.Modified != "" {
		return got, nil
	}
	defer got.close()
	_, _ = got.Peek(got.Size()) // Reading a short refusal to its end keeps the connection.
	fault := faultAt(target, "answered %d %s", status, http.StatusText(status))
	if status == http.StatusUnauthorized || status == http.StatusForbidden {
		fault.message += ": check the mirror's credentials"
	}
	if status == http.StatusProxyAuthRequired {
		fault.message += ": check the user and password in the proxy's address"
	}
	fault.status = status
	fault.absent = status < http.StatusInternalServerError && status != http.StatusRequestTimeout && status != http.StatusTooManyRequests &&
		status != http.StatusProxyAuthRequired
	return nil, fault
}

// follow takes redirects itself, since http.Client would pass credentials on to other ports and subdomains.
func (c *Client) follow(ctx context.Context, target *url.URL, held pack.Source) (*http.Response, error) {
	for range maxRedirects + 1 {
		request := (&http.Request{Method: http.MethodGet, URL: target, Header: http.Header{"User-Agent": {"webdm"}, "Accept": {"*/*"}}}).WithContext(ctx)
		if c.source.Authorization != "" && Origin(target) == Origin(c.feed) {
			request.Header.Set("Authorization", c.source.Authorization)
		}
		if held.ETag != "" {
			request.Header.Set("If-None-Match", held.ETag)
		} else if held.Modified != "" {
			request.Header.Set("If-Modified-Since", held.Modified)
		}
		response, err := c.ways.roundTrip(request)
		if err != nil {
			return nil, err
		}
		next, err := response.Location()
		if response.StatusCode/100 != 3 || err != nil {
			return response, nil
		}
		_ = response.Body.Close()
		if !IsWeb(next) || target.Scheme == "https" && next.Scheme != "https" {
			return nil, fmt.Errorf("it redirects from %s to %.20q", target.Scheme, next.Scheme)
		}
		target = next
	}
	return nil, fmt.Errorf("it redirects more than %d times", maxRedirects)
}

// isWebPage reports whether HTML came in place of the file name, as from a captive portal or a site's fallback page.
func (a *answer) isWebPage(name string) (bool, error) {
	start, err := a.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	start = bytes.ToLower(bytes.TrimLeft(start, "\uFEFF \t\r\n"))
	kind := pack.MediaType(name)
	if kind == pack.HTML || !bytes.HasPrefix(start, []byte("<")) {
		return false, nil
	}
	return kind == pack.Script || kind == pack.Stylesheet || strings.HasPrefix(a.response.Header.Get("Content-Type"), "text/html") ||
		bytes.HasPrefix(start, []byte("<!doctype html")) || bytes.HasPrefix(start, []byte("<html")), nil
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(into []byte) (int, error) { return f(into) }
