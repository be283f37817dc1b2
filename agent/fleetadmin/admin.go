// Package fleetadmin manages a fleet from outside: it publishes desired states and snap files to NATS, and
// reads what the devices report. docs/reference/fleet.md describes the whole. It touches NATS and the files that it is
// given, and never calls an agent.
package fleetadmin

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent"
	"webdm/agent/internal/services/fleet/link"
)

const (
	maxStatusBytes = 128 << 10
	// electionTime is how long requests are repeated, which outlasts the loss of a server.
	electionTime = 45 * time.Second
	oneTry       = 5 * time.Second
)

// Admin is a connection to a fleet's NATS. It is not safe for concurrent use.
type Admin struct {
	conn     *link.Conn
	js       jetstream.JetStream
	settings link.Settings
	// refused gets NATS's word that the credentials may not do something.
	refused chan error
}

// Connect uses the same settings as an agent, and the proxy that the environment names. The caller defers Close.
func Connect(config agent.FleetConfig) (*Admin, error) {
	return ConnectThrough(config, agent.ProxyConfig{})
}

// ConnectThrough is Connect with the settings of a proxy.
func ConnectThrough(config agent.FleetConfig, proxy agent.ProxyConfig) (*Admin, error) {
	a := &Admin{settings: link.Settings(config), refused: make(chan error, 1)}
	if err := errors.Join(a.settings.Normalise(), proxy.Normalise()); err != nil {
		return nil, err
	}
	if a.settings.URL == "" {
		return nil, errors.New("there is no fleet to manage: set WEBDM_FLEET_URL, or fleet.url in the settings")
	}
	way := link.Through(func() agent.ProxyConfig { return proxy }, &net.Dialer{Timeout: link.Patience})
	var err error
	a.conn, err = a.settings.Connect(way, nats.ReconnectWait(250*time.Millisecond), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if errors.Is(err, nats.ErrPermissionViolation) && len(a.refused) == 0 {
			a.refused <- err
		}
	}))
	if err != nil {
		return nil, err
	}
	if a.settings.Domain == "" {
		a.js, err = jetstream.New(a.conn.Conn)
	} else {
		a.js, err = jetstream.NewWithDomain(a.conn.Conn, a.settings.Domain)
	}
	return a, err
}

// Close ends the connection.
func (a *Admin) Close() { a.conn.Close() }

// persist repeats work, which has to be safe to repeat, while NATS is electing a leader.
func (a *Admin) persist(ctx context.Context, work func(context.Context) error) error {
	for deadline := time.Now().Add(electionTime); ; {
		once, cancel := context.WithTimeout(ctx, oneTry)
		err := work(once)
		if cancel(); a.lacksJetStream(ctx, err) {
			return errors.New("NATS has no JetStream for this account: start the server with -js and enable it for the account or, on a leaf node, set fleet.domain")
		}
		if !mayBeAnElection(err) || time.Now().After(deadline) {
			return err
		}
		select {
		case refusal := <-a.refused:
			return fmt.Errorf("these credentials may not manage the fleet: %w", refusal)
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func mayBeAnElection(err error) bool {
	if failure, ok := errors.AsType[*jetstream.APIError](err); ok {
		const notAvailableYet, streamOffline = 10008, 10118
		return failure.ErrorCode == notAvailableYet || failure.ErrorCode == streamOffline
	}
	return slices.ContainsFunc([]error{context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, jetstream.ErrNoStreamResponse},
		func(cause error) bool { return errors.Is(err, cause) }) || errors.As(err, new(link.Unreachable))
}

// Group gives the group in the settings, or else the only one that has a plan.
func (a *Admin) Group(ctx context.Context) (string, error) {
	if a.settings.Group != "" {
		return a.settings.Group, nil
	}
	groups, err := a.groups(ctx)
	if err != nil {
		return "", err
	}
	if len(groups) == 0 {
		return "", errors.New("no group has a desired state yet: apply a file, or name a group with --group")
	}
	if len(groups) > 1 {
		return "", fmt.Errorf("name the group with --group: those with a desired state are %s", strings.Join(groups, ", "))
	}
	return groups[0], nil
}

// groups lists those that have a plan.
func (a *Admin) groups(ctx context.Context) (groups []string, err error) {
	err = a.persist(ctx, func(ctx context.Context) error {
		buckets := a.js.KeyValueStoreNames(ctx)
		groups = nil
		for bucket := range buckets.Name() {
			if group, isPlan := strings.CutPrefix(strings.TrimPrefix(bucket, "KV_"), link.PlanBucket("")); isPlan {
				groups = append(groups, group)
			}
		}
		return buckets.Error()
	})
	return groups, err
}
