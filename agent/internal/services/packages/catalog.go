package packages

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

func (s *Service) listCatalog(w http.ResponseWriter, r *http.Request) error {
	return serveTagged(w, r, s.manager.Catalog(), nil)
}

func (s *Service) deleteFile(w http.ResponseWriter, r *http.Request) error {
	return route.NoContent(w, s.manager.DeleteFile(r.PathValue("file")))
}

func (s *Service) upload(w http.ResponseWriter, r *http.Request) error {
	upload := s.manager.BeginUpload()
	defer upload.Discard()
	read := s.readForm
	if len(route.Uploads(r)) > 0 {
		read = takeFinished
	}
	unsigned, err := read(r, upload)
	if err = cmp.Or(err, route.Confirm(r.Context())); err != nil {
		return err
	}
	added, err := upload.Commit(unsigned)
	if err != nil {
		return err
	}
	s.options.OnUpload(r.Context(), added, s.manager.Catalog())
	description := "uploaded"
	if unsigned {
		description += ", unsigned,"
	}
	for _, file := range added {
		description += " " + file.File
	}
	route.Describe(r, description+" to the catalogue")
	return route.JSON(w, http.StatusCreated, added)
}

// takeFinished takes files that came in pieces, and were hashed meanwhile.
func takeFinished(r *http.Request, upload *snapops.Upload) (unsigned bool, err error) {
	if unsigned, err = route.QueryBool(r, "unsigned"); unsigned {
		err = route.Require(r, route.Admin)
	}
	for _, file := range route.Uploads(r) {
		if err == nil {
			err = upload.Move(file.Name, file.Path, file.Digest)
		}
	}
	return unsigned, err
}

// readForm takes the field unsigned before or after the files.
func (s *Service) readForm(r *http.Request, upload *snapops.Upload) (unsigned bool, err error) {
	form, err := r.MultipartReader()
	if err != nil {
		return false, route.BadRequest("send the files as multipart/form-data, each in a field named file")
	}
	if err := s.options.Disk.Check(max(r.ContentLength, 0)); err != nil {
		return false, err
	}
	const maxParts = 256
	for range maxParts {
		part, err := form.NextPart()
		if err == io.EOF { //nolint:errorlint // A wrapped one means that the form was cut short.
			return unsigned, nil
		}
		if errors.Is(err, io.EOF) || err != nil && strings.HasPrefix(err.Error(), "malformed") {
			return false, route.BadRequest("the form is cut short or malformed: send it again")
		}
		if err != nil {
			return false, err
		}
		switch part.FormName() {
		case "file":
			err = upload.Add(part.FileName(), part)
		case "unsigned":
			value, _ := io.ReadAll(io.LimitReader(part, 16)) // The next part meets the same error.
			if unsigned, err = route.ParseBool("unsigned", string(value)); unsigned {
				err = route.Require(r, route.Admin)
			}
		default:
			err = route.BadRequest("the form has no field %q: use file and unsigned", part.FormName())
		}
		if err != nil {
			return false, err
		}
	}
	return false, route.BadRequest("the form has more than %d parts", maxParts)
}

func (s *Service) icon(w http.ResponseWriter, r *http.Request) error {
	picture, err := s.manager.Icon(r.PathValue("id"))
	if err != nil {
		return err
	}
	contentType := http.DetectContentType(picture)
	if !strings.HasPrefix(contentType, "image/") {
		if contentType = "application/octet-stream"; bytes.Contains(picture, []byte("<svg")) {
			contentType = "image/svg+xml"
		}
	}
	w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	route.Tag(contentType, picture).Serve(w, r)
	return nil
}
