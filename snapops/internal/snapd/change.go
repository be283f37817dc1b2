package snapd

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"webdm/internal/lazy"
	"webdm/snapops/internal/engine"
)

// change is snapd's record of one piece of work.
type change struct {
	ID, Kind, Summary, Status, Err string
	Ready                          bool
	SpawnTime                      time.Time `json:"spawn-time"`
	Tasks                          []struct {
		Kind, Summary, Status string
		Progress              struct{ Done, Total int64 }
	}
	Data struct {
		SnapNames []string `json:"snap-names"`
	}
}

var changeKinds = map[engine.Kind]string{
	engine.Install: "install-snap", engine.Upgrade: "refresh-snap", engine.Revert: "revert-snap", engine.Remove: "remove-snap",
	engine.Enable: "enable-snap", engine.Disable: "disable-snap", engine.Hold: "hold-snap", engine.Unhold: "unhold-snap",
	engine.Switch: "switch-snap", engine.Configure: "configure-snap", engine.Connect: "connect-snap", engine.Disconnect: "disconnect-snap",
	engine.Save: "snapshot-snap", engine.Restore: "restore-snapshot", engine.Forget: "forget-snapshot",
}

// changeKindOf is empty for work on services, which does no harm when done twice.
func changeKindOf(op engine.Op) string {
	if op.File != "" {
		return changeKinds[engine.Install]
	}
	if op.Kind == engine.Drop {
		return changeKinds[engine.Remove]
	}
	return changeKinds[op.Kind]
}

func (c change) kind() engine.Kind {
	if c.Kind == "auto-refresh" {
		return engine.Upgrade
	}
	for kind, name := range changeKinds {
		if name == c.Kind {
			return kind
		}
	}
	return engine.Other
}

var quotedName = lazy.Regexp(`"([a-z0-9][a-z0-9_-]+)"`)

// snaps falls back on the summary, since only some kinds of change list their snaps.
func (c change) snaps() []string {
	if len(c.Data.SnapNames) > 0 {
		return c.Data.SnapNames
	}
	if quoted := quotedName().FindStringSubmatch(c.Summary); quoted != nil {
		return quoted[1:]
	}
	return nil
}

func (c change) progress() engine.Progress {
	progress := engine.Progress{Ref: c.ID, RebootDue: c.Status == "Wait"}
	var done, downloads int
	for _, task := range c.Tasks {
		share := 0
		switch task.Status {
		case "Done":
			share = 100
		case "Doing":
			progress.Message = cmp.Or(progress.Message, task.Summary)
			if task.Progress.Total > 1 {
				share = int(100 * min(task.Progress.Done, task.Progress.Total) / task.Progress.Total)
			}
		case "Undoing":
			progress.Message = "Undoing: " + task.Summary
		}
		done += share
		if task.Kind == "download-snap" {
			progress.Download += share
			downloads++
		}
	}
	progress.Percent = done / max(len(c.Tasks), 1)
	if downloads == 0 {
		progress.Download = 100
		return progress
	}
	// A download is one task among a dozen, but takes most of the time.
	progress.Download /= downloads
	progress.Percent = (7*progress.Download + 3*progress.Percent) / 10
	return progress
}

func (c change) outcome(aborted bool) error {
	// snapd calls an aborted change Done when the tasks that had begun have nothing to undo.
	skipped := false
	for _, task := range c.Tasks {
		skipped = skipped || task.Status == "Hold"
	}
	switch {
	case c.Status == "Done" && !skipped:
		return nil
	case aborted, c.Status == "Done", c.Status == "Undone", c.Status == "Hold":
		return engine.ErrCancelled
	}
	reason := strings.TrimPrefix(c.Err, "cannot perform the following tasks:\n- ")
	err := errors.New(cmp.Or(reason, "snapd's change ended as "+c.Status))
	switch {
	case c.Kind == changeKinds[engine.Save] && changedMeanwhile().MatchString(reason):
		return engine.Mark(err, engine.ErrDataChanging)
	case c.faultsNewRevision():
		return engine.Mark(err, engine.ErrDoesNotStart)
	}
	return err
}

// snapd gives no kind to a task's failure, so these go by its words and by tar's.
var (
	changedMeanwhile = lazy.Regexp(`changed as we read it|removed before we read it|File shrank|No such file`)
	notTheSnapsFault = lazy.Regexp(`(?i)aborted|no space left|input/output error`)
	unusable         = lazy.Regexp(`snap is unusable|current epoch|assumes unsupported`)
)

// faultsNewRevision reports whether the same file would fail in the same way again.
func (c change) faultsNewRevision() bool {
	for _, task := range c.Tasks {
		if task.Status != "Error" || notTheSnapsFault().MatchString(c.Err) {
			continue
		}
		// The pre-refresh hook is the old revision's.
		ownHook := task.Kind == "run-hook" && !strings.Contains(task.Summary, "pre-refresh")
		if ownHook || task.Kind == "start-snap-services" || task.Kind == "mount-snap" && unusable().MatchString(c.Err) {
			return true
		}
	}
	return false
}
