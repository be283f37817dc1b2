package backup

import (
	"archive/tar"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/klauspost/compress/gzip"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/services/backup/archive"
)

// writePlain writes an archive of the state alone.
func (s *Service) writePlain(sink archive.Sink) error {
	release, err := s.snapshot(nil)
	defer release()
	if err != nil {
		return err
	}
	out, err := archive.NewPlain(sink, s.env.Version)
	if err == nil {
		err = out.AddState(s.env.Path(snapshotDir))
	}
	if err != nil {
		return err
	}
	return out.Close()
}

// writeFull writes the settings, the state and every service's export. It fails if a service cannot add its part.
func (s *Service) writeFull(ctx context.Context, sink archive.Sink, skip selection) error {
	names := s.needs.Transfers()
	transfers := make([]*service.Transfer, len(names))
	settings, err := s.needs.Settings()
	for i := 0; err == nil && i < len(names); i++ {
		transfers[i], err = s.needs.Transfer(ctx, names[i])
	}
	if err != nil {
		return err
	}
	release, err := s.snapshot(skip.stateFolders())
	defer release()
	if err != nil {
		return err
	}
	out, err := archive.NewFull(sink, s.env.Version, skip.stateFolders())
	if err == nil && settings != nil {
		err = out.AddSettings(settings)
	}
	if err == nil {
		err = out.AddState(s.env.Path(snapshotDir))
	}
	release()
	for i := 0; err == nil && i < len(names); i++ {
		err = transfers[i].Export(ctx, service.ExportOptions{Skip: skip.Snaps}, func(header *tar.Header, content io.Reader) error {
			switch {
			case skip.leavesOut(header.Name):
				return nil
			case header.Typeflag == tar.TypeLink && skip.leavesOut(header.Linkname):
				return route.Conflict("%s is a hard link to %s, which is left out: leave out both, or neither", header.Name, header.Linkname)
			}
			return out.AddExport(names[i], header, content)
		})
	}
	if err != nil {
		return err
	}
	return out.Close()
}

// attachment begins the answer at its first byte, so that an earlier failure can still be told in words.
type attachment struct {
	w     http.ResponseWriter
	begun bool
}

func (a *attachment) Write(p []byte) (int, error) {
	if !a.begun {
		a.begun = true
		a.w.Header().Set("Content-Type", "application/gzip")
		a.w.Header().Set("Cache-Control", "no-store")
		a.w.Header().Set("Content-Disposition", `attachment; filename="webdm-`+time.Now().Format(time.DateOnly)+`.tar.gz"`)
	}
	return a.w.Write(p)
}

func (s *Service) download(w http.ResponseWriter, r *http.Request) error {
	full, err := route.QueryBool(r, "full")
	skip := selection{r.URL.Query()["skip_snap"], r.URL.Query()["skip_folder"]}
	switch {
	case err != nil:
	case full:
		route.Describe(r, "made a full backup")
		if err = s.tidy(&skip); err == nil {
			err = s.needs.CheckIdle(r.Context())
		}
	case len(skip.Snaps)+len(skip.Folders) > 0:
		err = route.BadRequest("only a full backup can leave things out")
	}
	if err != nil {
		return err
	}
	s.noteDownload("")
	answer := &attachment{w: w}
	// Most of the bytes are snaps and packages, which are compressed already.
	zipped, _ := gzip.NewWriterLevel(answer, gzip.BestSpeed)
	if full {
		err = s.writeFull(r.Context(), archive.Plain{Writer: zipped}, skip)
	} else {
		err = s.writePlain(archive.Plain{Writer: zipped})
	}
	if err == nil {
		err = zipped.Close()
	}
	if err != nil && answer.begun {
		if r.Context().Err() == nil {
			s.env.Log.Error("a backup was cut short", "error", err)
			s.noteDownload(err.Error())
		}
		panic(http.ErrAbortHandler) // A broken connection is the only way left to say that the archive is not whole.
	}
	return err
}

func (s *Service) noteDownload(failure string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.downloadErr = failure
}
