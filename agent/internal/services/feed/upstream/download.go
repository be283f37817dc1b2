package upstream

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/await"
)

const busyRetries, busyPause = 3, 200 * time.Millisecond

// arrival is the outcome of a download.
type arrival struct {
	*wanted
	body   *pack.Parked
	source pack.Source
	// from is where the redirects led.
	from *url.URL
	err  error
}

func sectionOf(text string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

// getFile is get for a server that may refuse many requests at once, or send a web page for a file that it lacks.
func (c *Client) getFile(ctx context.Context, target *url.URL, name string, held pack.Source) (*answer, error) {
	got, err := c.get(ctx, target, held)
	if isBusy(err) {
		c.gently.Lock()
		for try := 1; try <= busyRetries && isBusy(err) && await.Sleep(ctx, time.Duration(try-1)*busyPause); try++ {
			got, err = c.get(ctx, target, held)
		}
		c.gently.Unlock()
	}
	if err != nil {
		return nil, err
	}
	page, err := got.isWebPage(name)
	if page {
		fault := faultAt(target, "answered with a web page in place of the file, as a captive portal does")
		fault.absent, err = true, fault
	}
	if err != nil {
		got.close()
		return nil, err
	}
	return got, nil
}

func isBusy(err error) bool {
	fault, ok := errors.AsType[*Error](err)
	return ok && (fault.status == http.StatusTooManyRequests || fault.status == http.StatusServiceUnavailable)
}

// sourceOf leaves out a time that is too recent to tell two deployments apart, as times have only whole seconds.
func sourceOf(header http.Header) pack.Source {
	const maxETag = 256
	var source pack.Source
	modified, err := http.ParseTime(header.Get("Last-Modified"))
	sent, _ := http.ParseTime(header.Get("Date"))
	if err == nil && sent.Sub(modified) <= time.Second && !sent.Before(modified) {
		return source // Many servers make the ETag from that time too.
	}
	if etag := header.Get("Etag"); len(etag) <= maxETag {
		source.ETag = etag
	}
	if err == nil {
		source.Modified = modified.UTC().Format(http.TimeFormat)
	}
	return source
}

// download runs beside others, so it changes nothing but the count of bytes.
func (c *copier) download(ctx context.Context, file *wanted) arrival {
	result := arrival{wanted: file}
	if result.err = c.downloads.Take(ctx); result.err != nil {
		return result
	}
	defer c.downloads.Release()
	got, err := c.getFile(ctx, file.target, file.name, pack.Source{})
	if result.err = err; err != nil {
		return result
	}
	defer got.close()
	tooLarge := faultAt(file.target, "takes the copy over the limit of %d bytes: raise feed.max_unpacked_size", c.limits.Bytes)
	if got.response.ContentLength > c.limits.Bytes-c.received.Load() {
		result.err = tooLarge
		return result
	}
	result.source, result.from = sourceOf(got.response.Header), got.response.Request.URL
	var size int64
	result.body, result.err = c.files.Park(readerFunc(func(into []byte) (int, error) {
		n, err := got.Read(into)
		if size += int64(n); c.received.Add(int64(n)) > c.limits.Bytes {
			return n, tooLarge
		}
		return n, err
	}))
	if result.err != nil {
		c.received.Add(-size)
	}
	return result
}

// keep adds a download to the pack, or notes that the copy can do without it.
func (c *copier) keep(got arrival) error {
	defer got.body.Discard()
	_, theirs := errors.AsType[*Error](got.err)
	switch {
	case got.need != required && (IsAbsent(got.err) || got.borrowed && theirs):
		got.failure, c.sawAbsence = got.err, true
		return nil
	case got.err != nil:
		return got.err
	case len(c.files.Files) >= c.limits.Files:
		return c.tooManyFiles(got.target)
	}
	err := c.files.Add(got.name, got.body)
	file := c.files.Files[got.name]
	file.Source = got.source
	c.files.Files[got.name] = file
	c.unread = append(c.unread, got.wanted)
	return err
}

func (c *copier) tooManyFiles(target *url.URL) error {
	return faultAt(target, "is past the limit of %d files in a copy: raise feed.max_files", c.limits.Files)
}
