package packages

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"mime/multipart"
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
	form, err := r.MultipartReader()
	if err != nil {
		return route.BadRequest("send the files as multipart/form-data, each in a field named file")
	}
	if err := s.options.Disk.Check(max(r.ContentLength, 0)); err != nil {
		return err
	}
	upload := s.manager.BeginUpload()
	defer upload.Discard()
	unsigned, err := readUpload(r, form, upload)
	if err = cmp.Or(err, route.Confirm(r.Context())); err != nil {
		return err
	}
	added, err := upload.Commit(unsigned)
	if err != nil {
		return err
	}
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

// readUpload takes the field unsigned before or after the files.
func readUpload(r *http.Request, form *multipart.Reader, upload *snapops.Upload) (unsigned bool, err error) {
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
