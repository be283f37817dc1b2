package identity

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/identity/recovery"
	"webdm/agent/internal/platform/mounts"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
)

const (
	recoveryFile = "recovery file"
	// hostRoot is where a confined snap sees the machine's own folders.
	hostRoot = "/var/lib/snapd/hostfs"
	// plugRetry is how often a snap that may not read the list of mounts asks again.
	plugRetry = 30 * time.Second
)

// codeRecord is kept for each code that a file has had, since the file's own disk may be read-only.
type codeRecord struct {
	Used bool `json:"used"`
}

func (s State) markCode(mark string, used bool) error {
	return s.store(filepath.Join(codesDir, mark), codeRecord{used})
}

// watchForFiles looks now, and from then on at each disk as it is mounted.
func (s *Service) watchForFiles(ctx context.Context) {
	if len(s.settings.RecoveryFolders)+len(s.settings.RecoveryMounts) == 0 {
		return
	}
	searchAdded := func(added []mounts.Mount) {
		for _, mount := range added {
			if slices.Contains(s.bootFolders(), mount.Folder) || s.isPluggedIn(mount) {
				s.search(ctx, mount.Folder)
			}
		}
	}
	watcher, err := mounts.Watch()
	var present []mounts.Mount
	if s.blind = err; err == nil {
		present = slices.DeleteFunc(watcher.Added(), func(mount mounts.Mount) bool { return !s.isPluggedIn(mount) })
	}
	for _, folder := range s.bootFolders() {
		s.search(ctx, folder)
	}
	searchAdded(present)
	s.watching.Go(func() {
		for watcher == nil {
			if !await.Sleep(ctx, plugRetry) {
				return
			}
			if watcher, _ = mounts.Watch(); watcher != nil {
				s.setBlind(nil)
				searchAdded(watcher.Added())
			}
		}
		s.setBlind(watcher.Follow(ctx, searchAdded))
	})
}

func (s *Service) setBlind(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.blind = cause
}

func (s *Service) bootFolders() (folders []string) {
	for _, folder := range s.settings.RecoveryFolders {
		if folders = append(folders, filepath.Clean(folder)); os.Getenv("SNAP") != "" {
			folders = append(folders, filepath.Join(hostRoot, folder))
		}
	}
	return folders
}

// isPluggedIn leaves out a stick that webdm has mounted because an admin looked: looking is not trusting.
func (s *Service) isPluggedIn(mount mounts.Mount) bool {
	return mount.IsDisk && !mount.Browsed && slices.ContainsFunc(s.settings.RecoveryMounts, func(parent string) bool {
		return storage.Within(mount.Folder, []string{filepath.Clean(parent)})
	})
}

func (s *Service) search(ctx context.Context, folder string) {
	for _, file := range recovery.Find(folder) {
		if s.holdsState(folder) {
			file.Err = errors.New("the agent keeps its own files in that folder, so an upload could have put it there: use another disk")
		}
		if file.Err == nil {
			file.Err = s.honour(ctx, file)
		}
		s.mu.Lock()
		if delete(s.refused, file.Path); file.Err != nil {
			s.refused[file.Path] = file.Err
			s.env.Log.Warn("cannot use a recovery file", "file", file.Path, "error", file.Err)
		}
		s.mu.Unlock()
	}
}

// holdsState reports whether folder is the state directory or one of its folders, under whatever name.
func (s *Service) holdsState(folder string) bool {
	searched, _ := os.Stat(folder)
	names, _ := filepath.Glob(s.state.path("*"))
	return slices.ContainsFunc(append(names, s.state.Dir), func(name string) bool {
		own, err := os.Stat(name)
		return err == nil && os.SameFile(own, searched)
	})
}

// honour opens a file's code until it has paired one admin. The rest of what the file asks is done at first sight only.
func (s *Service) honour(ctx context.Context, file recovery.File) error {
	mark := auth.CodeMark(file.Code)
	record, seen, err := load[codeRecord](s.state.path(codesDir, mark))
	if err != nil || record.Used {
		s.env.Log.Info("passing over a recovery file whose code has been used; to get in again, give it a new code", "file", file.Path)
		return err
	}
	accounts, err := s.needs.Accounts(ctx)
	if err != nil {
		return err
	}
	var notTakenBack error
	if !seen {
		s.audit("opened a way in for one admin, from " + file.Path)
		if file.Identity != "" {
			var wanted former
			if wanted, notTakenBack = s.named(file.Identity); notTakenBack == nil {
				notTakenBack = s.ask(ctx, request{Who: recoveryFile, TakeBack: wanted.ID, Code: mark})
			}
		}
		// This comes before the restart, or a request that fails would be made for ever.
		if err := s.state.markCode(mark, false); err != nil {
			return err
		}
		if file.Identity != "" && notTakenBack == nil {
			s.needs.Restart()
			return nil
		}
	}
	accounts.OfferRecovery(file.Code, func() error {
		// The file may have been found again at the very moment when its code was used.
		if record, _, _ := load[codeRecord](s.state.path(codesDir, mark)); record.Used {
			return route.Errorf(http.StatusForbidden, auth.KindBadCredentials, "the code has been used: put a new one in the recovery file")
		}
		err := s.state.markCode(mark, true)
		if err == nil {
			s.audit("let an admin in with the code in " + file.Path)
		}
		return err
	})
	s.env.Log.Info("the code in a recovery file pairs an admin within an hour", "file", file.Path)
	return notTakenBack
}

// audit does not stand in the owner's way if the trail is down.
func (s *Service) audit(what string) {
	if err := s.needs.Audit(recoveryFile, what); err != nil {
		s.env.Log.Warn("cannot add to the audit trail until the next start", "what", what, "error", err)
		_ = s.state.store(filepath.Join(notesDir, s.state.nextNoteName()), note{recoveryFile, what})
	}
}
