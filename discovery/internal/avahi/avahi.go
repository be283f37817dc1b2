// Package avahi publishes a device through the Avahi daemon, over D-Bus, and checks on the network that it does.
package avahi

import (
	"context"
	"fmt"
	"time"

	"github.com/godbus/dbus/v5"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
)

const (
	busName     = "org.freedesktop.Avahi"
	serverIface = busName + ".Server"
	groupIface  = busName + ".EntryGroup"

	callTimeout = 5 * time.Second
	// A system bus that is missing is sought at doubling intervals up to
	// lastRetry, which covers a boot or a restart and then costs nothing.
	firstRetry = 250 * time.Millisecond
	lastRetry  = 5 * time.Minute
)

// State is what Avahi can do for us.
type State struct {
	// Available says that Avahi runs and takes our records.
	Available bool
	// Refusal is why an Avahi that runs is not available.
	Refusal error
	// Outcome is what became of Request, if Available.
	Outcome Outcome
	Request *Request
}

// Outcome is the fate of a Request.
type Outcome int

// The outcomes.
const (
	Pending Outcome = iota
	Established
	Collided
)

// Request is a name to publish on some links.
type Request struct {
	Label string
	Links []links.Link
}

// Publisher follows Avahi as it comes and goes. It never starts the daemon,
// and never changes the machine's host name.
type Publisher struct {
	advert   advert.Advert
	requests chan *Request
	states   chan State
}

// NewPublisher returns a Publisher that does nothing until Run.
func NewPublisher(a advert.Advert) *Publisher {
	return &Publisher{advert: a, requests: make(chan *Request, 1), states: make(chan State)}
}

// States delivers each change. After a State that is Available with no
// Request, nothing is published until the next call of Publish.
func (p *Publisher) States() <-chan State { return p.states }

// Publish replaces what is published. It does not wait.
func (p *Publisher) Publish(request *Request) {
	select {
	case <-p.requests:
	default:
	}
	p.requests <- request
}

// Run works until ctx ends. Avahi says goodbye for us when we leave the bus.
func (p *Publisher) Run(ctx context.Context) {
	for wait := firstRetry; wait <= lastRetry; wait *= 2 {
		if conn, err := dbus.ConnectSystemBus(dbus.WithContext(ctx), dbus.WithSignalHandler(dbus.NewSequentialSignalHandler())); err == nil {
			since := time.Now()
			(&session{Publisher: p, conn: conn}).run(ctx)
			_ = conn.Close()
			if time.Since(since) > callTimeout {
				wait = firstRetry
			}
		}
		p.report(ctx, State{})
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (p *Publisher) report(ctx context.Context, state State) {
	select {
	case p.states <- state:
	case <-ctx.Done():
	}
}

func call(ctx context.Context, object dbus.BusObject, method string, args ...any) *dbus.Call {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	result := object.CallWithContext(ctx, method, dbus.FlagNoAutoStart, args...)
	if result.Err != nil {
		result.Err = fmt.Errorf("%s: %w", method, result.Err)
	}
	return result
}
