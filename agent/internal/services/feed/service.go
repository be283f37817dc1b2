// Package feed is the Piral pilet feed, the shells that load it, and the offline mirror of both.
// Beneath it, tarball reads packages, pack stores their files, and upstream copies another feed's. It touches its own
// folder and the watched one, listens on a port for each shell, and calls only the upstreams of its mirrors.
package feed

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/await"
)

// Options configure the Service.
type Options struct {
	Needs
	Dir, WatchDir string
	Log           *slog.Logger
	Events        *events.Hub
	Reserve       storage.Reserve
	Proxy         outbound.Proxy

	// PublicURL, when set, replaces the request's own origin in links.
	PublicURL string
	// OwnURL is the agent's address, for callers on the control socket.
	OwnURL func() string
	// AllPrivate closes every feed, whatever its own setting.
	AllPrivate bool
	// MaxSize bounds a package as it is sent, and Limits what it holds.
	MaxSize int64
	Limits  pack.Limits
	// KeepVersions is how many versions of a pilet stay; 0 keeps all.
	KeepVersions int
	LoginTimeout time.Duration
	// ShellHost and ShellPort are the address of the default feed's shell. With NoShells, no shell's port is opened.
	ShellHost string
	ShellPort int
	NoShells  bool

	// Audit records a change that no request made.
	Audit func(who, what string)
}

// Service keeps the feeds' settings and their latest answers in memory. All else is read from disk.
type Service struct {
	options Options
	db      *storage.DB
	packs   *pack.Store
	answers answerCache
	handles handles
	logins  logins
	inbox   inbox
	ports   shellPorts
	// Each of these bounds one kind of work that takes memory or disk.
	uploads                             route.Turns
	unpacking, syncs, misses, listeners await.Slots

	// life ends the background work.
	life    context.Context
	end     context.CancelFunc
	running sync.WaitGroup

	// configuring orders changes to feeds. Its holder may wait for a mirror to stop.
	configuring sync.Mutex
	mu          sync.RWMutex
	feeds       map[string]*feed
}

// feed is replaced whole when it changes.
type feed struct {
	name string
	settings
	// mirror is nil without an upstream.
	mirror *mirror
}

// New makes a Service that is not open yet.
func New(options Options) *Service {
	return &Service{
		options: options, inbox: inbox{wake: make(chan struct{}, 1)},
		uploads: route.Turns{Limit: maxUploads}, unpacking: make(await.Slots, 1), syncs: make(await.Slots, maxSyncs), misses: make(await.Slots, maxMisses),
		listeners: make(await.Slots, maxListeners),
	}
}

// Open reads the feeds, and starts their mirrors and the watch on the folder.
func (s *Service) Open() (err error) {
	if s.packs, err = pack.OpenStore(filepath.Join(s.options.Dir, "packs"), s.options.Reserve); err != nil {
		return err
	}
	if s.db, err = storage.OpenDB(filepath.Join(s.options.Dir, dbName), storage.Format{Buckets: buckets()}); err != nil {
		return err
	}
	stored, err := s.load()
	if err != nil {
		return errors.Join(err, s.db.Close())
	}
	s.life, s.end = context.WithCancel(context.Background())
	s.feeds = map[string]*feed{}
	for name, settings := range stored {
		s.adopt(name, settings)
	}
	s.running.Go(s.watch)
	s.openShellPorts()
	return nil
}

func (s *Service) load() (map[string]settings, error) {
	stored := map[string]settings{}
	err := s.db.View(func(tx *bolt.Tx) error {
		named := tx.Bucket([]byte(packsBucket))
		return errors.Join(
			s.packs.Sweep(func(name string) bool { return named.Get([]byte(name)) != nil }),
			storage.EachJSON(tx.Bucket([]byte(feedsBucket)), func(name string, record settings) error {
				stored[name] = record
				return nil
			}))
	})
	if _, found := stored[api.DefaultFeed]; err != nil || found {
		return stored, err
	}
	stored[api.DefaultFeed] = newSettings()
	return stored, s.db.Update(func(tx *bolt.Tx) error {
		return storage.PutJSON(tx.Bucket([]byte(feedsBucket)), api.DefaultFeed, stored[api.DefaultFeed])
	})
}

// Close stops the background work.
func (s *Service) Close() error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	s.end()
	s.running.Wait()
	s.ports.closeAll()
	s.logins.clear()
	s.handles.clear()
	return s.db.Close()
}

func (s *Service) changed() { s.options.Events.Changed("feeds", route.Read) }

// baseURL is the start of every link in the answer to r.
func (s *Service) baseURL(r *http.Request) string {
	switch {
	case shellOf(r) != "":
	case s.options.PublicURL != "":
		return s.options.PublicURL
	case route.OnControl(r) || r.Host == "":
		return s.options.OwnURL()
	}
	return route.BaseURL(r)
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }
