// Package backup takes the device's state out, to a file or to a target on a schedule, and puts it back. It reaches
// each service's files through that service's snapshot and export, and is the only one that may replace them.
package backup

import (
	"context"
	"errors"
	"net/http"
	"os"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/services/backup/schedule"
	"webdm/internal/await"
)

// The folders that this package keeps in the state directory. A restore is decided when the third becomes the fourth.
const (
	folder       = "backups"
	snapshotDir  = ".backup"
	receivingDir = ".restore-receiving"
	restoreDir   = ".restore"

	maxArchive = 1 << 40
	topic      = "backups"
)

// Service does one backup, check or restore at a time.
type Service struct {
	env      service.Env
	needs    Needs
	settings Settings

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	started time.Time
	// resumed is closed once a restore that began before this start has had its first try at going on.
	resumed chan struct{}
	busy    await.Slots
	// rejoining lets a ticket be used once.
	rejoining sync.Mutex

	mu   sync.Mutex
	plan plan
	// planErr is why the plan cannot be read. That must not stop a restore, which may be the cure.
	planErr error
	// The moments of this run. Those of earlier runs are in the plan.
	began, lastGood, lastTry schedule.Moment
	current                  *run
	downloadErr              string
	// restore is the last one, and decided is set when this run began it.
	restore *record
	decided bool
}

// Open clears what an interrupted backup or upload left, and starts the schedule.
func (s *Service) Open() error {
	if err := errors.Join(removeIfThere(s.env.Path(snapshotDir)), discardReceived(s.env.StateDir, layoutOf(s.claims()))); err != nil {
		s.env.Log.Warn("cannot remove what an interrupted backup or restore left", "error", err)
	}
	s.plan, s.planErr = loadPlan(s.env.Path(folder))
	s.restore, _ = loadRecord(s.env.StateDir) // Finish has reported one that cannot be read.
	s.started, s.resumed, s.busy = time.Now(), make(chan struct{}), make(await.Slots, 1)
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(s.resume)
	s.running.Go(s.keepSchedule)
	return nil
}

// removeIfThere succeeds on a read-only disk that has nothing to remove.
func removeIfThere(path string) error {
	if _, err := os.Lstat(path); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return os.RemoveAll(path)
}

// Close gives up a backup that is under way.
func (s *Service) Close() error {
	s.mu.Lock()
	s.stop() // Under the lock, so that no run begins after this.
	s.mu.Unlock()
	s.running.Wait()
	return nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const backups = "/api/v2/backups"
	return route.Service{Name: "backup", Rows: []route.Row{
		{Method: http.MethodPost, Path: "/api/v2/backup", Access: route.Admin, Handle: s.alone(s.download), Audit: "made a backup"},
		{Method: http.MethodPost, Path: "/api/v2/restore", Access: route.Admin, Handle: s.alone(s.restoreUpload), MaxBody: maxArchive},
		{Method: http.MethodGet, Path: "/api/v2/restore", Access: route.Admin, Handle: s.getRestore},
		{Method: http.MethodPost, Path: "/api/v2/restore/rejoin", Access: route.Open, Handle: s.rejoin},

		{Method: http.MethodGet, Path: backups + "/plan", Access: route.Admin, Handle: s.getPlan},
		{Method: http.MethodPatch, Path: backups + "/plan", Access: route.Admin, Handle: s.changePlan, Audit: "changed the plan for backups"},
		{Method: http.MethodPut, Path: backups + "/target", Access: route.Admin, Handle: s.alone(s.setTarget), Audit: "set the target for backups"},
		{Method: http.MethodDelete, Path: backups + "/target", Access: route.Admin, Handle: s.alone(s.removeTarget), Audit: "removed the target for backups"},
		{Method: http.MethodPost, Path: backups + "/run", Access: route.Admin, Handle: s.runNow, Audit: "began a backup to the target"},
		{Method: http.MethodDelete, Path: backups + "/run", Access: route.Admin, Handle: s.cancelRun, Audit: "cancelled a backup"},
		{Method: http.MethodGet, Path: backups, Access: route.Admin, Handle: s.list},
		{Method: http.MethodPost, Path: backups + "/search", Access: route.Admin, Handle: s.list},
		{Method: http.MethodPost, Path: backups + "/{id}/verify", Access: route.Admin, Handle: s.alone(s.verify)},
		{Method: http.MethodPost, Path: backups + "/{id}/restore", Access: route.Admin, Handle: s.alone(s.restoreStored)},
	}}
}

// take claims the one turn. The caller gives it back with busy.Release.
func (s *Service) take(ctx context.Context) error {
	select {
	case <-s.resumed:
	case <-ctx.Done():
		return ctx.Err()
	}
	// A caller can have the whole of an answer a moment before its handler has tidied up.
	if err := s.busy.TakeWithin(ctx, time.Second); err != nil {
		return route.Conflict("another backup or restore is under way: wait for it")
	}
	if s.isRestarting() {
		s.busy.Release()
		return route.Conflict("a restore is under way: wait for it")
	}
	return nil
}

func (s *Service) alone(handle route.Handler) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := s.take(r.Context()); err != nil {
			return err
		}
		defer s.busy.Release()
		return handle(w, r)
	}
}

func (s *Service) changed() { s.env.Events.Changed(topic, route.Admin) }
