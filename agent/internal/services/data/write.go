package data

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

// kindVersionMismatch is the kind of the 412 for a failed If-Match or If-None-Match.
const kindVersionMismatch = "version-mismatch"

func (s *Service) post(w http.ResponseWriter, r *http.Request) error {
	q, err := s.parse(w, r, query.Store)
	if err != nil {
		return err
	}
	return s.storeBody(w, r, q, "")
}

func (s *Service) put(w http.ResponseWriter, r *http.Request) error {
	q, err := s.parse(w, r, query.Store)
	if err != nil {
		return err
	}
	refs, err := refsInPath(r, q.Resource)
	if err != nil {
		return err
	}
	if len(refs) > 1 {
		return errPutOne()
	}
	return s.storeBody(w, r, q, refs[0])
}

func errPutOne() error {
	return route.BadRequest("PUT takes one ref and one document: POST to the collection to store several")
}

// storeBody stores all of the request's documents, or none. A PUT gives the ref of its one document.
func (s *Service) storeBody(w http.ResponseWriter, r *http.Request, q *query.Query, ref string) error {
	if err := cmp.Or(s.mayWrite(r, q), checkContentType(r.Header.Get("Content-Type"))); err != nil {
		return err
	}
	body, endTurn, err := s.receive(r)
	if err != nil {
		return err
	}
	var answer reply
	err = s.writing.through(r.Context(), func() error {
		drafts, err := readDrafts(body, q.Resource)
		if err != nil {
			return err
		}
		refs, err := s.identify(q, drafts, ref)
		if err != nil {
			return err
		}
		// A tenant can be closed however full the disk is.
		if err := s.options.Reserve.Check(maxBodyBytes); err != nil && q.Resource != s.tenants {
			return err
		}
		return s.change(r, q, "stored", refs, func(tx *store.Tx) error {
			answer, err = s.putDrafts(r, tx, q, drafts)
			return err
		})
	})
	if endTurn(); err != nil {
		return err
	}
	release, _ := s.hold(answer.body) // The change is made, so its answer goes out regardless.
	defer release()
	answer.send(w, r)
	return nil
}

// identify gives each draft a ref of its own.
func (s *Service) identify(q *query.Query, drafts []*schema.Draft, refInPath string) (refs []string, err error) {
	if refInPath != "" {
		if len(drafts) > 1 {
			return nil, errPutOne()
		}
		if err := drafts[0].Identify(refInPath); err != nil {
			return nil, invalid(q.Resource, 0, err)
		}
	}
	for i, draft := range drafts {
		if draft.Owner = cmp.Or(draft.Owner, q.Owner); q.Resource == s.tenants {
			draft.Owner = cmp.Or(draft.Owner, schema.Root)
		}
		if draft.Name == "" {
			draft.Name = strings.ToLower(rand.Text())
		}
		if draft.Owner == "" {
			return nil, invalid(q.Resource, i, &schema.FieldError{Field: "owner", Cause: errors.New("it is missing: give a ref or an owner, or add owner=TENANT to the request")})
		}
		if slices.Contains(refs, draft.Ref()) {
			return nil, invalid(q.Resource, i, &schema.FieldError{Field: "ref", Cause: fmt.Errorf("an earlier document is also %s", draft.Ref())})
		}
		refs = append(refs, draft.Ref())
	}
	return refs, nil
}

func (s *Service) putDrafts(r *http.Request, tx *store.Tx, q *query.Query, drafts []*schema.Draft) (reply, error) {
	table, now := tx.Table(q.Resource), time.Now()
	var stored []doc.Value
	for i, draft := range drafts {
		if err := s.checkOwner(tx, q.Resource, draft); err != nil {
			return reply{}, invalid(q.Resource, i, err)
		}
		stored = append(stored, draft.Document(table.Get([]byte(draft.Ref())), route.Caller(r).Name, now))
		if err := table.Put(draft.Ref(), stored[i]); err != nil {
			return reply{}, err
		}
	}
	owners, err := s.readable(r, tx, q.Resource, q.Owner)
	if err != nil {
		return reply{}, err
	}
	ctx, cancel := withWorkLimit(r.Context())
	defer cancel()
	return replyWith(engine.NewRun(ctx, q, owners, tablesOf(tx, nil)), stored, len(stored) == 1)
}

func (s *Service) delete(w http.ResponseWriter, r *http.Request) error {
	q, err := s.parse(w, r, query.Delete)
	if err != nil {
		return err
	}
	refs, err := refsInPath(r, q.Resource)
	if err = cmp.Or(err, s.mayWrite(r, q)); err != nil {
		return err
	}
	return route.NoContent(w, s.change(r, q, "removed", refs, func(tx *store.Tx) error {
		table := tx.Table(q.Resource)
		for _, ref := range refs {
			if tenant := table.Get([]byte(ref)); tenant != nil && q.Resource == s.tenants {
				if err := s.checkRemovable(tx, tenant); err != nil {
					return err
				}
			}
			if err := table.Put(ref, nil); err != nil {
				return err
			}
		}
		return nil
	}))
}

// change runs write if the caller may change all the refs, and they meet the request's conditions.
func (s *Service) change(r *http.Request, q *query.Query, verb string, refs []string, write func(*store.Tx) error) error {
	for _, ref := range refs {
		if err := mayWriteRef(r, q, ref); err != nil {
			return err
		}
	}
	changed, err := s.store.Update(func(tx *store.Tx) error {
		for _, ref := range refs {
			if !meetsConditions(r.Header, tx.Table(q.Resource).Get([]byte(ref))) {
				// The Python SDK knows a conflict by these very words.
				return route.Errorf(http.StatusPreconditionFailed, kindVersionMismatch, "document cannot be changed - versions do not match")
			}
		}
		return cmp.Or(write(tx), route.Confirm(r.Context()))
	})
	if !changed {
		return err
	}
	// Other documents stay out of the audit trail, where an entry would double the cost of each write.
	if q.Resource == s.tenants {
		route.Describe(r, fmt.Sprintf("%s the tenants %.200s", verb, strings.Join(refs, ", ")))
	}
	s.options.Events.Changed("data", route.Admin)
	return nil
}

func meetsConditions(header http.Header, current doc.Value) bool {
	version := string(current.Member("version").Text())
	lists := func(name string) bool {
		for tag := range strings.SplitSeq(strings.Join(header.Values(name), ","), ",") {
			if tag = strings.TrimSpace(tag); current != nil && (tag == "*" || strings.Trim(tag, `"`) == version) {
				return true
			}
		}
		return false
	}
	return (header.Values("If-Match") == nil || lists("If-Match")) && !lists("If-None-Match")
}
