package data

import (
	"cmp"
	"io"
	"net/http"
	"strconv"
	"time"

	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/sheet"
	"webdm/agent/internal/services/data/store"
)

const (
	csvPath = "/api/v2/csv"
	// sheetTime keeps a slow caller from holding the one turn for ever.
	sheetTime = 2 * time.Minute
)

// withSheetTurn runs the work on a whole file, which takes several times its size in memory.
func (s *Service) withSheetTurn(w http.ResponseWriter, r *http.Request, work func() error) error {
	return s.sheets.through(r.Context(), func() error {
		defer footprint.TightenGC()()
		deadline, connection := time.Now().Add(sheetTime), http.NewResponseController(w)
		_, _ = connection.SetReadDeadline(deadline), connection.SetWriteDeadline(deadline)
		return work()
	})
}

// readCSV stores nothing, so that a file with one bad row changes nothing, and the caller can ask first.
func (s *Service) readCSV(w http.ResponseWriter, r *http.Request) error {
	q, err := s.parse(w, r, query.Store)
	if err == nil {
		err = s.mayWrite(r, q)
	}
	if err != nil {
		return err
	}
	owner := cmp.Or(q.Owner, "local")
	if q.Resource == s.tenants {
		owner = schema.Root
	}
	return s.withSheetTurn(w, r, func() error {
		saved, err := io.ReadAll(r.Body)
		if err != nil {
			return err
		}
		read, err := sheet.Read(q.Resource, owner, saved)
		if err != nil {
			return route.BadRequest("%v", err)
		}
		return route.JSON(w, http.StatusOK, read)
	})
}

// exportCSV gives every match of a query.
func (s *Service) exportCSV(w http.ResponseWriter, r *http.Request) error {
	r.Header.Del("Accept")
	q, err := s.parse(w, r, query.Browse)
	if err != nil {
		return err
	}
	q.Paging, q.MetaOnly = query.Paging{PerPage: sheet.MaxRows + 1}, false
	return s.withSheetTurn(w, r, func() error {
		ctx, cancel := withWorkLimit(r.Context())
		defer cancel()
		var text []byte
		device := map[*schema.Resource]engine.Table{}
		if err := s.store.View(func(tx *store.Tx) error { _, err := s.readable(r, tx, q.Resource, q.Owner); return err }); err != nil {
			return err
		}
		if err := s.listDevice(ctx, &q.Selection, device); err != nil {
			return err
		}
		err := s.store.View(func(tx *store.Tx) error {
			owners, err := s.readable(r, tx, q.Resource, q.Owner)
			if err == nil {
				text, err = exportMatches(engine.NewRun(ctx, q, owners, tablesOf(tx, device)), q)
			}
			return err
		})
		if err != nil {
			return err
		}
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", `attachment; filename="`+q.Resource.Name+`.csv"`)
		w.Header().Set("Content-Length", strconv.Itoa(len(text)))
		_, _ = w.Write(text) // A body that falls short of its length tells the caller.
		return nil
	})
}

func exportMatches(run *engine.Run, q *query.Query) ([]byte, error) {
	const advice = "add a filter, choose fewer fields, or export JSON Lines"
	documents, _, err := run.Browse()
	if err != nil {
		return nil, err
	}
	if len(documents) > sheet.MaxRows {
		return nil, route.BadRequest("cannot export more than %d rows as CSV: %s", sheet.MaxRows, advice)
	}
	text, err := sheet.Write(q, documents)
	if err != nil {
		return nil, route.BadRequest("cannot export that as CSV, since %v: %s", err, advice)
	}
	return text, nil
}
