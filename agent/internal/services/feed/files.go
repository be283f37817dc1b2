package feed

import (
	"crypto/subtle"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
)

const (
	// feedMark starts a feed's name in a file's path, as it can start no pilet's name.
	feedMark = "~"
	// maxRanges is how many parts one request may ask for. Past it, the whole file is sent.
	maxRanges = 16
)

// splitFilePath reads "[~FEED[.KEY]/]REST".
func splitFilePath(path string) (feed, key, rest string) {
	if marked, named := strings.CutPrefix(path, feedMark); named {
		feed, path, _ = strings.Cut(marked, "/")
		feed, key, _ = strings.Cut(feed, ".")
	}
	return feed, key, path
}

func (s *Service) getFile(w http.ResponseWriter, r *http.Request) error {
	name, key, path := splitFilePath(r.PathValue("path"))
	f, err := s.feed(name)
	if allowOrigin(w, r, f); err != nil {
		return err
	}
	if s.isPrivate(f) && subtle.ConstantTimeCompare([]byte(key), []byte(f.FileKey)) != 1 {
		if err := route.Require(r, route.Read); err != nil {
			return err
		}
	}
	if strings.HasPrefix(path, shellMark) {
		return noSuchFile(path)
	}
	file, err := s.openFile(f.name, path)
	if err == nil && file == nil && strings.HasSuffix(path, "/"+remoteEntry) {
		if served, err := s.serveRemoteEntry(w, f.name, strings.TrimSuffix(path, "/"+remoteEntry)); served || err != nil {
			return err
		}
	}
	if err == nil && file == nil && f.mirror != nil && f.mirror.fetchMissing(r.Context(), path) {
		file, err = s.openFile(f.name, path)
	}
	switch {
	case err != nil:
		return err
	case file == nil:
		return s.listFiles(w, f.name, path)
	}
	defer s.handles.release(file)
	if s.isPrivate(f) {
		w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	} else {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", pack.MediaType(path))
	serveFile(w, r, file.File, file.content)
	return nil
}

func (s *Service) findFile(feed, path string) (file pack.File, found bool, err error) {
	err = s.view(feed, func(records *shelf) (err error) {
		file, found, err = records.file(path)
		return err
	})
	return file, found, err
}

func noSuchFile(path string) error {
	return route.NotFound("the feed has no file %.300q: read the feed again for its current links", path)
}

// bundleAt finds the bundle whose entry file is in folder, which for a copy may be beneath the bundle's own.
func (s *shelf) bundleAt(folder string) (bundle, bool, error) {
	if !strings.HasPrefix(folder, copyMark) {
		return s.bundle(folder)
	}
	id, home, _ := strings.Cut(folder+"/", "/")
	content, found, err := s.bundle(id)
	return content, found && content.Copy.Home == home, err
}

// listFiles answers for a bundle's folder, which is how a mirror of this feed knows that it has all.
func (s *Service) listFiles(w http.ResponseWriter, feed, folder string) error {
	var listing struct {
		Items    []string `json:"items"`
		Complete bool     `json:"complete"`
	}
	err := s.view(feed, func(records *shelf) error {
		content, found, err := records.bundleAt(folder)
		if err == nil && !found {
			return noSuchFile(folder)
		}
		listing.Items = slices.AppendSeq([]string{}, records.names(filesBucket, folder+"/"))
		listing.Complete = content.Copy == nil || content.Copy.Complete
		return err
	})
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, listing)
}

func serveFile(w http.ResponseWriter, r *http.Request, file pack.File, content *os.File) {
	header, ranges := w.Header(), r.Header.Get("Range")
	offset, size, etag := file.Offset, file.Size, file.SHA256[:min(len(file.SHA256), 32)]
	if file.GzipSize > 0 {
		header.Add("Vary", "Accept-Encoding")
		if ranges == "" && route.AcceptsGzip(r) {
			offset, size, etag = file.GzipOffset, file.GzipSize, etag+"-gzip"
			header.Set("Content-Encoding", "gzip")
		}
	}
	header.Set("Etag", `"`+etag+`"`)
	header.Set("Content-Length", strconv.FormatInt(size, 10))
	if ranges != "" || r.Method == http.MethodHead || r.Header["If-None-Match"] != nil || r.Header["If-Match"] != nil {
		if strings.Count(ranges, ",") >= maxRanges {
			r.Header.Del("Range")
		}
		if header["Content-Encoding"] == nil {
			header.Del("Content-Length")
		}
		http.ServeContent(w, r, "", time.Time{}, io.NewSectionReader(content, offset, size))
		return
	}
	header.Set("Accept-Ranges", "bytes")
	route.Cork(r, true)
	defer route.Cork(r, false)
	// A limited *os.File goes out by sendfile, which a section of one would not.
	if _, err := content.Seek(offset, io.SeekStart); err == nil {
		_, _ = io.Copy(w, &io.LimitedReader{R: content, N: size})
	}
}
