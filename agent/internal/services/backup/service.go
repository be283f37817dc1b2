// Package backup moves all of the agent's own state, as one archive, while the agent runs. It takes each
// service's files through that service's snapshot, and is the only one that may replace them.
package backup

import (
	"errors"
	"net/http"
	"os"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

// The folders that this package keeps in the state directory. A restore moves through the last three in turn.
const (
	snapshotDir  = ".backup"
	receivingDir = ".restore-receiving"
	clearingDir  = ".restore-clearing"
	movingDir    = ".restore-moving"

	maxArchive = 1 << 40
)

// Service makes or takes one archive at a time.
type Service struct {
	env   service.Env
	needs Needs
	busy  sync.Mutex
}

// Open clears what an interrupted backup or upload left.
func (s *Service) Open() error {
	return errors.Join(removeIfThere(s.env.Path(snapshotDir)), removeIfThere(s.env.Path(receivingDir)))
}

// removeIfThere succeeds on a read-only disk that has nothing to remove.
func removeIfThere(path string) error {
	if _, err := os.Lstat(path); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return os.RemoveAll(path)
}

// Close does nothing.
func (s *Service) Close() error { return nil }

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	return route.Service{Name: "backup", Rows: []route.Row{
		{Method: http.MethodPost, Path: "/api/v2/backup", Access: route.Admin, Handle: s.alone(s.backUp), Audit: "made a backup"},
		{Method: http.MethodPost, Path: "/api/v2/restore", Access: route.Admin, Handle: s.alone(s.restore), MaxBody: maxArchive},
	}}
}

func (s *Service) alone(handle route.Handler) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !s.busy.TryLock() {
			return route.Conflict("another backup or restore is under way: wait for it")
		}
		defer s.busy.Unlock()
		return handle(w, r)
	}
}

func (s *Service) backUp(w http.ResponseWriter, _ *http.Request) error {
	snapshot := s.env.Path(snapshotDir)
	release, err := s.snapshot(snapshot)
	defer release()
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/gzip")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Disposition", `attachment; filename="webdm-`+time.Now().Format(time.DateOnly)+`.tar.gz"`)
	if writeArchive(w, snapshot, manifest{Format: format, Version: s.env.Version}) != nil {
		panic(http.ErrAbortHandler) // A broken connection is the only way left to say that the archive is not whole.
	}
	return nil
}

func (s *Service) restore(w http.ResponseWriter, r *http.Request) error {
	received := s.env.Path(receivingDir)
	defer func() { _ = os.RemoveAll(received) }()
	if err := s.needs.CheckIdle(r.Context()); err != nil {
		return err
	}
	if err := s.layout().readArchive(r.Body, received, s.env.Version); err != nil {
		return err
	}
	if err := s.needs.CheckIdle(r.Context()); err != nil {
		return err
	}
	if err := advance(received, s.env.Path(clearingDir)); err != nil {
		return err
	}
	w.Header().Set("Connection", "close")
	w.WriteHeader(http.StatusAccepted)
	s.needs.Restart()
	return nil
}
