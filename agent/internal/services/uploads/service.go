// Package uploads takes large files in pieces, by the tus protocol, so that a sender can go on where it broke off.
// It touches only its own folder, and lends a finished file to whichever route the sender names it to.
package uploads

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

const (
	folder, partsFolder = "uploads", "uploads/parts"
	format              = 1

	maxSize     = 1 << 40
	maxPerOwner = 128
	maxUploads  = 512
)

// Settings is the settings of uploads that can be resumed.
type Settings struct {
	// Expiry is how long an unfinished upload is kept after its last byte, from a second to 720 hours.
	Expiry time.Duration `yaml:"expiry"`
}

// Define declares the service.
func Define() service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "uploads",
		Defaults: Settings{Expiry: 24 * time.Hour},
		Validate: func(c *Settings) error {
			if c.Expiry < time.Second || c.Expiry > 720*time.Hour {
				return fmt.Errorf("uploads.expiry cannot be %s: use from 1s to 720h", c.Expiry)
			}
			return nil
		},
		New: func(env service.Env, c Settings) *Service {
			return &Service{env: env, dir: env.Path(partsFolder), expiry: c.Expiry, parts: map[string]*part{}}
		},
		Files:    storage.Files{Paths: []string{folder}, Local: []string{partsFolder}},
		Snapshot: func(*Service, *storage.Snapshot) error { return nil },
	}
}

// Service has a timer for each upload, and no goroutine.
type Service struct {
	env    service.Env
	dir    string
	expiry time.Duration
	// creating keeps two new uploads from counting on the same free space.
	creating sync.Mutex

	mu    sync.Mutex
	parts map[string]*part
}

// Open takes up the uploads that a restart interrupted.
func (s *Service) Open() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	found := map[string]*part{}
	for _, entry := range entries {
		if id, isRecord := strings.CutSuffix(entry.Name(), recordSuffix); isRecord {
			p := &part{id: id, path: filepath.Join(s.dir, id)}
			if err := storage.ReadDocument(p.path+recordSuffix, format, &p.record, s.env.Log); err != nil {
				return err
			}
			if info, err := os.Stat(p.path); err == nil && p.Format > 0 && info.Size() >= p.Offset {
				found[id] = p
			}
		}
	}
	for _, entry := range entries {
		if found[strings.TrimSuffix(entry.Name(), recordSuffix)] == nil {
			_ = os.Remove(filepath.Join(s.dir, entry.Name())) // On a read-only disk it can wait.
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parts = found
	for _, p := range found {
		// The clock may be years out after a start, so a sender always gets some time to come back.
		s.keepFor(p, min(max(time.Until(p.Touched.Add(s.expiry)), s.expiry/24), s.expiry))
	}
	return nil
}

// Close stops the timers.
func (s *Service) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.parts {
		p.timer.Stop()
	}
	clear(s.parts)
	return nil
}

// keepFor is called with the lock held. Its timer does not follow the clock, so setting that expires nothing.
func (s *Service) keepFor(p *part, life time.Duration) {
	if p.deadline = time.Now().Add(life); p.timer != nil {
		p.timer.Reset(life)
		return
	}
	p.timer = time.AfterFunc(life, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.parts[p.id] == p && p.holder == nil && time.Until(p.deadline) <= 0 {
			s.forget(p)
		}
	})
}

// forget is called with the lock held. What it cannot delete goes at the next start.
func (s *Service) forget(p *part) {
	delete(s.parts, p.id)
	p.timer.Stop()
	_, _ = os.Remove(p.path+recordSuffix), os.Remove(p.path)
	s.changed()
}

func (s *Service) changed() { s.env.Events.Changed("uploads", route.SignedIn) }

// ownerOf outlasts a login's token, where the caller has an account.
func ownerOf(r *http.Request) string {
	if caller := route.Caller(r); caller.Account != "" {
		return "account " + caller.Account
	}
	return "token " + route.Caller(r).TokenID
}

