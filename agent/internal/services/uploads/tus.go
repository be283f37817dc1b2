package uploads

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/internal/order"
)

const (
	uploadsPath = "/api/v2/uploads"
	tusVersion  = "1.0.0"
	pieceType   = "application/offset+octet-stream"
	maxMetadata = 4 << 10
)

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const one = uploadsPath + "/{id}"
	return route.Service{Name: "uploads", WriteError: writeError, Rows: []route.Row{
		{Method: http.MethodOptions, Path: uploadsPath, Access: route.Open, Handle: describe},
		{Method: http.MethodGet, Path: uploadsPath, Access: route.SignedIn, Handle: s.list},
		{Method: http.MethodPost, Path: uploadsPath, Access: route.SignedIn, Handle: tus(s.begin), MaxBody: maxSize},
		{Method: http.MethodHead, Path: one, Access: route.SignedIn, Handle: tus(s.head)},
		{Method: http.MethodPatch, Path: one, Access: route.SignedIn, Handle: tus(s.patch), MaxBody: maxSize},
		{Method: http.MethodDelete, Path: one, Access: route.SignedIn, Handle: tus(s.discard)},
		{Method: http.MethodPost, Path: one, Access: route.SignedIn, Handle: tus(s.override), MaxBody: maxSize},
	}}
}

func writeError(w http.ResponseWriter, r *http.Request, failure *route.Error) {
	w.Header().Set("Tus-Resumable", tusVersion)
	route.WriteError(w, r, failure)
}

func tus(handle route.Handler) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.Header.Get("Tus-Resumable") != tusVersion {
			w.Header().Set("Tus-Version", tusVersion)
			return route.Errorf(http.StatusPreconditionFailed, route.KindBadRequest, "this route speaks the tus protocol: send the header Tus-Resumable: %s", tusVersion)
		}
		w.Header().Set("Tus-Resumable", tusVersion)
		return handle(w, r)
	}
}

func describe(w http.ResponseWriter, _ *http.Request) error {
	header := w.Header()
	header.Set("Tus-Resumable", tusVersion)
	header.Set("Tus-Version", tusVersion)
	header.Set("Tus-Extension", "creation,creation-with-upload,expiration,termination")
	header.Set("Tus-Max-Size", strconv.FormatInt(maxSize, 10))
	return route.NoContent(w, nil)
}

func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	uploads := []api.Upload{}
	s.mu.Lock()
	for _, p := range s.parts {
		if mine := p.Owner == ownerOf(r); mine || route.Caller(r).May(route.Admin) {
			uploads = append(uploads, api.Upload{ID: p.id, Name: p.Name, Size: p.Length, Offset: p.Offset, By: p.By, Mine: mine, Expires: p.expires()})
		}
	}
	s.mu.Unlock()
	order.Sort(uploads, func(a, b api.Upload) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return route.JSON(w, http.StatusOK, uploads)
}

// expires is by the clock as it is now, which may have been set since.
func (p *part) expires() time.Time {
	return time.Now().Add(time.Until(p.deadline)).UTC().Truncate(time.Second)
}

func byteCount(r *http.Request, header string) (int64, error) {
	count, err := strconv.ParseUint(r.Header.Get(header), 10, 63)
	if err != nil {
		return 0, route.BadRequest("the header %s has to be a number of bytes, not %.40q", header, r.Header.Get(header))
	}
	return int64(count), nil
}

// fileName checks Upload-Metadata, and gives its filename, or else its name, as different clients call it.
func fileName(metadata string) (string, error) {
	if len(metadata) > maxMetadata {
		return "", route.BadRequest("the header Upload-Metadata is over the limit of %d bytes", maxMetadata)
	}
	values := map[string]string{}
	for pair := range strings.SplitSeq(metadata, ",") {
		key, encoded, _ := strings.Cut(strings.TrimSpace(pair), " ")
		value, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(encoded), "="))
		if err != nil {
			return "", route.BadRequest("the value of %.40q in the header Upload-Metadata has to be in base64", key)
		}
		values[key] = strings.ToValidUTF8(string(value), "?")
	}
	return cmp.Or(values["filename"], values["name"]), nil
}

func carriesPiece(r *http.Request) bool {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return mediaType == pieceType
}

