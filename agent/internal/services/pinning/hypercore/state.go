package hypercore

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/snapops/atomicfile"
)

const (
	formatVersion = 1
	stateName     = "state.json"
	dataName      = "data"
	treeName      = "tree"
)

// state says which blocks the data and tree files durably hold.
type state struct {
	Format int `json:"format"`
	// Newest is a block whose slot has the longest signed head.
	Newest uint64    `json:"newest"`
	Held   spans.Set `json:"held"`
}

// loadState treats a damaged file as an empty one: the blocks are fetched again.
func loadState(dir string) (state, error) {
	text, err := os.ReadFile(filepath.Join(dir, stateName))
	if errors.Is(err, fs.ErrNotExist) {
		return state{}, nil
	}
	if err != nil {
		return state{}, err
	}
	var saved state
	err = json.Unmarshal(text, &saved)
	if saved.Format > formatVersion {
		return state{}, fmt.Errorf("%s has format %d, but this webdm knows only up to %d: install a newer webdm", dir, saved.Format, formatVersion)
	}
	if err != nil {
		saved = state{}
	}
	saved.Held = spans.Union(saved.Held).Within(spans.Span{End: merkle.MaxBlocks})
	return saved, nil
}

// Commit makes the blocks stored so far survive a power cut. It writes nothing
// when nothing has changed, and does not hold up Put or Read.
func (f *Feed) Commit() error {
	f.committing.Lock()
	defer f.committing.Unlock()
	f.mu.Lock()
	if !f.dirty {
		f.mu.Unlock()
		return nil
	}
	snapshot := state{Format: formatVersion, Newest: f.newest, Held: slices.Clone(f.held)}
	f.dirty = false
	f.mu.Unlock()

	err := f.save(snapshot)
	if err != nil {
		f.mu.Lock()
		f.dirty = true
		f.mu.Unlock()
	}
	return err
}

func (f *Feed) save(snapshot state) error {
	text, err := json.Marshal(snapshot)
	if err := errors.Join(err, f.data.Sync(), f.tree.Sync()); err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(f.dir, stateName), text, 0o600)
}
