package fleetadmin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/link"
)

const (
	clusterReplicas = 3
	leastRoom       = 1 << 20

	// The server's codes for a stream that it will not make as asked.
	errNotClustered, errNoSuchTier, errNeedsByteLimit = 10074, 10120, 10113
	errAccountFull, errServerFull, errOverStreamLimit = 10002, 10047, 10122
)

// room is the byte limit that a bucket gets where the account demands one: most, or one part in parts of what is free.
type room struct{ most, parts int64 }

var (
	planRoom   = room{32 << 20, 32}
	statusRoom = room{256 << 20, 16}
	filesRoom  = room{16 << 30, 2}
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	failure, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, failure.ErrorCode)
}

// create finds the replicas and the byte limit by asking. The server that we are connected to may be a leaf node, whose
// own description says nothing of the servers behind it.
func (a *Admin) create(ctx context.Context, wanted room, attempt func(replicas int, maxBytes int64) error) error {
	replicas, maxBytes := cmp.Or(a.settings.Replicas, clusterReplicas), int64(0)
	for {
		switch err := attempt(replicas, maxBytes); {
		case hasCode(err, errNotClustered, errNoSuchTier) && a.settings.Replicas == 0 && replicas > 1:
			if err := a.checkNotOnALeaf(); err != nil {
				return err
			}
			replicas, maxBytes = 1, 0
		case hasCode(err, errNeedsByteLimit) && maxBytes == 0:
			account, err := a.js.AccountInfo(ctx)
			if err != nil {
				return err
			}
			maxBytes = wanted.within(account, replicas)
		case hasCode(err, errAccountFull, errServerFull, errOverStreamLimit) && maxBytes > leastRoom:
			maxBytes /= 4 // The server's own limit is not part of the account's.
		default:
			return err
		}
	}
}

// checkNotOnALeaf knows a leaf node with storage of its own by its having a cluster's name, though it is in none.
func (a *Admin) checkNotOnALeaf() error {
	if stores, _ := a.conn.ConnectedServerJetStream(); !stores || a.conn.ConnectedClusterName() == "" || a.settings.Domain != "" {
		return nil
	}
	return errors.New("the server is a leaf node with a JetStream of its own, which devices elsewhere cannot see: " +
		"set fleet.domain to the JetStream domain of the servers behind it, or fleet.replicas to 1 to stay on the leaf")
}

func (r room) within(account *jetstream.AccountInfo, replicas int) int64 {
	tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]
	if !tiered {
		tier = account.Tier
	}
	limit := r.most
	if tier.Limits.MaxStore > 0 {
		free := tier.Limits.MaxStore - int64(max(tier.ReservedStore, tier.Store))
		if !tiered { // Only a tier's limit is for each replica.
			free /= int64(replicas)
		}
		limit = min(limit, free/r.parts)
	}
	if tier.Limits.StoreMaxStreamBytes > 0 {
		limit = min(limit, tier.Limits.StoreMaxStreamBytes)
	}
	return max(limit, leastRoom)
}

// bucket opens a key-value bucket, and makes it if need be. One that exists keeps its owner's settings.
func (a *Admin) bucket(ctx context.Context, config jetstream.KeyValueConfig, wanted room) (kv jetstream.KeyValue, made bool, err error) {
	err = a.persist(ctx, func(ctx context.Context) (err error) {
		if kv, err = a.js.KeyValue(ctx, config.Bucket); !errors.Is(err, jetstream.ErrBucketNotFound) {
			return err
		}
		made = true
		return a.create(ctx, wanted, func(replicas int, maxBytes int64) (err error) {
			config.Replicas, config.MaxBytes = replicas, maxBytes
			kv, err = a.js.CreateKeyValue(ctx, config)
			return err
		})
	})
	return kv, made, explainBucket(config.Bucket, err)
}

// planBucket has NATS itself wake the group, so that no change goes unannounced.
func (a *Admin) planBucket(ctx context.Context, group string) (jetstream.KeyValue, error) {
	name := link.PlanBucket(group)
	kv, _, err := a.bucket(ctx, jetstream.KeyValueConfig{
		Bucket: name, RePublish: &jetstream.RePublish{Source: link.Subject(name, link.PlanKey), Destination: link.Wake(group), HeadersOnly: true},
	}, planRoom)
	return kv, err
}

func (a *Admin) files(ctx context.Context) (store jetstream.ObjectStore, err error) {
	err = a.persist(ctx, func(ctx context.Context) (err error) {
		if store, err = a.js.ObjectStore(ctx, link.FilesBucket); !errors.Is(err, jetstream.ErrBucketNotFound) {
			return err
		}
		return a.create(ctx, filesRoom, func(replicas int, maxBytes int64) (err error) {
			store, err = a.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: link.FilesBucket, Replicas: replicas, MaxBytes: maxBytes})
			return err
		})
	})
	return store, explainBucket(link.FilesBucket, err)
}

func explainBucket(name string, err error) error {
	const errTooFewServers = 10005
	switch {
	case hasCode(err, errNotClustered, errNoSuchTier, errTooFewServers):
		return fmt.Errorf("cannot make the bucket %s, which needs as many servers as fleet.replicas, or 3 on a cluster: %w", name, err)
	case err != nil:
		return fmt.Errorf("cannot open the bucket %s: %w", name, err)
	}
	return nil
}

// lacksJetStream tells a server that will never answer from one that is electing a leader. Only the first has nobody
// listening for a question about the account.
func (a *Admin) lacksJetStream(ctx context.Context, cause error) bool {
	if errors.Is(cause, nats.ErrNoResponders) {
		ctx, cancel := context.WithTimeout(ctx, oneTry)
		defer cancel()
		_, cause = a.js.AccountInfo(ctx)
	}
	return hasCode(cause, jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount)
}
