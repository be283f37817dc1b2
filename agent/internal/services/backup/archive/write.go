// Package archive is the format of a backup: a tar stream that begins with a manifest. It knows neither how the
// stream is compressed for a target, nor where its entries end up, and it only reads the folder that it is given.
package archive

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/internal/platform/service"
)

const (
	// plainFormat has the state at its top, and every release reads it. fullFormat has the three folders below.
	plainFormat, fullFormat = 1, 2

	manifestName = "webdm-backup.json"
	stateFolder  = "state/"
	settingsName = "settings/config.yaml"
	exportFolder = "export/"

	blockSize = 512
)

// Manifest is an archive's first entry.
type Manifest struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	// The rest is set in a full backup alone. LeftOut names the folders of the state that were left out on request.
	Created time.Time `json:"created,omitzero"`
	LeftOut []string  `json:"left_out,omitempty"`
}

// Full reports whether the archive is a full backup.
func (m Manifest) Full() bool { return m.Format >= fullFormat }

// Sink takes the tar stream, with the content of each file set apart.
type Sink interface {
	io.Writer
	// Content takes the next size bytes from content. Content with the same digest, unless that is empty, is the same.
	Content(digest string, size int64, content io.Reader) error
}

// Plain is a Sink that only writes.
type Plain struct{ io.Writer }

// Content implements Sink.
func (p Plain) Content(_ string, size int64, content io.Reader) error {
	_, err := io.CopyN(p.Writer, content, size)
	return err
}

// Writer writes an archive. One that is not closed cannot pass for a whole one.
type Writer struct {
	sink        Sink
	statePrefix string
	entries     int
}

// NewPlain begins an archive of the state alone.
func NewPlain(sink Sink, version string) (*Writer, error) {
	w := &Writer{sink: sink}
	return w, w.addManifest(Manifest{Format: plainFormat, Version: version})
}

// NewFull begins a full backup.
func NewFull(sink Sink, version string, leftOut []string) (*Writer, error) {
	w := &Writer{sink: sink, statePrefix: stateFolder}
	return w, w.addManifest(Manifest{Format: fullFormat, Version: version, Created: time.Now().UTC().Truncate(time.Second), LeftOut: leftOut})
}

func (w *Writer) addManifest(manifest Manifest) error {
	text, _ := json.Marshal(manifest)
	return w.addText(manifestName, text)
}

func (w *Writer) addText(name string, text []byte) error {
	return w.add(&tar.Header{Name: name, Typeflag: tar.TypeReg, Mode: 0o600, Size: int64(len(text))}, bytes.NewReader(text))
}

// AddSettings adds the text of the agent's settings file.
func (w *Writer) AddSettings(text []byte) error { return w.addText(settingsName, text) }

// AddState adds a snapshot of the state directory. Its entries carry no time, so that what is unchanged looks it.
func (w *Writer) AddState(snapshot string) error {
	return filepath.WalkDir(snapshot, func(path string, entry fs.DirEntry, err error) error {
		name, _ := filepath.Rel(snapshot, path)
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir():
			return w.add(&tar.Header{Name: w.statePrefix + name + "/", Typeflag: tar.TypeDir, Mode: 0o700}, nil)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil {
			return err
		}
		return w.add(&tar.Header{Name: w.statePrefix + name, Typeflag: tar.TypeReg, Mode: 0o600, Size: info.Size()}, file)
	})
}

// AddExport adds an entry that a service exports.
func (w *Writer) AddExport(serviceName string, header *tar.Header, content io.Reader) error {
	placed, prefix := *header, exportFolder+serviceName+"/"
	if placed.Name = prefix + placed.Name; placed.Typeflag == tar.TypeLink {
		placed.Linkname = prefix + placed.Linkname
	}
	if placed.Format == tar.FormatUSTAR {
		placed.Format = tar.FormatUnknown // The longer name may not fit.
	}
	return w.add(&placed, content)
}

// add has a tar.Writer write the header alone, since the sink may not need to read the content.
func (w *Writer) add(header *tar.Header, content io.Reader) error {
	if w.entries++; w.entries > maxEntries {
		return errTooMany
	}
	if err := tar.NewWriter(w.sink).WriteHeader(header); err != nil {
		return err
	}
	if header.Size == 0 || header.Typeflag != tar.TypeReg && header.Typeflag != 0 {
		return nil
	}
	err := w.sink.Content(header.PAXRecords[service.DigestRecord], header.Size, content)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s became shorter while it was read: try again", header.Name)
	}
	if err == nil {
		_, err = w.sink.Write(zeros[:-header.Size&(blockSize-1)])
	}
	return err
}

var zeros [2 * blockSize]byte

// Close ends the tar stream.
func (w *Writer) Close() error {
	_, err := w.sink.Write(zeros[:])
	return err
}
