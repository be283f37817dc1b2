package feed

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
	"webdm/internal/hiddenfile"
)

const (
	// partOverhead is room for the boundary and the headers of one file.
	partOverhead   = 2 << 10
	maxShellLabel  = 128
	maxSkippedTold = 100
)

func (s *Service) maxShellForm() int64 {
	return s.options.Limits.Bytes + int64(s.options.Limits.Files)*partOverhead + formOverhead
}

func (s *Service) shellTooLarge() *route.Error {
	return route.TooLarge("the shell is over the limit of %d bytes: make it smaller, or raise feed.max_unpacked_size", s.options.Limits.Bytes)
}

// shellUpload is what a publisher's form holds.
type shellUpload struct {
	service *Service
	files   *pack.Writer
	version string
	// hidden includes hidden files. Otherwise skipped has some of those that were left out.
	hidden  bool
	skipped []string
}

func (s *Service) postShell(w http.ResponseWriter, r *http.Request) error {
	target, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	form, err := r.MultipartReader()
	if err != nil {
		return route.BadRequest("the body must be multipart/form-data, with a part for each file that is named by its path")
	}
	release, err := s.uploads.Take(r.Context(), r)
	if err != nil {
		return err
	}
	defer release()
	sent := &shellUpload{service: s}
	if sent.files, err = s.packs.Create(); err != nil {
		return err
	}
	defer sent.files.Discard()
	if err := sent.read(form); err != nil {
		return err
	}
	if err := sent.findPage(); err != nil {
		return err
	}
	page, err := readPage(sent.files, "")
	if err != nil {
		return err
	}
	before, err := s.shellRecord(target.name)
	if err != nil {
		return err
	}
	// A build server that publishes the same files again must not push out the version to roll back to.
	if current := before.current(); current != nil && current.Digest == sent.files.Digest() && current.Version == sent.version {
		route.Describe(r, "")
		return s.answerShell(w, r, target, sent.skipped)
	}
	err = s.updateWith(sent.files, target.name, func(records *shelf) error {
		return errors.Join(records.addShell(sent.version, &bundle{Entry: indexPage}, sent.files, page), route.Confirm(r.Context()))
	})
	if err != nil {
		return err
	}
	s.openShellPorts()
	route.Describe(r, strings.TrimSpace("published the shell "+sent.version)+" to the feed "+target.name)
	return s.answerShell(w, r, target, sent.skipped)
}

func (u *shellUpload) read(form *multipart.Reader) error {
	for range 2*u.service.options.Limits.Files + maxFormParts {
		part, err := form.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return unreadableForm(err)
		}
		// Part.FileName would drop the folders.
		_, parameters, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
		fileName, isFile := parameters["filename"]
		switch field := part.FormName(); {
		case !isFile && (field == "version" || field == "type" || field == "hidden"):
			err = u.readField(field, part)
		case field == "archive" && fileName != field:
			err = u.addArchive(part)
		case field == "file" && isFile:
			err = u.add(fileName, part)
		default:
			err = u.add(field, part)
		}
		if err != nil {
			return err
		}
	}
	return u.tooMany()
}

func (u *shellUpload) readField(field string, part io.Reader) error {
	typed, err := io.ReadAll(io.LimitReader(part, 4*maxShellLabel))
	switch value := oneLine(string(typed), 4*maxShellLabel); {
	case err != nil:
	case field == "hidden":
		u.hidden, err = route.ParseBool(field, value)
	case field == "version" && len(value) > maxShellLabel:
		err = route.BadRequest("version is over the limit of %d bytes", maxShellLabel)
	case field == "version":
		u.version = value
	}
	return err
}

func (u *shellUpload) tooMany() error {
	return route.TooLarge("the shell has more than the limit of %d files: leave some out, or raise feed.max_files", u.service.options.Limits.Files)
}

