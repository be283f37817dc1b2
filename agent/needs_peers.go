package agent

import (
	"context"
	"time"

	"webdm/agent/internal/services/peers"
)

// nameWait is how long the greeting waits for the name. Winning it takes one second.
const nameWait = 3 * time.Second

func (a *app) peersNeeds() peers.Needs {
	return peers.Needs{Addresses: lanAddressTexts, OnName: func(name string, awaited bool) {
		a.setLocalName(name)
		if !awaited {
			a.say("webdm is now at http://%s:%d", name, a.address.Port)
		}
	}}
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
