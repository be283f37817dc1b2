package builtin

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"strings"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/tartree"
)

// ExportSnapshot emits a snapshot's files as they lie on the shelf.
func (e *Engine) ExportSnapshot(_ context.Context, snapshot engine.Snapshot, emit engine.Emit) error {
	if _, err := e.shelf.find(snapshot.Snap, snapshot.ID); err != nil {
		return err
	}
	if err := tartree.Walk(e.shelf.path(snapshot.ID, dataDir), "current", emit); err != nil {
		return err
	}
	return tartree.Walk(e.shelf.path(snapshot.ID, commonDir), "common", emit)
}

// ImportSnapshot keeps what snapd had for each user in the common data, since this engine knows no users.
func (e *Engine) ImportSnapshot(_ context.Context, foreign engine.Foreign) error {
	described := label{Snap: foreign.Snap, Version: foreign.Version, Revision: "x1"}
	id, err := e.shelf.begin(described)
	if err != nil {
		return err
	}
	unfinished := e.shelf.unfinished(id)
	if err = errors.Join(os.Mkdir(unfinished, 0o755), os.Mkdir(e.shelf.path(id, commonDir), 0o755)); err == nil {
		described.Size, err = tartree.Extract(foreign.Data, e.shelf.path(id), func(name string) string {
			if top, rest, _ := strings.Cut(name, "/"); top == "current" {
				return path.Join(filepath.Base(unfinished), rest)
			}
			return path.Join(commonDir, strings.TrimPrefix(name, "common"))
		})
	}
	if err == nil {
		err = e.shelf.describe(id, described)
	}
	if err == nil {
		err = e.shelf.finish(id, unfinished)
	}
	if err != nil {
		return errors.Join(err, removeTree(e.shelf.path(id)))
	}
	return nil
}
