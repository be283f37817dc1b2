package archive

import (
	"archive/tar"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/Masterminds/semver/v3"

	"webdm/agent/internal/platform/route"
)

const (
	maxEntries  = 2_000_000
	maxManifest = 64 << 10
	maxSettings = 1 << 20
	maxPadding  = 1 << 20
)

var errTooMany = route.TooLarge("the backup has more than %d entries", maxEntries)

// Visitor takes the parts of an archive, in the archive's order. Names have no prefix, and lead to nowhere outside.
type Visitor struct {
	// State takes a file, or a folder if content is nil.
	State    func(name string, content io.Reader) error
	Settings func(text []byte) error
	Export   func(serviceName string, header *tar.Header, content io.Reader) error
}

// Reader reads one archive.
type Reader struct {
	Manifest Manifest
	stream   io.Reader
	entries  *tar.Reader
}

// Unzip gives the tar stream in a backup file.
func Unzip(file io.Reader) (io.Reader, error) {
	stream, err := gzip.NewReader(file)
	if err != nil {
		return nil, damaged(err)
	}
	return stream, nil
}

// Open reads the manifest of a tar stream, and refuses one from a release that is newer than ownVersion.
func Open(stream io.Reader, ownVersion string) (*Reader, error) {
	r := &Reader{stream: stream, entries: tar.NewReader(stream)}
	header, err := r.entries.Next()
	if _, worded := errors.AsType[*route.Error](err); worded {
		return nil, err
	}
	if err != nil || header.Name != manifestName || json.NewDecoder(io.LimitReader(r.entries, maxManifest)).Decode(&r.Manifest) != nil {
		return nil, route.BadRequest(`this is not a backup of webdm: make one with "webdm backup"`)
	}
	theirs, theirErr := semver.NewVersion(r.Manifest.Version)
	ours, ourErr := semver.NewVersion(ownVersion)
	if r.Manifest.Format > fullFormat || theirErr == nil && ourErr == nil && theirs.GreaterThan(ours) {
		return nil, route.BadRequest("the backup is from webdm %s, and this is %s: upgrade webdm first", r.Manifest.Version, ownVersion)
	}
	return r, nil
}

// Read hands every entry to the visitor, and checks that the stream is whole.
func (r *Reader) Read(visitor Visitor) error {
	for count := 0; ; count++ {
		header, err := r.entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if count == maxEntries {
			return errTooMany
		}
		if err == nil {
			err = r.visit(visitor, header)
		}
		if err != nil {
			return damaged(err)
		}
	}
	// The checksum comes after the end of the tar, and its padding.
	if _, err := io.CopyN(io.Discard, r.stream, maxPadding); !errors.Is(err, io.EOF) {
		return damaged(errors.Join(err, errors.New("it does not end as it should")))
	}
	return nil
}

// visit lets no link into the state, so no path can lead out of it.
func (r *Reader) visit(visitor Visitor, header *tar.Header) error {
	name, inState := header.Name, true
	if r.Manifest.Full() {
		name, inState = strings.CutPrefix(name, stateFolder)
	}
	name = strings.TrimSuffix(name, "/")
	serviceName, exported, isExport := strings.Cut(strings.TrimPrefix(header.Name, exportFolder), "/")
	switch {
	case !isLocal(name):
	case inState && header.Typeflag == tar.TypeDir:
		return visitor.State(name, nil)
	case inState && header.Typeflag == tar.TypeReg:
		return visitor.State(name, r.entries)
	case inState:
	case name == settingsName && header.Size <= maxSettings:
		text, err := io.ReadAll(r.entries)
		if err != nil {
			return err
		}
		return visitor.Settings(text)
	case strings.HasPrefix(name, exportFolder) && isExport && exported != "":
		if header.Name = exported; header.Typeflag == tar.TypeLink {
			header.Linkname = strings.TrimPrefix(header.Linkname, exportFolder+serviceName+"/")
		}
		return visitor.Export(serviceName, header, r.entries)
	}
	return Foreign(header.Name)
}

// isLocal is fs.ValidPath for names that need not be UTF-8, as those of files need not.
func isLocal(name string) bool { return name != "." && fs.ValidPath(strings.ToValidUTF8(name, "?")) }

// Foreign refuses an entry that no backup holds.
func Foreign(name string) error {
	return route.BadRequest("the backup holds %q, which is no part of webdm's state", name)
}

// damaged blames the archive for any error but the disk's and those that have words of their own.
func damaged(err error) error {
	_, onDisk := errors.AsType[*fs.PathError](err)
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	if _, worded := errors.AsType[*route.Error](err); worded || onDisk || tooLarge {
		return err
	}
	return route.BadRequest("the backup is damaged, cut short or no backup of webdm, and nothing was changed: %v", err)
}
