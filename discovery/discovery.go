// Package discovery makes a device findable by multicast DNS, and finds others.
//
// A [Node] wins a name such as webdm.local, advertises the agent under it and lists the other agents.
// [Browse] and [Resolve] serve programs that have nothing to advertise. It touches port 5353 and Avahi, and
// stores nothing.
package discovery

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/witness"
	"webdm/internal/lazy"
)

// Config describes the device that a Node speaks for.
type Config struct {
	// Name is the name to ask for, in any form that ParseName accepts.
	Name string
	// Previous is the name that the device won last time, without ".local".
	// It is tried first if it is Name with a number, such as webdm-2.
	Previous string
	// Listen is where the agent listens. With an address other than the
	// wildcard, only that one is published.
	Listen netip.AddrPort
	// ID, Version and Architecture are told to everyone on the network. Each
	// is at most 64 printable ASCII characters; ID is required.
	ID, Version, Architecture string
	// Interfaces names the links to use. Empty means all that lead to a local
	// network, which leaves out those of containers and VPNs.
	Interfaces []string
	// OnChange, if set, is called after Status or Devices has changed. The
	// Node answers nothing until it returns.
	OnChange func()
	// Logger receives problems. Nil means slog.Default().
	Logger *slog.Logger
}

// Status is how the device can be found.
type Status struct {
	// Host is the name that the device holds, such as webdm-2.local. It is
	// empty with no network, and while the name is being checked.
	Host string
	// Avahi says that the Avahi daemon answers for the name.
	Avahi bool
	// Problem says what keeps discovery from working fully, if anything does.
	Problem string
}

// Device is another agent. Nothing in it is authenticated: anyone on the
// network can claim anything. Its strings hold only printable ASCII.
type Device struct {
	// Host is its name, such as webdm-2.local.
	Host string
	Port int
	// Addresses has IPv4 first and link-local addresses last, and is never empty.
	Addresses                 []netip.Addr
	ID, Version, Architecture string
}

// Node is a device's presence on its networks.
type Node struct {
	config Config

	mu      sync.Mutex
	status  Status
	devices []Device
}

// ParseName returns a device's name in lower case and without ".local".
func ParseName(text string) (string, error) {
	name := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "."), ".local")
	if !advert.ValidLabel(name) {
		return "", fmt.Errorf("cannot use %q as a name: give 1 to %d letters (a to z), digits and inner hyphens", text, advert.MaxLabel)
	}
	return name, nil
}

// Quotes and backslashes are left out, as DNS libraries disagree on how to escape them.
var advertisable = lazy.Regexp(`^[ !#-\[\]-~]*$`)

// New checks config. It does not touch the network.
func New(config Config) (*Node, error) {
	var err error
	if config.Name, err = ParseName(config.Name); err != nil {
		return nil, err
	}
	if config.ID == "" || config.Listen.Port() == 0 {
		return nil, errors.New("cannot advertise a device without an id and a port")
	}
	for _, text := range []string{config.ID, config.Version, config.Architecture} {
		if len(text) > advert.MaxText || !advertisable().MatchString(text) {
			return nil, fmt.Errorf("cannot advertise %q: give at most %d printable ASCII characters, with no quote or backslash", text, advert.MaxText)
		}
	}
	if config.Logger == nil {
		config.Logger = slog.Default()
	}
	return &Node{config: config}, nil
}

// Run publishes the device and follows the others until ctx ends, then says
// goodbye. Having no network is no error: Run waits for one.
func (n *Node) Run(ctx context.Context) error {
	defer n.update(Status{}, nil)
	w := newWatcher(n.config.Interfaces, n.update)
	w.publisher = newPublisher(n.config, w)
	return w.run(ctx)
}

func (n *Node) update(status Status, devices []Device) {
	n.mu.Lock()
	before := n.status
	n.status, n.devices = status, devices
	n.mu.Unlock()
	if status.Problem != "" && status.Problem != before.Problem {
		n.config.Logger.Warn("discovery is impaired", "problem", status.Problem)
	}
	if n.config.OnChange != nil {
		n.config.OnChange()
	}
}

// Status returns how the device can be found now.
func (n *Node) Status() Status {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.status
}

// Unheard browses for the device on each of its links, as another machine would, and names those on which it
// is not found. That takes some seconds for each such link.
func (n *Node) Unheard(ctx context.Context) []string {
	all, err := links.Read()
	label, named := strings.CutSuffix(n.Status().Host, ".local")
	if err != nil || !named {
		return nil
	}
	return witness.Unheard(ctx, label, usable(advertOf(n.config), all.Select(n.config.Interfaces)))
}

// Devices returns the other agents in order of name, at most 256 of them.
func (n *Node) Devices() []Device {
	n.mu.Lock()
	defer n.mu.Unlock()
	return cloneDevices(n.devices)
}

func cloneDevices(devices []Device) []Device {
	clones := slices.Clone(devices)
	for i := range clones {
		clones[i].Addresses = slices.Clone(clones[i].Addresses)
	}
	return clones
}

// Browse calls onChange with all agents on the local networks whenever that
// list changes, until ctx ends. Interfaces is as in Config.
func Browse(ctx context.Context, interfaces []string, onChange func([]Device)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var problem error
	err := newWatcher(interfaces, func(status Status, devices []Device) {
		if status.Problem != "" {
			problem = errors.New(status.Problem)
			cancel()
			return
		}
		onChange(cloneDevices(devices))
	}).run(ctx)
	return errors.Join(err, problem)
}
