package underlay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/rdf"
	"webdm/internal/usertext"
	"webdm/snapops/atomicfile"
)

// labellingTime backs up the count of steps, on a device that is far slower than expected.
const labellingTime = 20 * time.Second

// withDataset hands use the canonical form of the body. One request at a time gets this far,
// and its body waits on disk, so that a slow sender holds up nobody.
func (s *Service) withDataset(r *http.Request, format string, use func(rdf.Dataset) error) error {
	limit := int64(rdf.MaxBytes)
	if format == api.JSONLD {
		limit = rdf.MaxJSONBytes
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
	dataset, err := s.parse(r.Context(), io.NewSectionReader(spool, 0, size), format)
	if err != nil {
		return err
	}
	return use(dataset)
}

func (s *Service) parse(ctx context.Context, body *io.SectionReader, format string) (dataset rdf.Dataset, err error) {
	if format == api.JSONLD {
		text := make([]byte, body.Size())
		if _, err := io.ReadFull(body, text); err != nil {
			return nil, err
		}
		dataset, err = rdf.ParseJSONLD(text, s.readContext)
	} else {
		dataset, err = rdf.ParseNQuads(body)
	}
	if err == nil {
		ctx, cancel := context.WithTimeoutCause(ctx, labellingTime, rdf.ErrTooComplex)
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

// readContext gives the owner's copy of a remote context: https://example.org/a/b is example.org/a/b.jsonld.
func (s *Service) readContext(address string) ([]byte, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" {
		return nil, fmt.Errorf("the context %.200q is not an http or https URL: put the context in the document", address)
	}
	name := strings.TrimSuffix(strings.ToLower(parsed.Host)+strings.TrimRight(parsed.Path, "/"), ".jsonld") + ".jsonld"
	if !filepath.IsLocal(name) {
		return nil, fmt.Errorf("the context %.200q has no place in the folder of contexts: put the context in the document", address)
	}
	file, err := os.Open(filepath.Join(s.options.ContextsDir, name))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("the context %.200q is not on this device, which fetches none: put it in the document, or save a copy on the device as %s",
			address, filepath.Join(s.options.ContextsDir, name))
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(usertext.Reader(file), rdf.MaxJSONBytes+1))
}