func (u *shellUpload) add(typed string, content io.Reader) error {
	limits := u.service.options.Limits
	// On Windows, "piral publish" sends the system's own separator.
	name := strings.TrimPrefix(strings.ReplaceAll(typed, `\`, "/"), "./")
	if !pack.ValidPath(name) {
		return route.BadRequest("the shell cannot have the path %.100q: a path must stay inside it, and be plain UTF-8 of up to %d bytes", typed, pack.MaxPathLength)
	}
	segments := strings.Split(name, "/")
	if at := slices.IndexFunc(segments, hiddenfile.Is); at >= 0 && !u.hidden {
		if hidden := strings.Join(segments[:at+1], "/"); len(u.skipped) < maxSkippedTold && !slices.Contains(u.skipped, hidden) {
			u.skipped = append(u.skipped, hidden)
		}
		return nil
	}
	if _, twice := u.files.Files[name]; twice {
		return route.BadRequest("the shell has %q twice: send each file once", name)
	}
	if len(u.files.Files) >= limits.Files {
		return u.tooMany()
	}
	if err := u.files.Add(name, io.LimitReader(content, limits.Bytes-u.files.Size+1)); err != nil || u.files.Size <= limits.Bytes {
		return err
	}
	return u.service.shellTooLarge()
}

// addArchive takes a zip file, since a phone's browser cannot choose a folder.
func (u *shellUpload) addArchive(content io.Reader) error {
	spooled, size, err := u.service.packs.Spool(content)
	if err != nil {
		return err
	}
	defer spooled.Discard()
	// The list of entries is read into memory whole, at about five times its size.
	list := &meteredReader{ReaderAt: spooled, left: int64(u.service.options.Limits.Files)*(pack.MaxPathLength/2) + 1<<20}
	archive, err := zip.NewReader(list, size)
	if list.left < 0 {
		return u.tooMany()
	}
	if list.left = 1 << 62; err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return route.BadRequest("the archive is not a zip file (%v): zip the folder that holds index.html", err)
	}
	for _, entry := range archive.File {
		if strings.HasSuffix(entry.Name, `\`) || entry.Mode().IsDir() {
			continue
		}
		if !entry.Mode().IsRegular() {
			return route.BadRequest("%.100q in the archive is a link or a device: zip the file itself", entry.Name)
		}
		file, err := entry.Open()
		if err != nil {
			return damagedArchive(entry.Name, err)
		}
		if err := u.add(entry.Name, archivedFile{file, entry.Name}); err != nil {
			return err
		}
	}
	return nil
}

type meteredReader struct {
	io.ReaderAt
	left int64
}

func (m *meteredReader) ReadAt(into []byte, offset int64) (int, error) {
	if m.left -= int64(len(into)); m.left < 0 {
		return 0, io.ErrShortBuffer
	}
	return m.ReaderAt.ReadAt(into, offset)
}

// archivedFile tells damage to the archive from a failure of the disk that it is unpacked to.
type archivedFile struct {
	io.Reader
	name string
}

func (f archivedFile) Read(into []byte) (int, error) {
	n, err := f.Reader.Read(into)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedArchive(f.name, err)
	}
	return n, err
}

func damagedArchive(name string, cause error) error {
	return route.BadRequest("cannot unpack %.100q from the archive (%v): zip the folder again, with no password", name, cause)
}

// findPage makes sure of index.html, and takes away the folder that a zip file usually has around everything.
func (u *shellUpload) findPage() error {
	names := slices.Sorted(maps.Keys(u.files.Files))
	var nearest string
	for _, name := range names {
		if (name == indexPage || strings.HasSuffix(name, "/"+indexPage)) && (nearest == "" || strings.Count(name, "/") < strings.Count(nearest, "/")) {
			nearest = name
		}
	}
	outer := strings.TrimSuffix(nearest, indexPage)
	if nearest == "" || slices.ContainsFunc(names, func(name string) bool { return !strings.HasPrefix(name, outer) }) {
		hint := map[bool]string{true: fmt.Sprintf("the folder %.100q", strings.TrimSuffix(outer, "/"))}[nearest != ""]
		return route.BadRequest("the shell has no index.html at its top: publish %s", cmp.Or(hint, "the folder that the build writes, such as dist/release"))
	}
	inner := map[string]pack.File{}
	for name, file := range u.files.Files {
		inner[name[len(outer):]] = file
	}
	u.files.Files = inner
	return nil
}
