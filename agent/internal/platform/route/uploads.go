package route

import (
	"context"
	"errors"
	"net/http"
	"os"
	"slices"
	"strings"

	"webdm/agent/internal/api"
)

const maxNamedUploads = 100

// Upload is a file that the caller sent earlier, in pieces, and now names in place of a body.
type Upload struct {
	Name, Path string
	Size       int64
	// Digest is the SHA3-384 of a snap, as assertions spell it. It is empty if it is not known.
	Digest string
	// Return ends the loan. An upload that was used is deleted, and any other can be named again.
	Return func(used bool)
}

// Uploads gives the files that r names, on a row that has TakesUploads. The handler may move them away.
func Uploads(r *http.Request) []Upload {
	if current := callOf(r.Context()); current != nil {
		return current.uploads
	}
	return nil
}

// CutBody makes reading r's body fail from now on, from any goroutine, for as long as its handler runs.
// The handler then has to close the connection. It does nothing without a caller.
func CutBody(r *http.Request) {
	if current := callOf(r.Context()); current != nil {
		current.body.cut()
	}
}

// handleUploads calls the row's handler with the uploads that r names. Unless the row takes them as files, the one
// upload becomes the body, so any route for large bodies can be fed in pieces without knowing of it.
func (d *Dispatcher) handleUploads(w http.ResponseWriter, r *http.Request, row *Row) (err error) {
	ids := strings.Fields(strings.ReplaceAll(strings.Join(r.Header.Values(api.UploadHeader), " "), ",", " "))
	// Borrowing in one order keeps two requests from waiting for each other.
	sorted := slices.Compact(slices.Sorted(slices.Values(ids)))
	switch {
	case Caller(r) == nil:
		return Require(r, SignedIn)
	case d.Lend == nil || row.MaxBody <= DefaultMaxBody || strings.HasPrefix(row.Path, "/api/v2/uploads"):
		return BadRequest("this route takes no upload: leave the header %s out", api.UploadHeader)
	case r.ContentLength != 0:
		return BadRequest("the header %s stands in for the body: send one or the other", api.UploadHeader)
	case len(ids) == 0, len(sorted) < len(ids), len(ids) > maxNamedUploads, len(ids) > 1 && !row.TakesUploads:
		return BadRequest("the header %s has to name one upload, or up to %d different ones for the catalogue", api.UploadHeader, maxNamedUploads)
	}
	current, used := callOf(r.Context()), false
	current.uploads = make([]Upload, len(ids))
	for _, id := range sorted {
		upload, err := d.Lend(r, id)
		if err != nil {
			return err
		}
		defer func() { upload.Return(used) }()
		if upload.Size > row.MaxBody {
			return bodyTooLarge(row.MaxBody)
		}
		current.uploads[slices.Index(ids, id)] = upload
	}
	if !row.TakesUploads {
		file, err := os.Open(current.uploads[0].Path)
		if err != nil {
			return err
		}
		defer file.Close()
		// Closing it does what cutting a body does, when the token ends or the caller leaves.
		defer context.AfterFunc(r.Context(), func() { _ = file.Close() })()
		r.Body, r.ContentLength = file, current.uploads[0].Size
	}
	err = row.Handle(w, r)
	if used = err == nil; errors.Is(err, os.ErrClosed) {
		return context.Cause(r.Context())
	}
	return err
}
