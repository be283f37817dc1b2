// Package outbound decides whether a connection that the agent makes goes through a proxy, and makes it so. It
// touches only the proxy and the addresses that it is given, and no error of its own holds the proxy's password.
package outbound

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpproxy"
)

// Off stands in place of a URL, and makes every connection direct, whatever the environment says.
const Off = "off"

const (
	maxURL        = 2048
	maxExceptions = 200
	maxName       = 260
)

// Settings is the settings of the proxy on the way out.
type Settings struct {
	// URL is the proxy through which mirrors, the fleet, backups and notifications go out, such as
	// `http://proxy.example:3128`. With none, `HTTPS_PROXY` and `HTTP_PROXY` apply. With `off`, they do not.
	URL string `yaml:"url"`
	// NoProxy lists the names, domains, addresses and networks that are reached directly. With none, `NO_PROXY` applies.
	NoProxy []string `yaml:"no_proxy"`
}

// Normalise checks the settings, and names the one that is wrong.
func (s *Settings) Normalise() error {
	switch s.URL = strings.TrimSpace(s.URL); {
	case strings.EqualFold(s.URL, Off):
		s.URL = Off
	case s.URL != "":
		address, err := parse(s.URL)
		if err != nil {
			return fmt.Errorf("proxy.url cannot be used: %w", err)
		}
		s.URL = address.String()
	}
	if len(s.NoProxy) > 0 {
		s.NoProxy = split(strings.Join(s.NoProxy, ","))
	}
	if len(s.NoProxy) > maxExceptions {
		return fmt.Errorf("proxy.no_proxy has more than the limit of %d entries", maxExceptions)
	}
	for _, entry := range s.NoProxy {
		if _, err := netip.ParsePrefix(entry); err != nil && (len(entry) > maxName || strings.ContainsAny(entry, "/@") || strings.LastIndex(entry, "*") > 0) {
			return fmt.Errorf("proxy.no_proxy cannot have %.80q: use a name, a domain such as .example.org, an address, or a network such as 10.0.0.0/8", entry)
		}
	}
	return nil
}

// split takes the separators of every system that keeps such a list.
func split(list string) []string {
	return strings.Fields(strings.NewReplacer(",", " ", ";", " ").Replace(list))
}

func parse(text string) (*url.URL, error) {
	if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
		text = "http://" + text
	}
	address, err := url.Parse(text)
	if err != nil || len(text) > maxURL || address.Hostname() == "" || strings.Trim(address.Path, "/")+address.RawQuery+address.Fragment != "" {
		return nil, errors.New("give an address such as http://USER:PASSWORD@proxy.example:3128, with any / ? # or % in the password written as %2F %3F %23 or %25")
	}
	if usualPort(address.Scheme) == "" {
		return nil, errors.New("a proxy's address begins with http://, https:// or socks5://")
	}
	if port, err := strconv.ParseUint(cmp.Or(address.Port(), "1"), 10, 16); err != nil || port == 0 {
		return nil, errors.New("a port is a number from 1 to 65535")
	}
	address.Path = ""
	return address, nil
}

func usualPort(scheme string) string {
	switch scheme {
	case "http":
		return "80"
	case "https":
		return "443"
	case "socks5", "socks5h":
		return "1080"
	}
	return ""
}

// Proxy gives the settings of the moment. A nil Proxy goes by the environment alone.
type Proxy func() Settings

// Current is what applies: the settings, filled in from the environment.
type Current struct {
	// Secure is the proxy for HTTPS and for what is not HTTP at all, and Plain that for plain HTTP. Either may be nil.
	Secure, Plain *url.URL
	NoProxy       []string
}

// Current fails if a variable of the environment does not name a proxy.
func (p Proxy) Current() (current Current, err error) {
	var settings Settings
	if p != nil {
		settings = p()
	}
	if settings.URL == Off {
		return Current{}, nil
	}
	if current.NoProxy = settings.NoProxy; len(current.NoProxy) == 0 {
		current.NoProxy = split(variable("NO_PROXY"))
	}
	read := func(name string) (*url.URL, error) {
		text := cmp.Or(settings.URL, variable(name))
		if text == "" {
			return nil, nil
		}
		address, err := parse(text)
		if err != nil {
			return nil, fmt.Errorf("%s cannot be used: %w", name, err)
		}
		return address, nil
	}
	if current.Secure, err = read("HTTPS_PROXY"); err == nil {
		current.Plain, err = read("HTTP_PROXY")
	}
	return current, err
}

func variable(name string) string {
	return strings.TrimSpace(cmp.Or(os.Getenv(name), os.Getenv(strings.ToLower(name))))
}

// For gives the proxy that leads to target, or nil if it is reached directly.
func (p Proxy) For(target *url.URL) (*url.URL, error) {
	if isNear(target.Hostname()) {
		return nil, nil
	}
	current, err := p.Current()
	via := current.Secure
	if target.Scheme == "http" {
		via = current.Plain
	}
	if err != nil || via == nil {
		return nil, err
	}
	choice := httpproxy.Config{HTTPProxy: via.String(), HTTPSProxy: via.String(), NoProxy: strings.Join(current.NoProxy, ",")}
	return choice.ProxyFunc()(target)
}

// ForRequest is For in the form that http.Transport takes.
func (p Proxy) ForRequest(r *http.Request) (*url.URL, error) { return p.For(r.URL) }

// isNear reports whether host means this device or its own link, and so something else to a proxy.
func isNear(host string) bool {
	if address, err := netip.ParseAddr(host); err == nil {
		address = address.Unmap().WithZone("")
		return address.IsLoopback() || address.IsUnspecified() || address.IsLinkLocalUnicast()
	}
	labels := strings.Split(strings.TrimSuffix(strings.ToLower(host), "."), ".")
	// Longer names under .local are a company's own, and not mDNS.
	return labels[len(labels)-1] == "localhost" || len(labels) == 2 && labels[1] == "local"
}

// Describe spells a proxy without its user and password.
func Describe(via *url.URL) string {
	if via == nil {
		return ""
	}
	return via.Scheme + "://" + via.Host
}
