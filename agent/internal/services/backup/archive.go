package backup

import (
	"archive/tar"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/Masterminds/semver/v3"
	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

const (
	format       = 1
	manifestName = "webdm-backup.json"
	maxEntries   = 2_000_000
)

// manifest is an archive's first entry.
type manifest struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
}

func writeArchive(out io.Writer, dir string, head manifest) error {
	// Most of the bytes are snaps and packages, which are compressed already.
	packed, _ := gzip.NewWriterLevel(out, gzip.BestSpeed)
	archive := tar.NewWriter(packed)
	text, _ := json.Marshal(head)
	err := archive.WriteHeader(&tar.Header{Name: manifestName, Mode: 0o600, Size: int64(len(text))})
	if err == nil {
		_, err = archive.Write(text)
	}
	if err == nil {
		err = archive.AddFS(os.DirFS(dir))
	}
	if err != nil {
		return err // Left unclosed, so that it cannot pass for a whole archive.
	}
	return errors.Join(archive.Close(), packed.Close())
}

// readArchive unpacks into dir, durably, and checks that the archive is whole.
func (l layout) readArchive(in io.Reader, dir, ownVersion string) error {
	packed, err := gzip.NewReader(in)
	if err != nil {
		return damaged(err)
	}
	archive := tar.NewReader(packed)
	if err := readManifest(archive, ownVersion); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	for entries := 0; ; entries++ {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if entries == maxEntries {
			return route.TooLarge("the backup has more than %d entries", maxEntries)
		}
		if err == nil {
			err = l.unpackEntry(dir, header, archive)
		}
		if err != nil {
			return damaged(err)
		}
	}
	// The checksum comes after the end of the tar, and its padding.
	if _, err := io.CopyN(io.Discard, packed, 1<<20); !errors.Is(err, io.EOF) {
		return damaged(errors.Join(err, errors.New("it does not end as it should")))
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return unix.Syncfs(int(folder.Fd()))
}

func readManifest(archive *tar.Reader, ownVersion string) error {
	var head manifest
	if header, err := archive.Next(); err != nil || header.Name != manifestName || json.NewDecoder(io.LimitReader(archive, 4096)).Decode(&head) != nil {
		return route.BadRequest(`this is not a backup of webdm: make one with "webdm backup"`)
	}
	theirs, theirErr := semver.NewVersion(head.Version)
	ours, ourErr := semver.NewVersion(ownVersion)
	if head.Format > format || theirErr == nil && ourErr == nil && theirs.GreaterThan(ours) {
		return route.BadRequest("the backup is from webdm %s, and this is %s: upgrade webdm first", head.Version, ownVersion)
	}
	return nil
}

// unpackEntry makes no links, so no path can lead out of dir.
func (l layout) unpackEntry(dir string, header *tar.Header, content io.Reader) error {
	name := strings.TrimSuffix(header.Name, "/")
	if !fs.ValidPath(name) || !l.moves(name) || header.Typeflag != tar.TypeDir && (header.Typeflag != tar.TypeReg || slices.Contains(l.mixed(), name)) {
		return route.BadRequest("the backup holds %q, which is no part of webdm's state", header.Name)
	}
	path := filepath.Join(dir, name)
	if header.Typeflag == tar.TypeDir {
		return os.MkdirAll(path, 0o700)
	}
	if err := (storage.Reserve{Dir: dir, Bytes: 1}).Check(header.Size); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) || errors.Is(err, os.ErrNotExist) {
		return route.BadRequest("the backup holds %q twice, or before its folder", header.Name)
	}
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

// damaged blames the archive for any error but the disk's and those that have words of their own.
func damaged(err error) error {
	_, onDisk := errors.AsType[*fs.PathError](err)
	if _, worded := errors.AsType[*route.Error](err); worded || onDisk {
		return err
	}
	return route.BadRequest("the backup is damaged, cut short or no backup of webdm, and nothing was changed: %v", err)
}
