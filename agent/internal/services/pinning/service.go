// Package pinning keeps Dat archives online for accounts: the pinning API, the pins and their quotas. The
// protocol and the sites are in the packages beneath it. It touches its own folder, and opens the ports for
// peers and sites while there is a pin.
package pinning

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/replica"
	"webdm/agent/internal/services/pinning/swarm"
)

// eventGap is the least time between two events about progress.
const eventGap = 500 * time.Millisecond

// Accounts is the agent's identity store.
type Accounts interface {
	// Login returns a token that may do nothing but pin.
	Login(ctx context.Context, from netip.Addr, name, password string) (token string, err error)
	Logout(ctx context.Context, tokenID string) error
	List(ctx context.Context) ([]api.Account, error)
}

// Options configure the Service.
type Options struct {
	Dir      string
	Log      *slog.Logger
	Events   *events.Hub
	Accounts Accounts
	Reserve  storage.Reserve
	// Quota is that of an account with none of its own.
	Quota int64

	// Listen is the address for peers, and SitesListen that for sites, or "" for no sites.
	Listen, SitesListen string
	// Peers are dialled for every archive. Multicast also finds peers on the LAN.
	Peers     []string
	Multicast bool
	// IsOwnHost reports whether a Host header names the device itself.
	IsOwnHost func(host string) bool
	// AnswersTo also covers the names that are the device's unless a pin has them as a domain.
	AnswersTo func(host string) bool
	// Resolve looks a domain up; nil means the system's resolver.
	Resolve func(ctx context.Context, domain string) ([]netip.Addr, error)
}

// Service holds every pin in memory, and writes each change through to disk.
type Service struct {
	options Options
	node    *replica.Node
	swarm   *swarm.Swarm
	network *network
	domains *domainChecker
	// eventDue is set while an event waits for eventGap to pass.
	eventDue atomic.Bool

	// writing orders changes; its holder may read pins, quotas and archives without mu.
	writing sync.Mutex
	db      *storage.DB

	// mu is taken by archives under their own locks, so its holder never waits for one.
	mu       sync.Mutex
	pins     []pin // in order of addition
	quotas   map[string]int64
	archives map[merkle.Key]*stored
}

// stored is an archive that at least one account has pinned.
type stored struct {
	*replica.Archive
	// claim is the disk that it takes or has been promised; refused is set while it waits for more.
	claim   int64
	refused bool
}

// New makes a Service that is not open yet.
func New(options Options) *Service {
	if options.Resolve == nil {
		options.Resolve = func(ctx context.Context, domain string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", domain)
		}
	}
	s := &Service{options: options, node: replica.NewNode(), swarm: swarm.New(options.Peers), archives: map[merkle.Key]*stored{}}
	s.domains = newDomainChecker(options.Resolve, s.changed)
	s.network = &network{options: options, swarm: s.swarm, sites: s.siteHandler(), changed: s.changed}
	return s
}

// Open reads the pins and starts to replicate them.
func (s *Service) Open() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	db, err := storage.OpenDB(filepath.Join(s.options.Dir, dbName), format)
	if err != nil {
		return err
	}
	pins, quotas, err := load(db)
	if err != nil {
		return errors.Join(err, db.Close())
	}
	s.db = db
	s.mu.Lock()
	s.quotas = quotas
	s.mu.Unlock()
	s.adopt(pins)
	return nil
}

// Close hangs up on peers, closes the ports and makes what has arrived durable.
func (s *Service) Close() (err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.network.serve(nil)
	for _, archive := range s.archives {
		err = errors.Join(err, s.swarm.Remove(archive.Archive))
	}
	s.domains.close()
	return errors.Join(err, s.db.Close())
}

// adopt makes pins the current list: it starts and stops archives to match,
// and frees the disk of those that are gone. The caller holds s.writing.
func (s *Service) adopt(pins []pin) {
	archives := map[merkle.Key]*stored{}
	var discoveries []merkle.Hash
	// Under the lock, so that no archive claims room before all have been counted.
	s.mu.Lock()
	before := s.archives
	for _, p := range pins {
		if archives[p.key] != nil {
			continue
		}
		if archives[p.key] = before[p.key]; before[p.key] == nil {
			archives[p.key] = s.start(p.key)
		}
		discoveries = append(discoveries, p.key.Discovery())
	}
	s.pins, s.archives = pins, archives
	s.resumeRefused()
	s.mu.Unlock()

	for key, archive := range before {
		if archives[key] == nil {
			_ = s.swarm.Remove(archive.Archive) // What it failed to write is about to be deleted.
		}
	}
	s.network.serve(discoveries)
	if err := s.emptyTrash(); err != nil {
		s.options.Log.Warn("cannot free the disk of an unpinned archive; the next change or start tries again", "error", err)
	}
	s.domains.keepOnly(pins)
	s.options.Events.Changed("pins", route.Pin)
}

func (s *Service) start(key merkle.Key) *stored {
	dir := s.archiveDir(folderName(key))
	archive := replica.Open(replica.Options{
		Key: key, Dir: dir, Node: s.node, Log: s.options.Log, Changed: s.changed,
		Claim: func(used, wanted int64) error { return s.claim(key, used, wanted) },
	})
	s.swarm.Add(archive)
	return &stored{Archive: archive, claim: replica.DiskUsage(dir)}
}

func (s *Service) changed() {
	if s.eventDue.CompareAndSwap(false, true) {
		time.AfterFunc(eventGap, func() {
			s.eventDue.Store(false)
			s.options.Events.Changed("pins", route.Pin)
		})
	}
}
