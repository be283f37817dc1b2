package main

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

const defaultPort = "4200"

// target is the device that the user named to "webdm login".
type target struct {
	host, port string
	// code is the pairing code in a link that "webdm pair" printed.
	code string
}

// parseTarget takes a name or an address, with or without a port, or a URL.
func parseTarget(text string) (target, error) {
	spelled := strings.TrimSpace(text)
	if address, err := netip.ParseAddr(spelled); err == nil {
		return target{host: address.String(), port: defaultPort}, nil
	}
	if address, err := netip.ParseAddrPort(spelled); err == nil && address.Port() != 0 {
		return target{host: address.Addr().String(), port: strconv.Itoa(int(address.Port()))}, nil
	}
	if !strings.Contains(spelled, "://") {
		spelled = "webdm://" + spelled
	}
	// The port that a scheme implies counts only for HTTPS, as port 80 serves none.
	ports := map[string]string{"webdm": defaultPort, "http": defaultPort, "https": "443"}
	link, err := url.Parse(spelled)
	if err == nil && ports[link.Scheme] != "" && link.User == nil {
		t := target{host: strings.TrimSuffix(link.Hostname(), ".")}
		if _, err := netip.ParseAddr(t.host); err != nil {
			t.host = strings.ToLower(t.host)
		}
		if code, ok := strings.CutPrefix(link.Fragment, "/pair/"); ok {
			t.code = code
		}
		if port, err := strconv.ParseUint(cmp.Or(link.Port(), ports[link.Scheme]), 10, 16); err == nil && port != 0 && t.host != "" {
			t.port = strconv.FormatUint(port, 10)
			return t, nil
		}
	}
	return target{}, fmt.Errorf("cannot use %q as a device: give a name such as webdm.local, an address such as 192.168.1.20:4200, or a pairing link", text)
}

func (t target) url() string {
	return (&url.URL{Scheme: "https", Host: net.JoinHostPort(t.host, t.port)}).String()
}

// name is what the login is called, unless the user says otherwise.
func (t target) name() string {
	if t.port == defaultPort {
		return loginName(t.host)
	}
	return loginName(net.JoinHostPort(t.host, t.port))
}

// isBareName reports whether the host could be short for HOST.local.
func (t target) isBareName() bool { return !strings.ContainsAny(t.host, ".:") }
