package data

import (
	"net/http"
	"strings"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

// reply is an answer, copied out of its transaction.
type reply struct {
	body []byte
	// version and updatedAt are set for an answer about one stored document.
	version   string
	updatedAt time.Time
}

func replyWith(run *engine.Run, documents []doc.Value, single bool) (answer reply, err error) {
	if single {
		answer.version = string(documents[0].Member("version"))
		answer.updatedAt, _ = schema.ParseTime(string(documents[0].Member("updatedAt").Text()))
	}
	answer.body, err = run.Render(documents, nil)
	return answer, err
}

func (s *Service) browse(w http.ResponseWriter, r *http.Request) error {
	q, err := s.parse(w, r, query.Browse)
	if err != nil {
		return err
	}
	path := specPath
	if strings.HasPrefix(r.URL.Path, ownPath) {
		path = ownPath
	}
	return s.read(w, r, q, func(run *engine.Run) (reply, error) {
		documents, outcome, err := run.Browse()
		if err != nil {
			return reply{}, err
		}
		meta := q.Meta(path+"/"+q.Resource.Name, outcome)
		body, err := run.Render(documents, &meta)
		return reply{body: body}, err
	})
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	if resource := s.resources.Resource(r.PathValue("resource")); resource != nil && resource.IsAny(r.PathValue("refs")) {
		return s.browse(w, r)
	}
	q, err := s.parse(w, r, query.Get)
	if err != nil {
		return err
	}
	refs, err := refsInPath(r, q.Resource)
	if err != nil {
		return err
	}
	return s.read(w, r, q, func(run *engine.Run) (reply, error) {
		documents := run.Get(refs)
		if len(documents) == 0 {
			return reply{}, route.NotFound("found no %s %.200s", q.Resource.Singular, strings.Join(refs, " or "))
		}
		return replyWith(run, documents, len(refs) == 1 && q.Resource.Stored())
	})
}

// read answers from one view of the store, and sends only after leaving it, so that a slow reader holds nothing up.
func (s *Service) read(w http.ResponseWriter, r *http.Request, q *query.Query, work func(*engine.Run) (reply, error)) error {
	var owners []string
	findOwners := func(tx *store.Tx) (err error) {
		owners, err = s.readable(r, tx, q.Resource, q.Owner)
		return err
	}
	// A first look, so that those who may not read take no place in the queue.
	if err := s.store.View(findOwners); err != nil {
		return err
	}
	device := map[*schema.Resource]engine.Table{}
	var answer reply
	err := s.reading.through(r.Context(), func() error {
		ctx, cancel := withWorkLimit(r.Context())
		defer cancel()
		if err := s.listDevice(ctx, &q.Selection, device); err != nil {
			return err
		}
		return s.store.View(func(tx *store.Tx) (err error) {
			if err = findOwners(tx); err == nil {
				answer, err = work(engine.NewRun(ctx, q, owners, tablesOf(tx, device)))
			}
			return err
		})
	})
	if err != nil {
		return err
	}
	release, err := s.hold(answer.body)
	defer release()
	if err == nil {
		answer.send(w, r)
	}
	return err
}

func tablesOf(tx *store.Tx, device map[*schema.Resource]engine.Table) func(*schema.Resource) engine.Table {
	return func(resource *schema.Resource) engine.Table {
		if resource.Stored() {
			return tx.Table(resource)
		}
		return device[resource]
	}
}

func (a reply) send(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Link", profileLink)
	header.Set("Vary", "Authorization")
	header.Set("Cache-Control", "private, no-cache")
	tagged := &route.Tagged{ContentType: mediaType, ETag: a.version, Body: a.body}
	if a.version == "" {
		tagged = route.Tag(mediaType, a.body)
	}
	// Within its second the document could change again and keep the date.
	if !a.updatedAt.IsZero() && time.Since(a.updatedAt) > time.Second {
		modified := a.updatedAt.Format(http.TimeFormat)
		header.Set("Last-Modified", modified)
		// Only the same date counts, since the device's clock can go back.
		if r.Header.Get("If-Modified-Since") == modified && r.Header.Get("If-None-Match") == "" {
			r.Header.Set("If-None-Match", tagged.ETag)
		}
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		r.Header.Del("If-None-Match") // A write has met its conditions already.
	}
	tagged.Serve(w, r)
}