func (s *Service) begin(w http.ResponseWriter, r *http.Request) (err error) {
	if !slices.ContainsFunc([]route.Access{route.Packages, route.Content, route.Publish}, route.Caller(r).May) {
		return route.Errorf(http.StatusForbidden, route.KindForbidden, "an upload needs the packages, content or publish scope: use a token that has one")
	}
	fresh := record{Format: format, Owner: ownerOf(r), By: route.Caller(r).Name, Metadata: r.Header.Get("Upload-Metadata"), Touched: time.Now().UTC()}
	if fresh.Length, err = byteCount(r, "Upload-Length"); err != nil {
		return err
	}
	if fresh.Length > maxSize || r.ContentLength > fresh.Length {
		return route.TooLarge("an upload can have %d GiB, and no more than its Upload-Length", maxSize>>30)
	}
	if fresh.Name, err = fileName(fresh.Metadata); err != nil {
		return err
	}
	p, err := s.create(fresh)
	if err != nil {
		return err
	}
	// A relative link is right behind any proxy, also one that has told the agent nothing.
	if strings.HasSuffix(r.URL.Path, "/") {
		w.Header().Set("Location", p.id)
	} else {
		w.Header().Set("Location", "uploads/"+p.id)
	}
	if carriesPiece(r) {
		err = s.add(w, r, p.id, 0)
	} else {
		s.tellProgress(w, p)
	}
	if err == nil {
		w.WriteHeader(http.StatusCreated)
	}
	return err
}

func (s *Service) tellProgress(w http.ResponseWriter, p *part) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w.Header().Set("Upload-Offset", strconv.FormatInt(p.Offset, 10))
	w.Header().Set("Upload-Expires", p.expires().Format(http.TimeFormat))
}

func (s *Service) head(w http.ResponseWriter, r *http.Request) error {
	p, err := s.holdOwn(r, r.PathValue("id"), nil)
	if err != nil {
		return err
	}
	defer s.release(p, false)
	s.tellProgress(w, p)
	header := w.Header()
	header.Set("Upload-Length", strconv.FormatInt(p.Length, 10))
	header.Set(api.UploadCRCHeader, strconv.FormatUint(uint64(p.CRC), 10))
	header.Set("Cache-Control", "no-store")
	if p.Metadata != "" {
		header.Set("Upload-Metadata", p.Metadata)
	}
	return nil
}

func (s *Service) patch(w http.ResponseWriter, r *http.Request) error {
	if !carriesPiece(r) {
		return route.Errorf(http.StatusUnsupportedMediaType, route.KindBadRequest, "a piece of an upload needs the header Content-Type: %s", pieceType)
	}
	offset, err := byteCount(r, "Upload-Offset")
	if err != nil {
		return err
	}
	return route.NoContent(w, s.add(w, r, r.PathValue("id"), offset))
}

// add answers a broken piece with 409, since that makes tus clients ask for the offset and go on.
func (s *Service) add(w http.ResponseWriter, r *http.Request, id string, offset int64) (err error) {
	p, err := s.holdOwn(r, id, func() { route.CutBody(r) })
	if err != nil {
		return err
	}
	// An agent that is stopping keeps what has come so far.
	unbroken := context.AfterFunc(r.Context(), func() { route.CutBody(r) })
	defer func() {
		s.tellProgress(w, p)
		if stopped := !unbroken(); s.release(p, false) || stopped || errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, io.ErrUnexpectedEOF) {
			w.Header().Set("Connection", "close")
			err = route.Conflict("this piece broke off, and what came of it is kept: ask for the offset, and go on from there")
		}
	}()
	if offset != p.Offset {
		return route.Conflict("the upload has %d bytes, not %d: go on from there", p.Offset, offset)
	}
	tooLong := route.TooLarge("the piece goes past the upload's length of %d bytes", p.Length)
	if r.ContentLength > p.Length-offset {
		return tooLong
	}
	if err := s.receive(p, r.Body); err != nil {
		return err
	}
	if more, _ := io.CopyN(io.Discard, r.Body, 1); more > 0 {
		return tooLong
	}
	return nil
}

func (s *Service) discard(w http.ResponseWriter, r *http.Request) error {
	p, err := s.hold(r.Context(), r.PathValue("id"), func(p *part) bool { return p.Owner == ownerOf(r) || route.Caller(r).May(route.Admin) }, nil)
	if err == nil {
		s.release(p, true)
	}
	return route.NoContent(w, err)
}

// override is for clients that cannot send PATCH or DELETE.
func (s *Service) override(w http.ResponseWriter, r *http.Request) error {
	switch strings.ToUpper(r.Header.Get("X-HTTP-Method-Override")) {
	case http.MethodPatch:
		return s.patch(w, r)
	case http.MethodDelete:
		return s.discard(w, r)
	case http.MethodHead:
		return s.head(w, r)
	}
	return route.BadRequest("a POST to an upload needs the header X-HTTP-Method-Override, with PATCH, DELETE or HEAD")
}
