package view

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/ports"
)

const (
	// maxPorts bounds how many of one snap's ports are listed and probed.
	maxPorts     = 32
	maxHealthURL = 2000
	// maxKnocks is how often a socket is asked what it speaks, since its service may be slow to start.
	maxKnocks = 6
)

// survey is what was found out about a snap's ports. It is replaced, never edited.
type survey struct {
	at time.Time
	// states are the services that it was taken of.
	states []engine.ServiceState
	ports  map[int]openPort
	// seen is unset where the services' ports cannot be listed.
	seen bool
	url  *health.Check
}

// openPort has no Service if the snap only declares it.
type openPort struct {
	health.Answer
	address netip.AddrPort
	local   bool
	// dormant is set on a socket that systemd holds. Knocking would start its service, or keep it from going idle.
	dormant bool
	// awake is set while a process of the snap has it open too, and knocks counts how often it was asked while dormant.
	awake  bool
	knocks int
}

// holdsFor is not upset by services that come and go when they are called.
func (s survey) holdsFor(snap *Snap, states []engine.ServiceState) bool {
	called := func(state engine.ServiceState) bool { return snap.Startup[state.Name].Activation != "" }
	return !s.at.IsZero() && sameRuns(slices.DeleteFunc(slices.Clone(s.states), called), slices.DeleteFunc(slices.Clone(states), called))
}

// takeSurvey asks each port once what it speaks, and each web server for its status every time.
func takeSurvey(ctx context.Context, snap *Snap, states []engine.ServiceState, last survey, look Look, choice choices.Choice) survey {
	next := survey{at: time.Now(), states: states, ports: map[int]openPort{}}
	var open []openPort
	open, next.seen = listPorts(snap, states)
	var asking sync.WaitGroup
	for i := range open {
		asking.Go(func() { open[i].ask(ctx, last.ports[open[i].Port], look) })
	}
	asking.Wait()
	for _, port := range open {
		next.ports[port.Port] = port
	}
	if choice.Health.URL != "" && !snap.Disabled {
		surveyed := *snap
		surveyed.ports = next.ports
		next.url = &health.Check{URL: choice.Health.URL, Status: surveyed.askURL(ctx, choice)}
	}
	return next
}

func listPorts(snap *Snap, states []engine.ServiceState) (open []openPort, seen bool) {
	seen = true
	add := func(service string, listener ports.Listener) {
		port := int(listener.Port())
		if len(open) < maxPorts && !slices.ContainsFunc(open, func(p openPort) bool { return p.Port == port }) {
			open = append(open, openPort{
				Answer: health.Answer{Service: service, Port: port}, address: listener.AddrPort, local: listener.Local,
				dormant: snap.Startup[service].Activation == engine.BySocket,
			})
		}
	}
	for _, service := range states {
		listeners, visible := ports.Listeners(service.PIDs)
		seen = seen && visible && !service.Rough
		for _, listener := range listeners {
			add(service.Name, listener)
		}
	}
	for i := range open {
		open[i].awake = true
	}
	for _, declared := range snap.Meta.Ports {
		if declared.Protocol == ports.TCP && !snap.Disabled {
			add(snap.activatedBy(declared.Port), ports.Listener{AddrPort: ports.Loopback(declared.Port)})
		}
	}
	return open, seen
}

// activatedBy names the service for which systemd holds a port, if any.
func (s *Snap) activatedBy(port int) string {
	for _, app := range s.Meta.Apps {
		for _, socket := range app.Sockets {
			if startup := s.Startup[app.Name]; startup.Activation == engine.BySocket && startup.Enabled &&
				strings.HasSuffix(":"+socket.ListenStream, ":"+strconv.Itoa(port)) {
				return app.Name
			}
		}
	}
	return ""
}

