package logins

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"webdm/internal/lazy"
)

const defaultPort = "4200"

// target is the device that the user named to "webdm login".
type target struct {
	host, port string
	// path is where a proxy serves the agent, such as /webdm.
	path string
	// code is the pairing code in a link that "webdm pair" printed.
	code string
}

var (
	hostPattern = lazy.Regexp(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)
	zonePattern = lazy.Regexp(`^[\w.-]*$`)
)

// parseTarget takes a name or an address, with or without a port, or a URL.
func parseTarget(text string) (target, error) {
	t := splitTarget(strings.TrimSpace(text))
	port, portErr := strconv.ParseUint(t.port, 10, 16)
	t.port = strconv.FormatUint(port, 10)
	address, err := netip.ParseAddr(t.host)
	valid := zonePattern().MatchString(address.Zone())
	if err == nil {
		t.host = address.String()
	} else {
		t.host = strings.ToLower(strings.TrimSuffix(t.host, "."))
		valid = hostPattern().MatchString(t.host) && !slices.ContainsFunc(strings.Split(t.host, "."), func(label string) bool { return len(label) > 63 })
	}
	if !valid || portErr != nil || port == 0 || normalName(t.name()) != t.name() {
		return target{}, fmt.Errorf("cannot use %q as a device: give a name such as webdm.local, an address such as 192.168.1.20:4200, or a pairing link", text)
	}
	return t, nil
}

// splitTarget checks nothing, and leaves empty what it cannot find.
func splitTarget(text string) target {
	if _, err := netip.ParseAddr(text); err == nil {
		return target{host: text, port: defaultPort}
	}
	if address, err := netip.ParseAddrPort(text); err == nil {
		return target{host: address.Addr().String(), port: strconv.Itoa(int(address.Port()))}
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	link, err := url.Parse(text)
	if err != nil || link.User != nil {
		return target{}
	}
	// Port 80 serves no HTTPS, so "http" implies the agent's own.
	implied, known := map[string]string{"http": defaultPort, "https": "443"}[link.Scheme]
	if !known {
		return target{}
	}
	t := target{host: link.Hostname(), port: cmp.Or(link.Port(), implied), path: strings.TrimRight(link.Path, "/")}
	if code, ok := strings.CutPrefix(link.Fragment, "/pair/"); ok {
		t.code = code
	}
	return t
}

func (t target) url() string {
	return (&url.URL{Scheme: "https", Host: net.JoinHostPort(t.host, t.port), Path: t.path}).String()
}

// name is what the login is called, unless the user says otherwise.
func (t target) name() string {
	// One proxy may serve several devices.
	var under string
	for word := range strings.FieldsFuncSeq(strings.ToLower(t.path), func(r rune) bool { return !hostPattern().MatchString(string(r)) }) {
		under += "-" + word
	}
	if t.port == defaultPort {
		return normalName(t.host + under)
	}
	return normalName(net.JoinHostPort(t.host+under, t.port))
}

// isBareName reports whether the host could be short for HOST.local.
func (t target) isBareName() bool { return !strings.ContainsAny(t.host, ".:") }
