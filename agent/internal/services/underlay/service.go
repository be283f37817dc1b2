// Package underlay serves the Underlay package API: a tree of packages that hold files and RDF assertions,
// each version of which is named by its CID. It touches its own folder and reads the folder of contexts, and
// fetches nothing.
package underlay

import (
	"log/slog"
	"maps"
	"net/http"
	"sync"
	"time"

	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
)

const (
	prefix, listingPrefix = "/underlay", "/api/v2/content"
	maxFileSize           = 64 << 30
	// auditGap is the least time between two entries about one caller's uploads.
	auditGap = time.Minute
)

// Options configure the Service.
type Options struct {
	Dir     string
	Log     *slog.Logger
	Events  *events.Hub
	Reserve storage.Reserve
	// Public lets anyone read.
	Public bool
	// BaseURI is the root package's URI, without the trailing slash.
	BaseURI     string
	ContextsDir string
	// Now is the clock, whose zone shows in the RDF; nil means the system's, in UTC.
	Now func() time.Time
}

// Service is the package server.
type Service struct {
	options Options
	store   *store
	// parsing admits the requests that hold a dataset in memory, and rendering those for a large derived body.
	parsing, rendering await.Slots

	mu sync.Mutex
	// audited is when each recent writer, by token ID, was last put in the audit trail.
	audited map[string]time.Time
}

// New makes a Service that is not open yet.
func New(options Options) *Service {
	if options.Now == nil {
		options.Now = func() time.Time { return time.Now().UTC() }
	}
	return &Service{options: options, audited: map[string]time.Time{}, parsing: make(await.Slots, 1), rendering: make(await.Slots, 2)}
}

// Open opens the store, and clears up after an interrupted write.
func (s *Service) Open() (err error) {
	s.store, err = openStore(s.options)
	return err
}

// Close waits for a write that is under way.
func (s *Service) Close() error { return s.store.close() }

// Routes lists the rows. The root has none for MKCOL and DELETE, which gives their 405.
func (s *Service) Routes() route.Service {
	const below, audited = `/{path:[\s\S]*}`, "changed content"
	reading := route.Open
	if !s.options.Public {
		reading = route.SignedIn
	}
	rows := []route.Row{
		{Method: "MKCOL", Path: prefix + below, Access: route.Content, Handle: s.makePackage, Audit: audited},
		{Method: http.MethodDelete, Path: prefix + below, Access: route.Content, Handle: s.delete, Audit: audited},
	}
	for _, path := range []string{"", below} {
		rows = append(rows,
			route.Row{Method: http.MethodGet, Path: prefix + path, Access: reading, Handle: s.get},
			route.Row{Method: http.MethodPut, Path: prefix + path, Access: route.Content, Handle: s.put, MaxBody: maxFileSize, Audit: audited},
			route.Row{Method: http.MethodPost, Path: prefix + path, Access: route.Content, Handle: s.post, MaxBody: maxFileSize, Audit: audited},
			route.Row{Method: http.MethodGet, Path: listingPrefix + path, Access: reading, Handle: s.list})
	}
	for i := range rows {
		rows[i].Origins = route.AnyOrigin
	}
	return route.Service{Name: "underlay", Rows: rows}
}

// auditUpload notes only the first write of a burst, so that one folder does not fill the trail's room for content.
func (s *Service) auditUpload(r *http.Request, at path) {
	s.mu.Lock()
	defer s.mu.Unlock()
	description := ""
	if caller := route.Caller(r).TokenID; time.Since(s.audited[caller]) > auditGap {
		maps.DeleteFunc(s.audited, func(_ string, at time.Time) bool { return time.Since(at) > auditGap })
		s.audited[caller] = time.Now()
		description = "wrote content, starting with " + at.String()
	}
	route.Describe(r, description)
}

func notFound(at path) error { return route.NotFound("there is nothing at %q", at) }
