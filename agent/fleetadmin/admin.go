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
	conn     *nats.Conn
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
	if a.settings.Replicas == 0 {
		if a.settings.Replicas = 1; a.conn.ConnectedClusterName() != "" {
			a.settings.Replicas = 3
		}
	}
	a.js, err = jetstream.New(a.conn)
	return a, err
}

// Close ends the connection.
func (a *Admin) Close() { a.conn.Close() }

// persist repeats work, which has to be safe to repeat, while NATS is electing a leader.
func (a *Admin) persist(ctx context.Context, work func(context.Context) error) error {
	for deadline := time.Now().Add(electionTime); ; {
		once, cancel := context.WithTimeout(ctx, oneTry)
		err := work(once)
		if cancel(); !mayBeAnElection(err) || time.Now().After(deadline) {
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

// bucket opens a key-value bucket, and makes it if need be. One that exists keeps its owner's settings.
func (a *Admin) bucket(ctx context.Context, config jetstream.KeyValueConfig) (kv jetstream.KeyValue, made bool, err error) {
	config.Replicas = a.settings.Replicas
	err = a.persist(ctx, func(ctx context.Context) (err error) {
		if kv, err = a.js.KeyValue(ctx, config.Bucket); errors.Is(err, jetstream.ErrBucketNotFound) {
			made = true
			kv, err = a.js.CreateKeyValue(ctx, config)
		}
		return err
	})
	return kv, made, explainBucket(config.Bucket, err)
}

func explainBucket(name string, err error) error {
	if err != nil {
		return fmt.Errorf("cannot open the bucket %s, which needs JetStream and as many servers as fleet.replicas: %w", name, err)
	}
	return nil
}

// planBucket has NATS itself wake the group, so that no change goes unannounced.
func (a *Admin) planBucket(ctx context.Context, group string) (jetstream.KeyValue, error) {
	name := link.PlanBucket(group)
	kv, _, err := a.bucket(ctx, jetstream.KeyValueConfig{
		Bucket: name, RePublish: &jetstream.RePublish{Source: link.Subject(name, link.PlanKey), Destination: link.Wake(group), HeadersOnly: true},
	})
	return kv, err
}

// Group gives the group in the settings, or else the only one that has a plan.
func (a *Admin) Group(ctx context.Context) (string, error) {
	if a.settings.Group != "" {
		return a.settings.Group, nil
	}
	var groups []string
	buckets := a.js.KeyValueStoreNames(ctx)
	for bucket := range buckets.Name() {
		if group, isPlan := strings.CutPrefix(bucket, link.PlanBucket("")); isPlan {
			groups = append(groups, group)
		}
	}
	if err := buckets.Error(); err != nil {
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
