package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd"
)

const (
	unitPrefix = "webdm-snap."
	wantsDir   = "multi-user.target.wants"
)

var errForeignUnit = errors.New("is masked or belongs to another agent: remove it first")

func unitName(snap, name string) string { return unitPrefix + snap + "." + name + ".service" }

// units runs services as systemd units, which start at boot without the agent.
type units struct {
	client *systemd.Client
	// dir holds the unit files. Those of this engine begin with header.
	dir, header string
	// private is the folder that services see only their own part of.
	private string

	stopWatching context.CancelFunc
	watching     sync.WaitGroup
}

func unitsOf(engineDir string) *units {
	u := &units{
		client: systemd.New(), dir: "/etc/systemd/system", private: outermostPrivate(engineDir),
		header: fmt.Sprintf("# Written by webdm for %q. Edits are lost; use a drop-in.\n", engineDir),
	}
	if unix.Access(u.dir, unix.W_OK) != nil {
		// On a read-only root, the agent writes the units again at each boot.
		u.dir = "/run/systemd/system"
	}
	return u
}

func newUnits(engineDir string, changed func(snap string)) (*units, error) {
	if !fitsUnitFile(engineDir) {
		return nil, fmt.Errorf("systemd cannot run services from %q: choose a folder without quotes, colons and backslashes", engineDir)
	}
	u := unitsOf(engineDir)
	var ctx context.Context
	ctx, u.stopWatching = context.WithCancel(context.Background())
	u.watching.Go(func() {
		u.client.Watch(ctx, unitPrefix, func(unit string) {
			snap, _, _ := strings.Cut(strings.TrimPrefix(unit, unitPrefix), ".")
			changed(snap)
		})
	})
	return u, nil
}

func dropUnits(engineDir string, snaps []string) (err error) {
	u := unitsOf(engineDir)
	defer u.client.Close()
	for _, snap := range snaps {
		err = errors.Join(err, u.prune(context.Background(), snap, nil))
	}
	return err
}

// outermostPrivate finds the agent's state folder, as the first on the way to dir that others may not enter.
func outermostPrivate(dir string) string {
	for parent := dir; parent != "/"; parent = filepath.Dir(parent) {
		if stat, err := os.Stat(parent); err == nil && stat.Mode().Perm()&0o001 == 0 {
			dir = parent
		}
	}
	return dir
}

func (u *units) outlivesAgent() bool { return true }

func (u *units) close() error {
	u.stopWatching()
	u.watching.Wait()
	return u.client.Close()
}

func (u *units) check(s service) error {
	if !fitsUnitFile(s.command[0]) {
		return fmt.Errorf("the service %s cannot run: systemd refuses the name of its program", s.name)
	}
	if text, err := os.ReadFile(u.path(s)); err == nil && !strings.HasPrefix(string(text), u.header) {
		return fmt.Errorf("%s %w", u.path(s), errForeignUnit)
	}
	return nil
}

func (u *units) path(s service) string { return filepath.Join(u.dir, unitName(s.snap, s.name)) }

// prune stops a unit before its file goes, so a running unit always matches its file.
func (u *units) prune(ctx context.Context, snap string, keep []service) error {
	paths, err := filepath.Glob(filepath.Join(u.dir, unitName(snap, "*")))
	if err != nil {
		return err
	}
	var doomed []string
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		if strings.HasPrefix(string(text), u.header) &&
			!slices.ContainsFunc(keep, func(s service) bool { return u.path(s) == path && u.render(s) == string(text) }) {
			doomed = append(doomed, filepath.Base(path))
		}
	}
	if doomed == nil {
		return nil
	}
	// Asked for together, stops follow the units' order and share one wait.
	var stopping sync.WaitGroup
	errs := make([]error, len(doomed))
	for i, unit := range doomed {
		stopping.Go(func() { errs[i] = u.client.Stop(ctx, unit) })
	}
	stopping.Wait()
	err = cmp.Or(errs...)
	for i := 0; i < len(doomed) && err == nil; i++ {
		if err = u.setWanted(doomed[i], false); err == nil {
			err = os.Remove(filepath.Join(u.dir, doomed[i]))
		}
	}
	// No reload: systemd forgets a stopped unit by itself, and Start reloads when it has to.
	return cmp.Or(err, atomicfile.SyncDir(u.dir))
}

func (u *units) define(ctx context.Context, snap string, services []service) error {
	if err := u.prune(ctx, snap, services); err != nil {
		return err
	}
	written := false
	for _, s := range services {
		if err := u.check(s); err != nil {
			return err
		}
		if _, err := os.Stat(u.path(s)); err != nil {
			if err := atomicfile.Write(u.path(s), []byte(u.render(s)), 0o644); err != nil {
				return err
			}
			written = true
		}
		if err := u.setWanted(unitName(snap, s.name), s.wanted); err != nil {
			return err
		}
	}
	if !written {
		return nil
	}
	return u.client.Reload(ctx)
}

// setWanted is "systemctl enable" and "disable", made to survive a power cut.
func (u *units) setWanted(unit string, wanted bool) error {
	link := filepath.Join(u.dir, wantsDir, unit)
	if wanted {
		if err := os.MkdirAll(filepath.Dir(link), 0o755); err != nil {
			return err
		}
		if moved, err := pointLink(link, filepath.Join(u.dir, unit)); err != nil || !moved {
			return err
		}
		return atomicfile.SyncDir(filepath.Dir(link))
	}
	switch err := os.Remove(link); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(link))
}

func (u *units) start(ctx context.Context, s service) error {
	unit := unitName(s.snap, s.name)
	err := u.client.Start(ctx, unit)
	if err == nil || ctx.Err() != nil {
		return err
	}
	if _, unreachable := u.client.State(ctx, unit); unreachable != nil {
		return err
	}
	var lines []string
	_ = systemd.Journal(ctx, []string{unit}, linesInError, false, func(line engine.LogLine) error {
		lines = append(lines, line.Message)
		return nil
	})
	return startFailure(s, err, lines)
}

const linesInError = 6

// startFailure carries the log, since a snap whose install failed has none to look at.
func startFailure(s service, cause error, lines []string) error {
	log := ""
	for _, line := range lines {
		log += fmt.Sprintf("\n%.300s", line)
	}
	return startError{fmt.Errorf("the service %s did not start: %w%s", s.name, cause, log)}
}

// A startError is a start that was tried, and failed.
type startError struct{ error }

func (e startError) Unwrap() error { return e.error }

func (u *units) stop(ctx context.Context, s service) error {
	return u.client.Stop(ctx, unitName(s.snap, s.name))
}

func (u *units) state(ctx context.Context, snap, name string) (engine.ServiceState, error) {
	return u.client.State(ctx, unitName(snap, name))
}

func (u *units) logs(ctx context.Context, query engine.LogQuery, names []string, emit func(engine.LogLine) error) error {
	var all []string
	for _, name := range names {
		all = append(all, unitName(query.Snap, name))
	}
	return systemd.Journal(ctx, all, query.Lines, query.Follow, func(line engine.LogLine) error {
		line.Service = strings.TrimSuffix(strings.TrimPrefix(line.Service, unitPrefix+query.Snap+"."), ".service")
		return emit(line)
	})
}
