// Package ownsnap makes an upgrade of webdm's own snap undo itself. The snap's hooks run its steps, with the old
// revision's program where there is one, and snapd goes back when a hook fails. docs/reference/releases.md has the steps.
// It touches its own folder and the state directory, and calls the agent on this machine.
package ownsnap

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
	"webdm/snapops/atomicfile"
)

const (
	format = 1
	// The hooks know programFile by name. pendingFile is there from the saving of the state until the verdict.
	programFile, noteFile, pendingFile = "program", "note.json", "pending"
	savedDir, failedDir                = "saved", "failed"

	// longestWait stays inside the five minutes that snapd gives the configure hook.
	longestWait = 4 * time.Minute
	askWait     = 10 * time.Second
	askPause    = 500 * time.Millisecond
)

// Upgrade is one change of webdm's revision, as one of its hooks or the agent sees it.
type Upgrade struct {
	// Dir holds the way back. It is outside StateDir.
	Dir, StateDir string
	// Revision and Program are those of the snap that is running this.
	Revision, Program string
	// HealthURL is the agent's /healthz.
	HealthURL string
	// Ready is how long the new agent may take to answer, and Settle how long it then has to go on answering.
	Ready, Settle time.Duration
}

// note is how the old revision fared.
type note struct {
	Format   int    `json:"format"`
	Revision string `json:"revision"`
	Answered bool   `json:"answered"`
	// Down names the services that could not open their data.
	Down []string `json:"down,omitempty"`
}

func (u Upgrade) path(name string) string { return filepath.Join(u.Dir, name) }

func (u Upgrade) readNote() (before note, err error) {
	return before, storage.ReadDocument(u.path(noteFile), format, &before, slog.Default())
}

func (u Upgrade) ask(ctx context.Context) (down []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, askWait)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.HealthURL, nil)
	if err != nil {
		return nil, err
	}
	answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer answer.Body.Close()
	var health struct{ Down []string }
	if answer.StatusCode != http.StatusOK || json.NewDecoder(io.LimitReader(answer.Body, 1<<16)).Decode(&health) != nil {
		return nil, fmt.Errorf("/healthz answers %s, and not as webdm does", answer.Status)
	}
	return health.Down, nil
}

// Note runs while the old revision still serves. One that does not answer is no judge, and nothing to go back to.
func (u Upgrade) Note(ctx context.Context) error {
	down, silence := u.ask(ctx)
	if err := storage.WriteDocument(u.path(noteFile), note{format, u.Revision, silence == nil, down}); err != nil || silence != nil {
		return err
	}
	return atomicfile.Write(u.path(programFile), []byte(u.Program+"\n"), 0o600)
}

func (u Upgrade) isPending() bool {
	_, err := os.Stat(u.path(pendingFile))
	return err == nil
}

// Save runs between the two revisions. A release that left no note cannot use a saved state, and is taken to have worked.
func (u Upgrade) Save() error {
	before, err := u.readNote()
	if err != nil || u.isPending() || before.Format > 0 && !before.Answered {
		return err
	}
	if err = atomicfile.PrepareDir(u.Dir, 0o700); err == nil && before.Revision != "" {
		err = saveTree(u.StateDir, u.path(savedDir))
	}
	if err != nil {
		return errors.Join(fmt.Errorf("cannot save webdm's state, so it is not upgraded: %w", err), os.RemoveAll(u.path(savedDir)))
	}
	return atomicfile.Write(u.path(pendingFile), nil, 0o600)
}

// Judge fails unless the new agent answers as well as the old one did, and goes on doing so. Outside an upgrade it does nothing.
// Of a release that left no note, it takes a disabled service to be the owner's choice.
func (u Upgrade) Judge(ctx context.Context, disabled func() bool) error {
	before, err := u.readNote()
	if err != nil || !u.isPending() || !before.Answered && disabled() {
		return err
	}
	wait := min(u.Ready, longestWait)
	var goodSince time.Time
	for began := time.Now(); await.Sleep(ctx, askPause); {
		down, err := u.ask(ctx)
		if down = slices.DeleteFunc(down, func(name string) bool { return slices.Contains(before.Down, name) }); len(down) > 0 && before.Answered {
			err = fmt.Errorf("its %s service cannot open its data", down[0])
		}
		switch {
		case err != nil && time.Since(began) > wait:
			return fmt.Errorf("the new webdm does not work after %s: %w", wait, err)
		case err != nil:
			goodSince = time.Time{}
		case goodSince.IsZero():
			goodSince = time.Now()
		case time.Since(goodSince) >= min(u.Settle, 2*askWait):
			return nil
		}
	}
	return ctx.Err()
}

// Accept gives the way back up. That has to last, or a revert by hand would later bring back an old state.
func (u Upgrade) Accept() error {
	if !u.isPending() {
		// What a failed version left stays until the next upgrade.
		return ignoreMissing(os.Remove(u.path(programFile)))
	}
	return u.end()
}

func (u Upgrade) end() error {
	if err := errors.Join(os.Remove(u.path(pendingFile)), atomicfile.SyncDir(u.Dir)); err != nil {
		return err
	}
	for _, name := range []string{programFile, noteFile, savedDir} {
		_ = os.RemoveAll(u.path(name)) // The next upgrade begins by removing what is left.
	}
	return nil
}

// GoBack runs before an agent opens its state. If that agent is the old revision, snapd has undone the upgrade,
// and the state is put back as it was saved. It reports whether it did so.
func (u Upgrade) GoBack() (bool, error) {
	before, err := u.readNote()
	if err != nil || !u.isPending() || before.Revision != u.Revision {
		return false, err
	}
	// A second try at a later start would overwrite all that the agent has stored since.
	return true, errors.Join(restoreTree(u.path(savedDir), u.StateDir, u.path(failedDir)), u.end())
}

func ignoreMissing(err error) error {
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}
