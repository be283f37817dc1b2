package agent

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"webdm/agent/internal/services/peers"
	"webdm/discovery"
)

// nameWait is how long the greeting waits for the name. Winning it takes one second.
const nameWait = 3 * time.Second

// MDNSConfig is the settings of mDNS. docs/discovery.md describes them.
type MDNSConfig struct {
	Enabled    bool     `yaml:"enabled"`
	Name       string   `yaml:"name"`
	Interfaces []string `yaml:"interfaces"`
}

func defaultMDNSConfig() MDNSConfig { return MDNSConfig{Enabled: true, Name: "webdm"} }

func (c *MDNSConfig) validate() error {
	if !c.Enabled && c.Name == "" {
		return nil
	}
	if _, err := discovery.ParseName(c.Name); err != nil {
		return fmt.Errorf("mdns.name: %w", err)
	}
	return nil
}

func (a *app) addDiscovery() {
	if !a.config.MDNS.Enabled {
		return
	}
	a.add(peers.New(peers.Options{
		Dir: a.dir("mdns"), Events: a.events,
		Device: discovery.Config{
			Name: a.config.MDNS.Name, Interfaces: a.config.MDNS.Interfaces, Listen: a.address.AddrPort(),
			ID: a.deviceID, Version: version, Architecture: runtime.GOARCH, Logger: a.log,
		},
		OnName: func(name string, awaited bool) {
			a.setLocalName(name)
			if !awaited {
				a.say("webdm is now at http://%s:%d", name, a.address.Port)
			}
		},
	}))
}

// awaitName holds the greeting until it can show the name. With no network
// there is none to wait for, and the name is printed when it comes.
func (a *app) awaitName(ctx context.Context) {
	service, err := opened[*peers.Service](ctx, a)
	if err != nil {
		return
	}
	wait := nameWait
	if a.address.IP.IsLoopback() || len(lanAddresses()) == 0 {
		wait = 0
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	service.AwaitName(ctx)
}
