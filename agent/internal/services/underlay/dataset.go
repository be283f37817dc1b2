package underlay

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/jsonld"
	"webdm/agent/internal/services/underlay/rdf"
	"webdm/internal/usertext"
	"webdm/snapops/atomicfile"
)

// labellingTime backs up the count of steps, on a device that is far slower than expected.
const labellingTime = 20 * time.Second

// withDataset hands use the canonical form of the body. One request at a time gets this far,
// and its body waits on disk, so that a slow sender holds up nobody.
func (s *Service) withDataset(w http.ResponseWriter, r *http.Request, at path, format string, use func(rdf.Dataset) error) error {
	limit := int64(rdf.MaxBytes)
	if format == api.JSONLD {
		limit = jsonld.MaxBytes
	}
	tooLarge := route.TooLarge(
		"the body is over the limit of %d bytes for %s: split it, or store it as a file", limit, format)
	if r.ContentLength > limit {
		return tooLarge
	}
	spool, err := atomicfile.Create(s.options.Dir, 0o600)
	if err != nil {
		return err
	}
	defer spool.Discard()
	size, err := io.Copy(spool, io.LimitReader(usertext.Reader(r.Body), limit+1))
	if err != nil {
		return err
	}
	if size > limit {
		return tooLarge
	}
	if err := takeTurn(r.Context(), s.parsing); err != nil {
		return err
	}
	defer s.parsing.Release()
	// Expanding JSON-LD can take a hundred times its size.
	if size > heavyDataset || format == api.JSONLD && size > heavyDataset/64 {
		defer footprint.TightenGC()()
	}
	dataset, err := s.parse(w, r, at, io.NewSectionReader(spool, 0, size), format)
	if err != nil {
		return err
	}
	return use(dataset)
}

// baseOf is what the relative IRIs in a request's body resolve against. It is beneath base_uri, so that a CID does not
// depend on the name by which the device was reached. A posted member's own URL would depend on its content, so it has its package's.
func (s *Service) baseOf(r *http.Request, at path) string {
	if r.Method == http.MethodPost || len(at) == 0 {
		return s.options.BaseURI + at.escaped() + "/"
	}
	return s.options.BaseURI + at.escaped()
}

func (s *Service) parseJSONLD(w http.ResponseWriter, r *http.Request, at path, body *io.SectionReader) (rdf.Dataset, error) {
	text := make([]byte, body.Size())
	if _, err := io.ReadFull(body, text); err != nil {
		return nil, err
	}
	var lost dropped
	dataset, err := rdf.ParseJSONLD(text, jsonld.Options{Base: s.baseOf(r, at), Contexts: s.readContext, Drop: lost.add})
	if err != nil {
		return nil, err
	}
	return dataset, lost.report(w, r)
}

func (s *Service) parse(w http.ResponseWriter, r *http.Request, at path, body *io.SectionReader, format string) (dataset rdf.Dataset, err error) {
	switch format {
	case api.JSONLD:
		dataset, err = s.parseJSONLD(w, r, at, body)
	case rdfJS:
		dataset, err = rdf.ParseRDFJS(body)
	default:
		dataset, err = rdf.ParseNQuads(body)
	}
	if err == nil {
		ctx, cancel := context.WithTimeoutCause(r.Context(), labellingTime, rdf.ErrTooComplex)
		defer cancel()
		dataset, err = dataset.Canonicalize(ctx)
	}
	switch {
	case err == nil || errors.Is(err, context.Canceled):
		return dataset, err
	case errors.Is(err, rdf.ErrTooLarge):
		return nil, route.TooLarge("%v", err)
	}
	return nil, route.BadRequest("cannot use the body as %s: %.900s", format, err.Error())
}
