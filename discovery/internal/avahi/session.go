package avahi

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/godbus/dbus/v5"

	"webdm/discovery/internal/links"
	"webdm/discovery/internal/witness"
)

// Values from Avahi's D-Bus interface.
const (
	groupEstablished int32 = 2
	groupCollision   int32 = 3
	groupFailure     int32 = 4
	serverRunning    int32 = 2

	bothFamilies int32 = -1
	// The reverse record of an address is Avahi's own; a second would collide with it.
	noReverse uint32 = 16

	collisionError = busName + ".CollisionError"
)

// session is one connection to the system bus.
type session struct {
	*Publisher
	conn *dbus.Conn
	// owner is the bus address of the daemon in use; empty if there is none.
	owner   string
	group   dbus.BusObject
	request *Request
	// borrowedHost says that the name is the machine's, whose addresses Avahi publishes anyway.
	borrowedHost bool
	// unheard gives the outcome of the check of an established group, which endCheck abandons.
	unheard  chan []string
	endCheck context.CancelFunc
}

func (s *session) run(ctx context.Context) {
	signals := make(chan *dbus.Signal, 16)
	s.conn.Signal(signals)
	err := errors.Join(
		s.conn.AddMatchSignalContext(ctx, dbus.WithMatchMember("NameOwnerChanged"), dbus.WithMatchArg(0, busName)),
		s.conn.AddMatchSignalContext(ctx, dbus.WithMatchSender(busName), dbus.WithMatchMember("StateChanged")),
	)
	if err != nil {
		return
	}
	defer s.abandonCheck()
	s.findDaemon(ctx)
	for {
		select {
		case <-s.conn.Context().Done():
			return
		case request := <-s.requests:
			if s.owner != "" {
				s.publish(ctx, request)
			}
		case names := <-s.unheard:
			if s.abandonCheck(); len(names) > 0 {
				s.giveUp(ctx, fmt.Errorf("it does not answer on %s: see allow-interfaces and deny-interfaces in avahi-daemon.conf, and the firewall", strings.Join(names, ", ")))
			}
		case signal, ok := <-signals:
			if !ok {
				return
			}
			s.handle(ctx, signal)
		}
	}
}

func (s *session) findDaemon(ctx context.Context) {
	var owner string
	// An error means that no daemon runs, and leaves the owner empty.
	_ = call(ctx, s.conn.BusObject(), "org.freedesktop.DBus.GetNameOwner", busName).Store(&owner)
	if owner != "" && owner == s.owner {
		return
	}
	s.abandonCheck()
	s.owner, s.group, s.request = owner, nil, nil
	s.report(ctx, State{Available: owner != ""})
}

func (s *session) handle(ctx context.Context, signal *dbus.Signal) {
	if signal.Name == "org.freedesktop.DBus.NameOwnerChanged" {
		s.findDaemon(ctx)
		return
	}
	var state int32
	var detail string
	if signal.Sender != s.owner || s.request == nil || dbus.Store(signal.Body, &state, &detail) != nil {
		return
	}
	if signal.Name == serverIface+".StateChanged" {
		// The machine's own name, which we may have been relying on, has changed.
		if state == serverRunning && s.borrowedHost {
			s.publish(ctx, s.request)
		}
		return
	}
	if s.group == nil || signal.Path != s.group.Path() {
		return
	}
	switch s.abandonCheck(); state {
	case groupEstablished:
		s.beginCheck(ctx)
		s.conclude(ctx, Established)
	case groupCollision:
		s.conclude(ctx, Collided)
	case groupFailure:
		s.giveUp(ctx, errors.New(detail))
	}
}

// beginCheck looks for the records on the network, since Avahi calls them established on a link that it ignores, too.
func (s *session) beginCheck(ctx context.Context) {
	ctx, s.endCheck = context.WithCancel(ctx)
	unheard, request := make(chan []string, 1), s.request
	s.unheard = unheard
	go func() { unheard <- witness.Unheard(ctx, request.Label, request.Links) }()
}

func (s *session) abandonCheck() {
	if s.unheard != nil {
		s.endCheck()
		s.unheard = nil
	}
}

func (s *session) conclude(ctx context.Context, outcome Outcome) {
	s.report(ctx, State{Available: true, Outcome: outcome, Request: s.request})
}

// giveUp leaves this daemon alone until it restarts.
func (s *session) giveUp(ctx context.Context, cause error) {
	s.withdraw(ctx)
	s.owner, s.request = "", nil
	s.report(ctx, State{Refusal: cause})
}

func (s *session) withdraw(ctx context.Context) {
	if s.abandonCheck(); s.group != nil {
		call(ctx, s.group, groupIface+".Free") // fails only if the group is gone already
		s.group = nil
	}
}

func (s *session) publish(ctx context.Context, request *Request) {
	s.withdraw(ctx)
	s.request = request
	if len(request.Links) == 0 {
		return
	}
	var refusal dbus.Error
	switch err := s.commit(ctx); {
	case err == nil:
	case errors.As(err, &refusal) && refusal.Name == collisionError:
		s.conclude(ctx, Collided)
	default:
		s.giveUp(ctx, err)
	}
}

// commit makes a new group each time, so that late signals about the last one
// are told apart by their path.
func (s *session) commit(ctx context.Context) error {
	server := s.conn.Object(s.owner, "/")
	var machine string
	if err := call(ctx, server, serverIface+".GetHostName").Store(&machine); err != nil {
		return err
	}
	var path dbus.ObjectPath
	if err := call(ctx, server, serverIface+".EntryGroupNew").Store(&path); err != nil {
		return err
	}
	s.group = s.conn.Object(s.owner, path)
	s.borrowedHost = strings.EqualFold(machine, s.request.Label)
	for _, link := range s.request.Links {
		if err := s.addLink(ctx, link); err != nil {
			return err
		}
	}
	return call(ctx, s.group, groupIface+".Commit").Err
}

func (s *session) addLink(ctx context.Context, link links.Link) error {
	index, host := int32(link.Index), s.request.Label+".local"
	if !s.borrowedHost {
		for _, addr := range s.advert.Addresses(link) {
			if err := call(ctx, s.group, groupIface+".AddAddress", index, bothFamilies, noReverse, host, addr.String()).Err; err != nil {
				return err
			}
		}
	}
	for _, service := range s.advert.Services() {
		text := make([][]byte, len(service.Text))
		for i, pair := range service.Text {
			text[i] = []byte(pair)
		}
		err := call(ctx, s.group, groupIface+".AddService",
			index, bothFamilies, uint32(0), s.request.Label, service.Type, "local", host, s.advert.Port, text).Err
		if err != nil {
			return err
		}
	}
	return nil
}
