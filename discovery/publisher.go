package discovery

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/avahi"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/responder"
	"webdm/discovery/internal/wire"
)

const (
	// avahiPatience is how long a silent system bus may hold up the name.
	avahiPatience = time.Second
	// avahiRenamePause keeps a rival that claims every name from making us spin.
	avahiRenamePause = 250 * time.Millisecond
)

// publisher keeps the device's name on the network: through Avahi while that
// is available, and by the built-in responder otherwise.
type publisher struct {
	watcher *watcher
	advert  advert.Advert
	logger  *slog.Logger
	names   advert.Names
	links   []links.Link

	avahi       *avahi.Publisher
	viaAvahi    bool
	request     *avahi.Request
	established bool
	requestAt   time.Time
	fallBackAt  time.Time

	responder *responder.Responder // nil unless in charge
}

func advertOf(config Config) advert.Advert {
	a := advert.Advert{ID: config.ID, Version: config.Version, Architecture: config.Architecture, Port: config.Listen.Port()}
	if addr := config.Listen.Addr().Unmap().WithZone(""); !addr.IsUnspecified() {
		a.Only = addr
	}
	return a
}

// usable leaves out the links on which the agent does not listen.
func usable(a advert.Advert, selected []links.Link) []links.Link {
	return slices.DeleteFunc(slices.Clone(selected), func(l links.Link) bool { return len(a.Addresses(l)) == 0 })
}

func newPublisher(config Config, w *watcher) *publisher {
	a := advertOf(config)
	return &publisher{
		watcher: w, advert: a, logger: config.Logger,
		names: advert.NewNames(config.Name, config.Previous), avahi: avahi.NewPublisher(a),
	}
}

func (p *publisher) start(ctx context.Context) <-chan avahi.State {
	p.fallBackAt = time.Now().Add(avahiPatience)
	go p.avahi.Run(ctx)
	return p.avahi.States()
}

// stop silences the built-in responder.
func (p *publisher) stop() {
	if p.responder == nil {
		return
	}
	p.responder.Goodbye()
	p.names, p.responder = p.responder.Names, nil
}

func (p *publisher) avahiChanged(now time.Time, state avahi.State) {
	p.fallBackAt = time.Time{}
	switch {
	case !state.Available:
		if state.Refusal != nil {
			p.logger.Warn("cannot publish through Avahi, so answering mDNS beside it", "error", state.Refusal)
		}
		p.fallBack(now)
	case state.Request == nil:
		p.stop()
		p.viaAvahi = true
		p.askAvahi()
	case state.Request != p.request:
		// A newer request is on its way.
	case state.Outcome == avahi.Collided:
		p.names = p.names.Next(p.watcher.taken)
		p.request, p.established, p.requestAt = nil, false, now.Add(avahiRenamePause)
	default:
		p.established = state.Outcome == avahi.Established
	}
}

func (p *publisher) askAvahi() {
	p.request = &avahi.Request{Label: p.names.Label(), Links: p.links}
	p.established, p.requestAt = false, time.Time{}
	p.avahi.Publish(p.request)
}

func (p *publisher) fallBack(now time.Time) {
	p.viaAvahi, p.request, p.established = false, nil, false
	p.fallBackAt, p.requestAt = time.Time{}, time.Time{}
	if p.responder != nil {
		return
	}
	w := p.watcher
	p.responder = responder.New(responder.Config{
		Advert: p.advert, Names: p.names, Send: w.sockets.Send, Owns: w.owns, Taken: w.taken, Rand: newRand(),
	})
	w.listen()
	p.responder.SetLinks(now, p.links)
}

func (p *publisher) setLinks(now time.Time, selected []links.Link) {
	usable := usable(p.advert, selected)
	// Avahi notices a lost carrier by itself; asking again would only interrupt it.
	unchanged := slices.EqualFunc(usable, p.links, func(a, b links.Link) bool {
		return a.Index == b.Index && slices.Equal(p.advert.Addresses(a), p.advert.Addresses(b))
	})
	p.links = usable
	if p.responder != nil {
		p.responder.SetLinks(now, usable)
	} else if p.viaAvahi && !unchanged {
		p.askAvahi()
	}
}

func (p *publisher) handle(now time.Time, packet wire.Packet) {
	if p.responder != nil {
		p.responder.Handle(now, packet)
	}
}

func (p *publisher) due() time.Time {
	if p.responder != nil {
		return p.responder.Due()
	}
	return wire.Earliest(p.fallBackAt, p.requestAt)
}

func (p *publisher) tick(now time.Time) {
	switch {
	case p.responder != nil:
		p.responder.Tick(now)
	case reached(p.fallBackAt, now):
		p.fallBack(now)
	case reached(p.requestAt, now):
		p.askAvahi()
	}
}

func (p *publisher) status() Status {
	status := Status{Avahi: p.viaAvahi}
	if p.established {
		status.Host = p.names.Label() + ".local"
	}
	if p.responder != nil && len(p.responder.Won()) > 0 {
		status.Host = p.responder.Names.Label() + ".local"
	}
	return status
}
