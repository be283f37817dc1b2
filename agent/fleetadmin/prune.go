package fleetadmin

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/internal/order"
)

// File is a snap's file or its assertions, in NATS.
type File struct {
	Name   string    `json:"name"`
	Size   int64     `json:"size"`
	Pushed time.Time `json:"pushed"`
}

// PruneOptions say how far Prune goes.
type PruneOptions struct {
	// DryRun only lists the files.
	DryRun bool
	// MinAge spares a file that has been pushed for a plan that is not applied yet.
	MinAge time.Duration
}

// Prune deletes the files that no group's plan names, and gives them. It keeps those of the
// desired state before each plan too, since a rollback and the devices outside a stage need them.
func (a *Admin) Prune(ctx context.Context, options PruneOptions) ([]File, error) {
	// The files are listed first, so that one that is pushed and applied meanwhile is not among them.
	stored, err := a.listFiles(ctx)
	if err != nil {
		return nil, err
	}
	named, err := a.namedFiles(ctx)
	if err != nil {
		return nil, err
	}
	unneeded := []File{}
	for _, file := range stored {
		if time.Since(file.ModTime) >= options.MinAge && !slices.ContainsFunc(named, func(prefix string) bool { return strings.HasPrefix(file.Name, prefix) }) {
			unneeded = append(unneeded, File{Name: file.Name, Size: int64(file.Size), Pushed: file.ModTime})
		}
	}
	// A snap goes before its assertions, so that it is never there without them.
	order.Sort(unneeded, func(a, b File) int { return strings.Compare(b.Name, a.Name) })
	if options.DryRun || len(unneeded) == 0 {
		return unneeded, nil
	}
	store, err := a.files(ctx)
	for i := 0; err == nil && i < len(unneeded); i++ {
		err = a.persist(ctx, func(ctx context.Context) error { return store.Delete(ctx, unneeded[i].Name) })
	}
	return unneeded, err
}

func (a *Admin) listFiles(ctx context.Context) (files []*jetstream.ObjectInfo, err error) {
	err = a.persist(ctx, func(ctx context.Context) error {
		store, err := a.js.ObjectStore(ctx, link.FilesBucket)
		if err == nil {
			files, err = store.List(ctx)
		}
		if errors.Is(err, jetstream.ErrBucketNotFound) || errors.Is(err, jetstream.ErrNoObjectsFound) {
			return nil
		}
		return err
	})
	return files, err
}

// namedFiles gives the beginning of each name that some group still needs.
func (a *Admin) namedFiles(ctx context.Context) (prefixes []string, err error) {
	groups, err := a.groups(ctx)
	for i := 0; err == nil && i < len(groups); i++ {
		var stored *storedPlan
		var earlier plan.Release
		if stored, err = a.readPlan(ctx, groups[i]); err == nil {
			earlier, err = a.releaseBefore(ctx, stored)
		}
		for _, state := range []plan.State{stored.State, earlier.State} {
			for name, snap := range state.Snaps {
				// With no version, a plan takes no file from NATS.
				prefixes = append(prefixes, link.ObjectName(name, snap.Version, ""))
			}
		}
	}
	return prefixes, err
}

// releaseBefore gives an empty release for a plan that is its group's first.
func (a *Admin) releaseBefore(ctx context.Context, stored *storedPlan) (earlier plan.Release, err error) {
	if stored.Before.ID != "" {
		err = a.persist(ctx, func(ctx context.Context) error {
			_, err := link.Get(ctx, a.conn, link.PlanBucket(stored.group), link.ReleaseKey(stored.Before.ID), &earlier)
			return err
		})
	}
	return earlier, err
}
