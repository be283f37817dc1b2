package jobs

import (
	"maps"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/model"
)

// Record is a job on disk, with all that is needed to resume it. Its slices,
// maps and pointers are replaced, never edited.
type Record struct {
	Format int `json:"format"`
	model.Job
	Work
	// Refs are the engine's IDs of the job's changes.
	Refs       []string `json:"refs,omitempty"`
	Cancelled  bool     `json:"cancelled,omitempty"`
	Unattended bool     `json:"unattended,omitempty"`
	// Parent is the update-all or the restore that began this job, if one did.
	Parent string `json:"parent,omitempty"`
}

// Work is the part of a Record that is dropped when the job ends. Steps can hold settings, which may be secret.
type Work struct {
	// Snaps are all that the job keeps busy.
	Snaps []string `json:"snaps,omitempty"`
	// Steps are those still to do, and Done counts the others.
	Steps []engine.Op `json:"steps,omitempty"`
	Done  int         `json:"done,omitempty"`
	// Origins has the file that the steps bring for each snap.
	Origins map[string]choices.Origin `json:"origins,omitempty"`
	// Asides are the Ops of Job.Once, by name.
	Asides map[string]Aside `json:"asides,omitempty"`
	// Paused has the services of each snap that were stopped for a snapshot.
	Paused map[string][]string `json:"paused,omitempty"`
	// Snapshots and Enabled are what a restore remembers of each snap: the snapshots that it
	// made, and the services that were enabled. DataOnly is set when it changes no revision.
	Snapshots map[string]uint64   `json:"snapshots,omitempty"`
	Enabled   map[string][]string `json:"enabled,omitempty"`
	DataOnly  bool                `json:"data_only,omitempty"`
	// Reboots is set when snapd may restart the device to finish the job.
	Reboots bool `json:"reboots,omitempty"`
	// Fault is why a first install is being undone.
	Fault string `json:"fault,omitempty"`
	// Files are those of the catalogue that a clean-up deletes.
	Files []string `json:"files,omitempty"`
	// Remarks are added to what the job says at its end.
	Remarks []string `json:"remarks,omitempty"`
	Guard   *Guard   `json:"guard,omitempty"`
}

// Aside is an Op that was decided on while the job ran.
type Aside struct {
	Op    engine.Op `json:"op"`
	Ended bool      `json:"ended,omitempty"`
	Error string    `json:"error,omitempty"`
}

// WayBack is what a change of revision can be undone with.
type WayBack struct {
	// Revision and Version are those to go back to, and Classic and Devmode how they were confined.
	Revision string `json:"revision"`
	Version  string `json:"version"`
	Classic  bool   `json:"classic,omitempty"`
	Devmode  bool   `json:"devmode,omitempty"`
	// Note is what worked then. Without one, the change is not judged.
	Note *health.Note `json:"note,omitempty"`
	// Saved holds the data of that time. If there is no such snapshot, Unsaved says why.
	Saved   Saved  `json:"saved,omitzero"`
	Unsaved string `json:"unsaved,omitempty"`
}

// Saved names a snapshot. Time tells it from another device's of the same ID.
type Saved struct {
	ID   uint64    `json:"id"`
	Time time.Time `json:"time"`
}

// Guard is how far a change of revision has come through its four steps.
type Guard struct {
	WayBack
	// Coming identifies what the change brings, where that is known before.
	Coming []string `json:"coming,omitempty"`
	// ByHand marks a return to an earlier revision. It is the owner's way out, so it is not judged and undone in turn.
	ByHand bool `json:"by_hand,omitempty"`
	// Armed is set once the first step is done.
	Armed bool `json:"armed,omitempty"`
	// Healthy is the first release's note: the services that ran.
	Healthy []string `json:"healthy,omitempty"`
	// Judged is the revision that the change brought, once it has.
	Judged string `json:"judged,omitempty"`
	// Late is set when it failed on probation.
	Late bool `json:"late,omitempty"`
	// Kept is set when the owner has cut the judging short.
	Kept bool `json:"kept,omitempty"`
	// Undoing is set once the way back has begun. Reason is empty if that was asked for.
	Undoing bool   `json:"undoing,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// ChangeBegan is kept for a change that the engine has undone itself.
	ChangeBegan time.Time `json:"change_began,omitzero"`
	// Unrestored is set when the common data could not go back.
	Unrestored bool `json:"unrestored,omitempty"`
	// Return is worked out before the way back changes anything.
	Return *Return `json:"return,omitempty"`
}

// Return is what going back has to do.
type Return struct {
	// Disable are the services that both revisions have, and Pause those that only the failed one has.
	Disable []string `json:"disable,omitempty"`
	Pause   []string `json:"pause,omitempty"`
	// Enable are those that have to start at boot afterwards.
	Enable []string `json:"enable,omitempty"`
	// Failures counts the attempts that have failed.
	Failures int `json:"failures,omitempty"`
	// Needless is set when the engine has undone the change itself, and left nothing to do.
	Needless bool `json:"needless,omitempty"`
}

// New makes the Record of a job that is not admitted yet.
func New(action model.Action, name, summary string, steps ...engine.Op) Record {
	return Record{Job: model.Job{Kind: string(action), Package: name, Summary: summary}, Work: Work{Steps: steps}}
}

// With gives a copy of a Record's map that has one more entry.
func With[V any](before map[string]V, key string, value V) map[string]V {
	after := map[string]V{}
	maps.Copy(after, before)
	after[key] = value
	return after
}
