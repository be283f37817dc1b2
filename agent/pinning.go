package agent

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"

	"webdm/agent/client"
	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning"
)

const (
	datPort            = "3282"
	maxConfiguredPeers = 16
)

// PinsConfig is the settings of Dat pinning.
type PinsConfig struct {
	Enabled bool `yaml:"enabled"`
	// Quota is the disk that an account may take, unless it has a quota of its own.
	Quota  Size   `yaml:"quota"`
	Listen string `yaml:"listen"`
	// Peers are dialled for every archive, each as HOST or HOST:PORT.
	Peers       []string `yaml:"peers"`
	Sites       bool     `yaml:"sites"`
	SitesListen string   `yaml:"sites_listen"`
}

func defaultPinsConfig() PinsConfig {
	return PinsConfig{Enabled: true, Quota: 1e9, Listen: ":" + datPort, Sites: true, SitesListen: ":4201"}
}

func (c *PinsConfig) validate() error {
	problems := []error{listenAddress("pins.listen", &c.Listen), listenAddress("pins.sites_listen", &c.SitesListen)}
	if c.Quota <= 0 {
		problems = append(problems, errors.New("pins.quota cannot be 0: give a size such as 1GB, or set pins.enabled to false"))
	}
	if len(c.Peers) > maxConfiguredPeers {
		problems = append(problems, fmt.Errorf("pins.peers cannot list more than %d peers", maxConfiguredPeers))
	}
	peers := make([]string, len(c.Peers))
	for i, typed := range c.Peers {
		var ok bool
		if peers[i], ok = peerAddress(typed); !ok {
			problems = append(problems, fmt.Errorf("pins.peers cannot hold %q: use a host, or an address such as 192.168.1.20:3282", typed))
		}
	}
	c.Peers = peers
	return errors.Join(problems...)
}

// peerAddress adds Dat's usual port where there is none.
func peerAddress(typed string) (string, bool) {
	host, port, err := net.SplitHostPort(typed)
	if err != nil {
		host, port = strings.Trim(typed, "[]"), datPort
	}
	number, err := strconv.ParseUint(port, 10, 16)
	_, notNumeric := netip.ParseAddr(host)
	return net.JoinHostPort(host, port), err == nil && number > 0 && host != "" && (notNumeric == nil || !strings.ContainsAny(host, ":/@ "))
}

func (a *app) addPinning() {
	config := a.config.Pins
	if !config.Enabled {
		return
	}
	if !config.Sites {
		config.SitesListen = ""
	}
	a.add(pinning.New(pinning.Options{
		Dir: a.dir("pins"), Log: a.log, Events: a.events, Accounts: pinAccounts{a}, Reserve: a.reserve, Quota: int64(config.Quota),
		Listen: config.Listen, SitesListen: config.SitesListen, Peers: config.Peers, Multicast: a.config.MDNS.Enabled,
		IsOwnHost: a.hosts.Allows,
	}))
	a.auth.OnAccountRemoved(func(name string) error {
		pins, err := opened[*pinning.Service](context.Background(), a)
		if err != nil {
			return route.Errorf(http.StatusServiceUnavailable, route.KindUnavailable, "cannot remove the account's pins, so it stays: %v", err)
		}
		return pins.ReleaseAccount(name)
	})
}

// pinAccounts lends the agent's accounts to the pinning service.
type pinAccounts struct{ app *app }

func (p pinAccounts) store(ctx context.Context) (*auth.Service, error) {
	identities, err := opened[*auth.Service](ctx, p.app)
	if err != nil {
		return nil, route.Errorf(http.StatusServiceUnavailable, route.KindUnavailable, "the accounts are not available: %v", err)
	}
	return identities, nil
}

func (p pinAccounts) Login(ctx context.Context, from netip.Addr, name, password string) (string, error) {
	identities, err := p.store(ctx)
	if err != nil {
		return "", err
	}
	token, err := identities.Login(from, name, password, func(account *route.Identity) ([]string, error) {
		if !account.May(route.Pin) {
			return nil, route.Errorf(http.StatusForbidden, route.KindForbidden, `this account may not pin: ask the device's owner for the "pin" scope`)
		}
		return []string{string(route.Pin)}, nil
	})
	return token.Secret, err
}

func (p pinAccounts) Logout(ctx context.Context, tokenID string) error {
	identities, err := p.store(ctx)
	if err == nil {
		_, err = identities.Revoke(tokenID)
	}
	return err
}

func (p pinAccounts) List(ctx context.Context) ([]client.Account, error) {
	identities, err := p.store(ctx)
	if err != nil {
		return nil, err
	}
	return identities.Accounts(), nil
}
