package fleetadmin

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
)

// Rollout is how far a group's newest desired state has got.
type Rollout struct {
	Group string `json:"group"`
	// Revision is 0 for a group that has no plan.
	Revision uint64 `json:"revision"`
	Stages   []int  `json:"stages"`
	Percent  int    `json:"percent"`
	// Halted, if set, says why no more devices take the revision.
	Halted string `json:"halted,omitempty"`
}

// Change is what Apply or Rollback did, or in a dry run would do.
type Change struct {
	Rollout
	// Lines has one for each difference from the desired state before.
	Lines []string `json:"changes"`
	// Unpushed lists the versions that devices have to find in the store or their own catalogue.
	Unpushed []string `json:"unpushed,omitempty"`
}

// ApplyOptions vary Apply.
type ApplyOptions struct {
	DryRun bool
	// Percent, if set, is reached at once, in place of the first stage.
	Percent int
	// Retry makes a new revision though nothing differs, so that devices try again what has crashed.
	Retry bool
}

// storedPlan is a group's plan as it was read, so that a change fails if another came between.
type storedPlan struct {
	plan.Plan
	group    string
	sequence uint64
}

func (s *storedPlan) rollout() Rollout {
	return Rollout{Group: s.group, Revision: s.Revision, Stages: s.Stages, Percent: s.Percent, Halted: s.Halted}
}

func (a *Admin) readPlan(ctx context.Context, group string) (stored *storedPlan, err error) {
	err = a.persist(ctx, func(ctx context.Context) (err error) {
		stored = &storedPlan{group: group}
		if stored.sequence, err = link.Get(ctx, a.conn, link.PlanBucket(group), link.PlanKey, &stored.Plan); errors.Is(err, link.ErrNotFound) {
			return nil
		}
		return err
	})
	return stored, err
}

// Rollout describes a group's.
func (a *Admin) Rollout(ctx context.Context, group string) (Rollout, error) {
	stored, err := a.readPlan(ctx, group)
	return stored.rollout(), err
}

// writePlan stores the release first, so that a plan never names one that is missing.
func (a *Admin) writePlan(ctx context.Context, stored *storedPlan) error {
	bucket, err := a.planBucket(ctx, stored.group)
	if err != nil {
		return err
	}
	release, _ := json.Marshal(stored.Release)
	wanted, _ := json.Marshal(stored.Plan)
	err = a.persist(ctx, func(ctx context.Context) error {
		if _, err := bucket.Put(ctx, link.ReleaseKey(stored.ID), release); err != nil {
			return err
		}
		sequence, err := bucket.Update(ctx, link.PlanKey, wanted, stored.sequence)
		if err == nil {
			stored.sequence = sequence
		}
		return err
	})
	if !errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return err
	}
	// An earlier try may have gone through without its answer.
	now, err := a.readPlan(ctx, stored.group)
	if found, _ := json.Marshal(now.Plan); err == nil && !bytes.Equal(found, wanted) {
		return fmt.Errorf("someone else changed the plan of %s meanwhile: look at its status, and try again", stored.group)
	}
	stored.sequence = now.sequence
	return err
}

// begin replaces the release with a new one that no device takes yet.
func (s *storedPlan) begin(state plan.State, before plan.Ref) {
	ref := plan.Ref{ID: strings.ToLower(rand.Text()[:16]), Revision: s.Revision + 1}
	s.Plan = plan.Plan{Release: plan.Release{Format: plan.Format, Ref: ref, State: state, Before: before}, SpreadMS: s.SpreadMS}
}

// Apply makes a YAML file its group's desired state, and begins the rollout. A file that changes nothing leaves the rollout as it is.
func (a *Admin) Apply(ctx context.Context, yaml io.Reader, options ApplyOptions) (Change, error) {
	file, err := plan.Parse(yaml)
	if err != nil {
		return Change{}, err
	}
	stored, err := a.readPlan(ctx, file.Group)
	if err != nil {
		return Change{}, err
	}
	change := Change{Lines: plan.Diff(stored.State, file.State)}
	if change.Unpushed, err = a.unpushed(ctx, file.State); err != nil {
		return change, err
	}
	if len(change.Lines) > 0 || stored.ID == "" || options.Retry {
		before := stored.Before
		if stored.Complete() {
			before = stored.Ref
		}
		stored.begin(file.State, before)
	} else if stored.Halted != "" && !options.DryRun {
		return change, fmt.Errorf("the rollout of this file was halted, because %s: change the file, roll back, or ask for a retry", stored.Halted)
	}
	restaged := !slices.Equal(stored.Stages, file.Stages)
	stored.Stages = file.Stages
	percent := max(stored.Percent, options.Percent)
	if percent == 0 {
		percent = stored.NextStage()
	}
	widened := percent > stored.Percent
	if stored.Percent = percent; !options.DryRun && (widened || restaged) {
		err = a.publish(ctx, stored)
	}
	change.Rollout = stored.rollout()
	return change, err
}

// publish writes the plan with a cut that takes in its percentage of the devices that are online.
func (a *Admin) publish(ctx context.Context, stored *storedPlan) error {
	devices, err := a.devicesOf(ctx, stored.group)
	if err != nil {
		return err
	}
	// A thousand devices a second read the next change.
	stored.Cut, stored.SpreadMS = max(stored.Cut, survey(stored.Plan, devices, nil).cut), len(devices)
	return a.writePlan(ctx, stored)
}

func (a *Admin) unpushed(ctx context.Context, state plan.State) (missing []string, err error) {
	files, err := a.listFiles(ctx)
	for _, name := range slices.Sorted(maps.Keys(state.Snaps)) {
		version := state.Snaps[name].Version
		if version != "" && !slices.ContainsFunc(files, func(file *jetstream.ObjectInfo) bool {
			return strings.HasPrefix(file.Name, link.ObjectName(name, version, ""))
		}) {
			missing = append(missing, name+" "+version)
		}
	}
	return missing, err
}

// Rollback gives every device of a group the desired state that all had before the newest. Each call goes one further back.
func (a *Admin) Rollback(ctx context.Context, group string, dryRun bool) (Change, error) {
	stored, err := a.readPlan(ctx, group)
	if err != nil {
		return Change{}, err
	}
	if stored.Before.ID == "" && (stored.ID == "" || stored.Complete()) {
		return Change{}, fmt.Errorf("the group %s has no earlier desired state to go back to", group)
	}
	earlier, err := a.releaseBefore(ctx, stored)
	change := Change{Lines: plan.Diff(stored.State, earlier.State)}
	stored.begin(earlier.State, earlier.Before)
	stored.Stages, stored.Percent, stored.Cut, stored.RolledBack = []int{100}, 100, math.MaxUint32, true
	if change.Rollout = stored.rollout(); err == nil && !dryRun {
		err = a.writePlan(ctx, stored)
	}
	return change, err
}
