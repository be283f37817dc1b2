package snapd

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"

	"webdm/snapops/internal/engine"
)

// snapd exports a snapshot as a tar that holds a zip, whose members are gzipped
// tars: one for the system and one for each user, before the zip's own files.
const (
	systemMember = "archive.tgz"
	userMembers  = "user/"

	zipMember, zipDirectory = "PK\x03\x04", "PK\x01\x02"
)

// ExportSnapshot unwraps the data as it streams by, so that a backup can tell which files have changed.
func (e *Engine) ExportSnapshot(ctx context.Context, snapshot engine.Snapshot, emit engine.Emit) error {
	response, err := e.send(ctx, http.MethodGet, fmt.Sprintf("/v2/snapshots/%d/export", snapshot.ID), "", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	for outer := tar.NewReader(response.Body); ; {
		header, err := outer.Next()
		if err != nil {
			return fmt.Errorf("cannot read snapd's snapshot: %w", err)
		}
		if strings.HasSuffix(header.Name, ".zip") {
			return exportZip(bufio.NewReaderSize(outer, 64<<10), snapshot.Revision, emit)
		}
	}
}

// exportZip needs no directory, since a gzip stream tells where it ends.
func exportZip(zip *bufio.Reader, revision string, emit engine.Emit) error {
	for {
		var head [30]byte
		if _, err := io.ReadFull(zip, head[:]); err != nil || string(head[:4]) != zipMember {
			return errors.Join(errors.New("snapd's snapshot is not in the form that webdm knows"), err)
		}
		nameLength := binary.LittleEndian.Uint16(head[26:])
		text := make([]byte, int(nameLength)+int(binary.LittleEndian.Uint16(head[28:])))
		if _, err := io.ReadFull(zip, text); err != nil {
			return err
		}
		name, prefix := string(text[:nameLength]), ""
		if user, isUsers := strings.CutPrefix(name, userMembers); isUsers {
			prefix = "users/" + strings.TrimSuffix(user, ".tgz")
		} else if name != systemMember {
			return nil
		}
		if err := exportMember(zip, prefix, revision, emit); err != nil {
			return err
		}
		// The sizes after a member take 16 bytes, or 24 past 4 GiB.
		next, _ := zip.Peek(20)
		sizes := 24
		if bytes.HasSuffix(next, []byte(zipMember)) || bytes.HasSuffix(next, []byte(zipDirectory)) {
			sizes = 16
		}
		if _, err := zip.Discard(sizes); err != nil {
			return err
		}
	}
}

func exportMember(zip *bufio.Reader, prefix, revision string, emit engine.Emit) error {
	unzipped, err := gzip.NewReader(zip)
	if err != nil {
		return err
	}
	unzipped.Multistream(false)
	rename := func(name string) string { return path.Join(prefix, swapTop(name, revision, "current")) }
	for data := tar.NewReader(unzipped); ; {
		header, err := data.Next()
		if errors.Is(err, io.EOF) {
			// Reading to the end checks the sum.
			_, err = io.Copy(io.Discard, struct{ io.Reader }{unzipped})
			return err
		}
		if err == nil {
			err = emit(renamed(header, rename), data)
		}
		if err != nil {
			return err
		}
	}
}

// swapTop replaces the first element of a name, if that is from.
func swapTop(name, from, to string) string {
	if top, rest, _ := strings.Cut(path.Clean(name), "/"); top == from {
		return path.Join(to, rest)
	}
	return path.Clean(name)
}

// renamed keeps what a file system would, and gives a sparse file as a plain one.
func renamed(header *tar.Header, rename func(string) string) *tar.Header {
	plain := &tar.Header{
		Typeflag: header.Typeflag, Name: rename(header.Name), Linkname: header.Linkname, Size: header.Size, Mode: header.Mode, ModTime: header.ModTime,
		Uid: header.Uid, Gid: header.Gid, Uname: header.Uname, Gname: header.Gname, Devmajor: header.Devmajor, Devminor: header.Devminor,
	}
	switch header.Typeflag {
	case tar.TypeGNUSparse:
		plain.Typeflag = tar.TypeReg
	case tar.TypeLink:
		plain.Linkname = rename(header.Linkname)
	}
	return plain
}
