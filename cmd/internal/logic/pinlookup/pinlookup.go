// Package pinlookup finds the pin that a user means, and follows it until it is whole. It may call an
// agent, and it prints nothing.
package pinlookup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
)

const (
	pollInterval = 100 * time.Millisecond
	// shortestKey is how much of a key picks a pin.
	shortestKey = 6
)

// Pick finds a pin by its name, its URL, or the start of its key.
func Pick(pins []client.Pin, typed string) (client.Pin, error) {
	wanted := strings.ToLower(strings.TrimSpace(typed))
	key := strings.TrimPrefix(strings.TrimPrefix(wanted, "dat://"), "hyper://")
	key = key[:strings.IndexAny(key+"/", "/+?#")]
	matches := slices.DeleteFunc(slices.Clone(pins), func(pin client.Pin) bool { return wanted == "" || pin.Name != wanted })
	if len(matches) == 0 && len(key) >= shortestKey {
		matches = slices.DeleteFunc(pins, func(pin client.Pin) bool { return !strings.HasPrefix(pin.Key, key) })
	}
	switch len(matches) {
	case 0:
		return client.Pin{}, errors.New(`no pin has that name or key: see "webdm pin list"`)
	case 1:
		return matches[0], nil
	}
	return client.Pin{}, failure.Usagef("%d pins match: give more of the key, or choose with --account", len(matches))
}

// AwaitSynced polls until all of pin is on disk, and reports each state on the way.
// It gives up on a pin that cannot go on without someone's help.
func AwaitSynced(ctx context.Context, agent *client.Client, pin client.Pin, report func(client.Pin)) (_ client.Pin, err error) {
	for pin.State != client.PinSynced {
		if pin.State == client.PinPaused || pin.State == client.PinFailed {
			return pin, fmt.Errorf("the pin stays, but has %s: %s", pin.State, pin.Reason)
		}
		report(pin)
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return pin, ctx.Err()
		}
		if pin, err = agent.Pin(ctx, pin.Account, pin.Key); err != nil {
			return pin, err
		}
	}
	return pin, nil
}
