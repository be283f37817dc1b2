package discovery

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"webdm/discovery/internal/avahi"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/roster"
	"webdm/discovery/internal/wire"
)

const (
	// linkSettleTime turns the burst of events from one change into one look at the links.
	linkSettleTime = 50 * time.Millisecond
	// listInterval bounds how often a changing list is rebuilt and reported.
	listInterval = 100 * time.Millisecond
)

// watcher is the one goroutine that owns the sockets and the state machines.
type watcher struct {
	interfaces []string
	sockets    *wire.Sockets
	roster     *roster.Roster
	publisher  *publisher // nil when only browsing

	all      links.Snapshot
	former   links.Snapshot // before the last change; packets from then may still arrive
	selected []links.Link
	problem  error

	readLinksAt time.Time
	listAt      time.Time
	devices     []Device
}

func newWatcher(interfaces []string) *watcher {
	w := &watcher{interfaces: interfaces, sockets: wire.NewSockets()}
	w.roster = roster.New(roster.Config{Send: w.sockets.Send, IsSelf: w.isSelf, Rand: newRand()})
	return w
}

func newRand() *rand.Rand { return rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())) }

func (w *watcher) owns(addr netip.Addr) bool { return w.all.Owns(addr) || w.former.Owns(addr) }

// isSelf checks the address too, because devices cloned from one image share an id.
func (w *watcher) isSelf(id string, from netip.Addr) bool {
	return w.publisher != nil && id == w.publisher.advert.ID && w.owns(from)
}

func (w *watcher) taken(label string) bool {
	return slices.ContainsFunc(w.devices, func(d Device) bool { return d.Host == label+".local" })
}

func (w *watcher) run(ctx context.Context, report func(Status, []Device)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer w.sockets.Close()
	linkEvents, err := links.Watch(ctx)
	if err != nil {
		return err
	}
	var avahiStates <-chan avahi.State
	if w.publisher != nil {
		avahiStates = w.publisher.start(ctx)
		defer w.publisher.stop()
	}
	w.readLinks(time.Now())

	var reported Status
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		listChanged := false
		select {
		case <-ctx.Done():
			return nil
		case <-linkEvents:
			w.readLinksAt = wire.Earliest(w.readLinksAt, time.Now().Add(linkSettleTime))
		case state := <-avahiStates:
			w.publisher.avahiChanged(time.Now(), state)
			w.listen()
		case packet := <-w.sockets.Received():
			w.handle(time.Now(), packet)
		case <-timer.C:
			listChanged = w.tick(time.Now())
		}
		status, due := w.settle(time.Now())
		if listChanged || status != reported {
			reported = status
			report(status, w.devices)
		}
		if due.IsZero() {
			timer.Stop()
		} else {
			timer.Reset(time.Until(due))
		}
	}
}

func (w *watcher) handle(now time.Time, packet wire.Packet) {
	if packet.Response && !w.readLinksAt.IsZero() {
		// It may be our own, with an address that we do not know as ours yet.
		w.readLinks(now)
	}
	if w.publisher != nil {
		w.publisher.handle(now, packet)
	}
	w.roster.Handle(now, packet)
}

// tick does what is due, and reports whether the list of devices changed.
func (w *watcher) tick(now time.Time) bool {
	if reached(w.readLinksAt, now) {
		w.readLinks(now)
	}
	if w.publisher != nil {
		w.publisher.tick(now)
	}
	w.roster.Tick(now)
	if !reached(w.listAt, now) {
		return false
	}
	var devices []Device
	for _, device := range w.roster.Devices() {
		devices = append(devices, Device(device))
	}
	changed := !reflect.DeepEqual(devices, w.devices)
	w.devices, w.listAt = devices, time.Time{}
	return changed
}

func reached(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }

// settle follows up on an event, and returns the status and the next deadline.
func (w *watcher) settle(now time.Time) (Status, time.Time) {
	if w.roster.Touched() {
		w.listAt = wire.Earliest(w.listAt, now.Add(listInterval))
	}
	due := wire.Earliest(w.readLinksAt, w.listAt, w.roster.Due())
	var status Status
	if w.publisher != nil {
		status, due = w.publisher.settle(), wire.Earliest(due, w.publisher.due())
	}
	if w.problem != nil {
		status.Problem = w.problem.Error()
	}
	return status, due
}

func (w *watcher) readLinks(now time.Time) {
	w.readLinksAt = time.Time{}
	all, err := links.Read()
	if err != nil {
		w.problem = err
		return
	}
	w.former, w.all, w.selected = w.all, all, all.Select(w.interfaces)
	w.listen()
	w.roster.SetLinks(now, w.selected)
	if w.publisher != nil {
		w.publisher.setLinks(now, w.selected)
	}
}

// listen leaves unicast to Avahi where it answers. Otherwise it takes that of
// every link, skipped ones too: zeroconf would answer it, from anywhere.
func (w *watcher) listen() {
	var direct []links.Link
	if w.publisher != nil && w.publisher.responder != nil {
		direct = w.all
	}
	w.problem = w.sockets.Listen(w.selected, direct)
}