// create sets the whole length aside on the disk, so that the reserve counts it at once and the last byte finds room.
func (s *Service) create(fresh record) (*part, error) {
	s.creating.Lock()
	defer s.creating.Unlock()
	if err := s.checkRoom(fresh); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return nil, err
	}
	id := strings.ToLower(rand.Text())
	p := &part{id: id, path: filepath.Join(s.dir, id), record: fresh}
	file, err := os.OpenFile(p.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// Where the file system cannot do this, each write is checked instead.
	if err = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, fresh.Length); !errors.Is(err, unix.ENOSPC) && !errors.Is(err, unix.EDQUOT) {
		p.Allocated = err == nil
		err = p.save(p.path)
	}
	if err != nil {
		_ = os.Remove(p.path)
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.parts[id] = p
	s.keepFor(p, s.expiry)
	s.changed()
	return p, nil
}

func (s *Service) checkRoom(fresh record) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	owned, needed := 0, fresh.Length
	for _, p := range s.parts {
		if p.Owner == fresh.Owner {
			owned++
		}
		if !p.Allocated {
			needed += p.Length - p.Offset
		}
	}
	if owned >= maxPerOwner || len(s.parts) >= maxUploads {
		return route.Errorf(http.StatusTooManyRequests, route.KindRateLimited,
			`there can be %d unfinished uploads of one sender, and %d in all: discard some, as with "webdm uploads discard"`, maxPerOwner, maxUploads)
	}
	reserve := s.env.Reserve
	reserve.Bytes = max(reserve.Bytes, 1) // With no reserve, the file still has to fit.
	err := reserve.Check(needed)
	if full, is := errors.AsType[*route.Error](err); is && len(s.parts) > 0 {
		full.Message += `, or discard the unfinished uploads that "webdm uploads" lists`
	}
	return err
}

// holder is the request that has an upload to itself.
type holder struct {
	// interrupt is set while it waits for a sender, who may be gone for good.
	interrupt   func()
	interrupted bool
	released    chan struct{}
}

// hold gives an upload to one request at a time, which then calls release. It cuts off an earlier one that is still
// receiving: its sender has come back by another connection, and would otherwise wait for the dead one to time out.
func (s *Service) hold(ctx context.Context, id string, may func(*part) bool, interrupt func()) (*part, error) {
	for {
		s.mu.Lock()
		p := s.parts[id]
		if p == nil || !may(p) {
			s.mu.Unlock()
			return nil, route.NotFound("you have no upload %.40q: it was used or discarded, or it expired, so begin it again", id)
		}
		earlier := p.holder
		if earlier == nil {
			p.holder = &holder{interrupt: interrupt, released: make(chan struct{})}
			s.mu.Unlock()
			return p, nil
		}
		if earlier.interrupt != nil {
			earlier.interrupted = true
			earlier.interrupt()
		}
		s.mu.Unlock()
		select {
		case <-earlier.released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (s *Service) holdOwn(r *http.Request, id string, interrupt func()) (*part, error) {
	return s.hold(r.Context(), id, func(p *part) bool { return p.Owner == ownerOf(r) }, interrupt)
}

// release deletes the upload if it is finished with, and reports whether its holder was cut off.
func (s *Service) release(p *part, finishedWith bool) (interrupted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	interrupted = p.holder.interrupted
	close(p.holder.released)
	if p.holder = nil; finishedWith {
		s.forget(p)
	} else {
		s.keepFor(p, time.Until(p.deadline)) // It may have run out meanwhile.
	}
	return interrupted
}

// Lend gives a finished upload of r's caller.
func (s *Service) Lend(r *http.Request, id string) (route.Upload, error) {
	p, err := s.holdOwn(r, id, nil)
	if err != nil {
		return route.Upload{}, err
	}
	if p.Offset < p.Length {
		defer s.release(p, false)
		return route.Upload{}, route.Conflict("the upload %s has only %d of its %d bytes: send the rest first", id, p.Offset, p.Length)
	}
	return route.Upload{Name: p.Name, Path: p.path, Size: p.Length, Digest: p.digest(), Return: func(used bool) {
		_, gone := os.Stat(p.path)
		s.release(p, used || gone != nil)
	}}, nil
}
