package site

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/internal/mediatype"
)

const (
	plainText = "text/plain; charset=utf-8"
	// maxRanges bounds the blocks that one small request can have checked. Past it, the whole file is sent.
	maxRanges = 16
	// writeWait is how long a reader may take nothing.
	writeWait = time.Minute
)

func serveFile(w http.ResponseWriter, r *http.Request, key merkle.Key, files *drive.Drive, name string, file drive.File) {
	reader, err := files.Open(file)
	if err != nil {
		notHereYet(w)
		return
	}
	w.Header().Set("Etag", fmt.Sprintf(`"%s-%d"`, key, file.Entry))
	if strings.EqualFold(path.Ext(name), ".md") {
		w.Header().Set("Content-Type", plainText) // Browsers would save text/markdown.
	} else if known := mediatype.OfName(name); known != "" {
		w.Header().Set("Content-Type", known)
	}
	if strings.Count(r.Header.Get("Range"), ",") >= maxRanges {
		r.Header.Del("Range")
	}
	watched, answer := &watchedReader{ReadSeeker: reader}, &lateHeader{ResponseWriter: w}
	// No time is given: authors' clocks need not rise from version to version.
	http.ServeContent(answer, r, name, time.Time{}, watched)
	switch {
	case answer.started:
	case watched.failed.Load():
		w.Header().Del("Etag")
		w.Header().Del("Content-Range")
		notHereYet(w)
	default:
		w.WriteHeader(answer.status)
	}
}

// watchedReader keeps the failure that http.ServeContent drops.
type watchedReader struct {
	io.ReadSeeker
	failed atomic.Bool
}

func (r *watchedReader) Read(into []byte) (int, error) {
	n, err := r.ReadSeeker.Read(into)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failed.Store(true)
	}
	return n, err
}

// lateHeader holds the status back until there is a byte to send, so that
// damage in the first block still gets a proper answer.
type lateHeader struct {
	http.ResponseWriter
	status  int
	started bool
}

func (w *lateHeader) WriteHeader(status int) { w.status = status }

func (w *lateHeader) Write(body []byte) (int, error) {
	if !w.started {
		w.started = true
		w.ResponseWriter.WriteHeader(w.status)
	}
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(writeWait))
	return w.ResponseWriter.Write(body)
}
