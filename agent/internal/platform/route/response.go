package route

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
)

// JSON writes value with that status.
func JSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "no-store")
	write(w, status, "application/json", append(body, '\n'))
	return nil
}

// NoContent writes a 204 unless err is set, which it returns.
func NoContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// ServerBuffer is how much of an answer net/http sends in its first write.
const ServerBuffer = 4 << 10

// Tagged is a body that is rendered once and served many times.
type Tagged struct {
	ContentType, ETag string
	Body              []byte
}

// Tag gives body a strong ETag.
func Tag(contentType string, body []byte) *Tagged {
	sum := sha256.Sum256(body)
	return &Tagged{ContentType: contentType, ETag: `"` + base64.RawURLEncoding.EncodeToString(sum[:15]) + `"`, Body: body}
}

// TagJSON renders value for Serve.
func TagJSON(value any) (*Tagged, error) {
	body, err := json.Marshal(value)
	return Tag("application/json", append(body, '\n')), err
}

// Serve writes the body, or 304 if the caller has it. Unless Cache-Control is
// set, browsers are told to ask each time.
func (t *Tagged) Serve(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Etag", t.ETag)
	if header["Cache-Control"] == nil {
		header.Set("Cache-Control", "no-cache")
	}
	if held := r.Header.Get("If-None-Match"); held == "*" || strings.Contains(held, t.ETag) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	if len(t.Body) > ServerBuffer && r.Method != http.MethodHead {
		gather(r)
	}
	write(w, http.StatusOK, t.ContentType, t.Body)
}

// AcceptsGzip reports whether the caller can take a gzipped body.
func AcceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		name, quality, weighted := strings.Cut(strings.ReplaceAll(coding, " ", ""), ";q=")
		if strings.EqualFold(name, "gzip") {
			return !weighted || strings.Trim(quality, "0.") != ""
		}
	}
	return false
}

func write(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // A caller that has gone needs no answer.
}

// Stream is an answer of server-sent events.
type Stream struct {
	w http.ResponseWriter
}

// NewStream starts the answer. Nothing reaches the caller before the first Send.
func NewStream(w http.ResponseWriter) Stream {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Accel-Buffering", "no")
	return Stream{w}
}

// Frame renders one event for Send.
func Frame(topic string, value any) ([]byte, error) {
	data, err := json.Marshal(value)
	return []byte("event: " + topic + "\ndata: " + string(data) + "\n\n"), err
}

// Send writes a frame at once.
func (s Stream) Send(frame []byte) error {
	if _, err := s.w.Write(frame); err != nil {
		return err
	}
	return http.NewResponseController(s.w).Flush()
}
