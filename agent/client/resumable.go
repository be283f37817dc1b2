package client

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"hash/crc32"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/internal/await"
	"webdm/snapops"
)

// Upload is a file that is on its way to an agent, or has arrived and has not been used yet.
type Upload = api.Upload

const (
	uploadsPath = "/api/v2/uploads"
	// uploadPatience is how long SendUpload keeps trying while no byte arrives.
	uploadPatience = 2 * time.Minute
)

// Uploads lists the caller's unfinished uploads, and for an admin everyone's.
func (c *Client) Uploads(ctx context.Context) ([]Upload, error) {
	return fetch[[]Upload](ctx, c, http.MethodGet, uploadsPath, nil)
}

// DiscardUpload frees an upload's room on the disk.
func (c *Client) DiscardUpload(ctx context.Context, id string) error {
	_, err := c.tus(ctx, http.MethodDelete, path(uploadsPath, id), nil)
	return err
}

// SendUpload sends a file so that it outlasts a lost connection or a restart of the agent, and gives the upload's ID.
// It goes on with an earlier upload of the same bytes, if there is one. Each attempt reads the rest through watch, if set.
func (c *Client) SendUpload(ctx context.Context, name string, file *io.SectionReader, watch func(rest io.Reader, size int64) io.Reader) (id string, err error) {
	if id, err = c.findUpload(ctx, name, file); err == nil && id == "" {
		id, err = c.beginUpload(ctx, name, file.Size())
	}
	if err != nil {
		return "", err
	}
	furthest, movedAt := int64(-1), time.Now()
	for {
		offset, _, err := c.uploadProgress(ctx, id)
		if err == nil && offset > furthest {
			furthest, movedAt = offset, time.Now()
		}
		if err == nil && offset < file.Size() {
			rest := io.Reader(io.NewSectionReader(file, offset, file.Size()-offset))
			if watch != nil {
				rest = watch(rest, file.Size()-offset)
			}
			began := time.Now()
			_, err = c.tus(ctx, http.MethodPatch, path(uploadsPath, id), rest, "Upload-Offset", strconv.FormatInt(offset, 10), "Content-Type", "application/offset+octet-stream")
			// The time spent sending is not time spent waiting.
			movedAt = movedAt.Add(time.Since(began))
		}
		if err == nil || !passes(err) || time.Since(movedAt) > uploadPatience || !await.Sleep(ctx, time.Second) {
			return id, cmp.Or(ctx.Err(), err)
		}
	}
}

// passes reports whether err is one that trying again gets over.
func passes(err error) bool {
	if refusal, is := errors.AsType[*Error](err); is {
		return refusal.Status == http.StatusConflict || refusal.Status >= http.StatusBadGateway && refusal.Status <= http.StatusGatewayTimeout && refusal.Kind != "read-only"
	}
	return errors.Is(err, ErrUnreachable)
}

// findUpload compares the bytes, since each week's build may well have the last one's name and size.
func (c *Client) findUpload(ctx context.Context, name string, file *io.SectionReader) (id string, err error) {
	uploads, err := c.Uploads(ctx)
	for _, upload := range uploads {
		if !upload.Mine || upload.Name != name || upload.Size != file.Size() {
			continue
		}
		offset, theirs, err := c.uploadProgress(ctx, upload.ID)
		if err != nil {
			continue
		}
		ours := crc32.NewIEEE()
		if _, err := io.Copy(ours, io.NewSectionReader(file, 0, offset)); err != nil {
			return "", err
		}
		if strconv.FormatUint(uint64(ours.Sum32()), 10) == theirs {
			return upload.ID, nil
		}
		_ = c.DiscardUpload(ctx, upload.ID) // It expires otherwise.
	}
	return "", err
}

func (c *Client) beginUpload(ctx context.Context, name string, size int64) (id string, err error) {
	answer, err := c.tus(ctx, http.MethodPost, uploadsPath, nil,
		"Upload-Length", strconv.FormatInt(size, 10), "Upload-Metadata", "filename "+base64.StdEncoding.EncodeToString([]byte(name)))
	location := answer.Get("Location")
	return location[strings.LastIndexByte(location, '/')+1:], err
}

func (c *Client) uploadProgress(ctx context.Context, id string) (offset int64, crc string, err error) {
	answer, err := c.tus(ctx, http.MethodHead, path(uploadsPath, id), nil)
	if err == nil {
		offset, err = strconv.ParseInt(answer.Get("Upload-Offset"), 10, 64)
	}
	return offset, answer.Get(api.UploadCRCHeader), err
}

// tus makes one request of that protocol. Its headers are names and values in turn.
func (c *Client) tus(ctx context.Context, method, path string, body io.Reader, headers ...string) (http.Header, error) {
	request, err := c.newRequest(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Tus-Resumable", "1.0.0")
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := c.exchange(request, nil)
	if err != nil {
		return nil, err
	}
	return response.Header, nil
}

// AddUploadsToCatalog is AddToCatalog for files that SendUpload has sent. After a refusal they can be named again.
func (c *Client) AddUploadsToCatalog(ctx context.Context, ids []string, unsigned bool) (added []snapops.CatalogFile, err error) {
	request, err := c.newRequest(ctx, http.MethodPost, "/api/v2/catalog?"+url.Values{"unsigned": {strconv.FormatBool(unsigned)}}.Encode(), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set(api.UploadHeader, strings.Join(ids, ","))
	_, err = c.exchange(request, &added)
	return added, err
}
