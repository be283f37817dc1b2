package pinning

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/settings"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/bytesize"
)

const (
	folder, dbName = "pins", "pins.db"

	datPort            = "3282"
	maxConfiguredPeers = 16
)

// Settings is the settings of Dat pinning.
type Settings struct {
	// Enabled switches Dat pinning on.
	Enabled bool `yaml:"enabled"`
	// Quota is the disk space that an account's pins may take, unless it has a quota of its own.
	Quota bytesize.Size `yaml:"quota"`
	// Listen is the address to which peers connect.
	Listen string `yaml:"listen"`
	// Peers lists up to 16 peers, each as `HOST` or `HOST:PORT`, that are dialled for every archive. They learn each
	// archive's discovery key, which is a hash of its key.
	Peers []string `yaml:"peers"`
	// Sites serves pins as web sites. With `false`, the sites' port stays closed.
	Sites bool `yaml:"sites"`
	// SitesListen is the address of those sites.
	SitesListen string `yaml:"sites_listen"`
}

func (c *Settings) validate() error {
	problems := []error{settings.ListenAddress("pins.listen", &c.Listen), settings.ListenAddress("pins.sites_listen", &c.SitesListen)}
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

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Accounts Accounts
	// Multicast lets the service find peers on the LAN.
	Multicast bool
	// IsOwnHost reports whether a Host header names the device itself.
	IsOwnHost func(host string) bool
	// AnswersTo also covers the names that are the device's unless a pin has them as a domain.
	AnswersTo func(host string) bool
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "pins",
		Defaults: Settings{Enabled: true, Quota: 1e9, Listen: ":" + datPort, Sites: true, SitesListen: ":4201"},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			if !c.Sites {
				c.SitesListen = ""
			}
			return New(Options{
				Dir: env.Path(folder), Log: env.Log, Events: env.Events, Reserve: env.Reserve,
				Quota: int64(c.Quota), Listen: c.Listen, SitesListen: c.SitesListen, Peers: c.Peers,
				Accounts: needs.Accounts, Multicast: needs.Multicast, IsOwnHost: needs.IsOwnHost, AnswersTo: needs.AnswersTo,
			})
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: (*Service).snapshot,
	}
}

// snapshot links the archives, since a copy could fill the disk. Each one's list of blocks is replaced whole, and
// the blocks that it names stay as they are for as long as no archive frees any.
func (s *Service) snapshot(into *storage.Snapshot) error {
	thaw := s.node.Freeze()
	into.OnRelease(func() {
		thaw()
		for _, archive := range s.openArchives() {
			archive.Resume()
		}
	})
	for _, archive := range s.openArchives() {
		if err := archive.Commit(); err != nil {
			return err
		}
	}
	return into.Database(filepath.Join(folder, dbName))
}

func (s *Service) openArchives() []*stored {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.archives))
}
