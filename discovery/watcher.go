package discovery

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"sync"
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

// watcher feeds the state machines with events, one at a time.
type watcher struct {
	interfaces []string
	report     func(Status, []Device)

	// mu lets a socket's goroutine answer a question itself, which is quicker than handing it on.
	mu       sync.Mutex
	stopped  bool
	timer    *time.Timer
	due      time.Time // what timer is set to
	reported Status

	sockets   *wire.Sockets
	roster    *roster.Roster
	publisher *publisher // nil when only browsing

	all      links.Snapshot
	former   links.Snapshot // before the last change; packets from then may still arrive
	selected []links.Link
	problem  error

	readLinksAt time.Time
	listAt      time.Time
	devices     []Device
	listChanged bool
}

func newWatcher(interfaces []string, report func(Status, []Device)) *watcher {
	w := &watcher{interfaces: interfaces, report: report, timer: time.NewTimer(0)}
	w.sockets = wire.NewSockets(func(p wire.Packet) { w.step(func(now time.Time) { w.handle(now, p) }) })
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

func (w *watcher) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	linkEvents, err := links.Watch(ctx)
	if err != nil {
		return err
	}
	defer w.stop()
	var avahiStates <-chan avahi.State
	if w.publisher != nil {
		avahiStates = w.publisher.start(ctx)
	}
	w.step(w.readLinks)
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-linkEvents:
			w.step(func(now time.Time) { w.readLinksAt = wire.Earliest(w.readLinksAt, now.Add(linkSettleTime)) })
		case state := <-avahiStates:
			w.step(func(now time.Time) {
				w.publisher.avahiChanged(now, state)
				w.listen()
			})
		case <-w.timer.C:
			w.step(w.tick)
		}
	}
}

// step applies one event, reports what it changed and sets the timer.
func (w *watcher) step(event func(now time.Time)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped {
		return
	}
	event(time.Now())
	status, due := w.settle(time.Now())
	if w.listChanged || status != w.reported {
		w.reported, w.listChanged = status, false
		w.report(status, w.devices)
	}
	switch {
	case due.Equal(w.due):
	case due.IsZero():
		w.timer.Stop()
	default:
		w.timer.Reset(time.Until(due))
	}
	w.due = due
}

func (w *watcher) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
	if w.publisher != nil {
		w.publisher.stop()
	}
	w.sockets.Close()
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

// tick does what is due.
func (w *watcher) tick(now time.Time) {
	w.due = time.Time{}
	if reached(w.readLinksAt, now) {
		w.readLinks(now)
	}
	if w.publisher != nil {
		w.publisher.tick(now)
	}
	w.roster.Tick(now)
	if !reached(w.listAt, now) {
		return
	}
	var devices []Device
	for _, device := range w.roster.Devices() {
		devices = append(devices, Device(device))
	}
	w.listChanged = !reflect.DeepEqual(devices, w.devices)
	w.devices, w.listAt = devices, time.Time{}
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
		status, due = w.publisher.status(), wire.Earliest(due, w.publisher.due())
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

// listen leaves unicast to Avahi where it answers.
func (w *watcher) listen() {
	var direct []links.Link
	if w.publisher != nil && w.publisher.responder != nil {
		direct = w.selected
	}
	w.problem = cmp.Or(w.sockets.Listen(w.selected, direct), w.all.CheckNames(w.interfaces))
}