func (p *openPort) ask(ctx context.Context, before openPort, look Look) {
	p.Protocol, p.Status, p.knocks = before.Protocol, before.Status, before.knocks
	likely := look.Protocols[p.Port]
	// A socket is woken once, and again only for a verdict that needs its answer.
	unsettled := ports.IsWeb(likely) && (p.Status == 0 || p.Status >= 400)
	// While its service runs anyway, a first answer that was late or an error does not stand for good.
	unheard := p.Status == 0 && p.Protocol != ports.SSH && p.knocks < maxKnocks && look.Thorough
	if p.dormant && before.dormant && !unsettled && (!p.awake || !unheard && p.Status <= 499) {
		return
	}
	if p.dormant {
		p.knocks = min(p.knocks+1, maxKnocks)
	}
	if p.Protocol == "" || p.Protocol == ports.TCP && look.Thorough {
		p.Protocol = ports.Probe(ctx, p.address)
	}
	switch {
	case ports.IsWeb(p.Protocol):
		p.Status = ports.Status(ctx, p.address, p.Protocol, "/")
	case p.Protocol == ports.TCP && ports.IsWeb(likely):
		// A page may take longer than a probe waits.
		if p.Status = ports.Status(ctx, p.address, likely, "/"); p.Status != 0 {
			p.Protocol = likely
		}
	}
}

// CleanHealthURL reads a health URL as someone typed it. It has to lead to this device.
func CleanHealthURL(typed string) (string, error) {
	text := strings.TrimSpace(typed)
	if text == "" {
		return "", nil
	}
	if !strings.HasPrefix(text, "/") && !strings.Contains(text, "://") {
		text = "http://" + text
	}
	parsed, err := url.Parse(text)
	valid := err == nil && len(text) <= maxHealthURL && parsed.User == nil && !strings.ContainsAny(parsed.RawQuery, " \t")
	if valid && (parsed.Scheme != "" || parsed.Host != "") {
		_, err = addressOf(parsed)
		valid = err == nil && ports.IsWeb(parsed.Scheme)
	}
	if !valid {
		return "", model.Refuse(model.KindInvalid, "%.100q is not a health URL: use a path on the snap's page, such as /health, "+
			"or an address on the device itself, such as http://localhost:8080/health, of at most %d characters", typed, maxHealthURL)
	}
	parsed.Host, parsed.Fragment = strings.ToLower(parsed.Host), ""
	return parsed.String(), nil
}

func addressOf(target *url.URL) (netip.AddrPort, error) {
	host := strings.ToLower(target.Hostname())
	if host == "localhost" || host == "" {
		host = "127.0.0.1"
	}
	address, err := netip.ParseAddr(host)
	port, portErr := strconv.ParseUint(cmp.Or(target.Port(), map[string]string{ports.HTTP: "80", ports.HTTPS: "443"}[target.Scheme]), 10, 16)
	if err != nil || portErr != nil || !address.IsLoopback() {
		return netip.AddrPort{}, model.Refuse(model.KindInvalid, "%s is not on this device", target.Host)
	}
	return netip.AddrPortFrom(address, uint16(port)), nil
}

// askURL takes a bare path to be on the snap's page, wherever that is now.
func (s *Snap) askURL(ctx context.Context, choice choices.Choice) (status int) {
	target, err := url.Parse(choice.Health.URL)
	if err != nil {
		return 0
	}
	if target.Scheme != "" {
		address, err := addressOf(target)
		if err != nil {
			return 0
		}
		return ports.Status(ctx, address, target.Scheme, target.RequestURI())
	}
	pages := s.externals(choice.UI)
	for _, port := range slices.Sorted(maps.Keys(s.ports)) {
		pages = append(pages, model.External{Port: port, Protocol: s.ports[port].Protocol})
	}
	i := slices.IndexFunc(pages, func(page model.External) bool { return ports.IsWeb(page.Protocol) })
	if i < 0 {
		return 0
	}
	return ports.Status(ctx, cmp.Or(s.ports[pages[i].Port].address, ports.Loopback(pages[i].Port)), pages[i].Protocol, target.RequestURI())
}
