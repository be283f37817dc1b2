package snapd

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"crypto/sha3"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"webdm/snapops/internal/engine"
)

// importedRevision names the data's folder. snapd renames that to the current revision when it restores.
const importedRevision = "x1"

// ImportSnapshot wraps the data as snapd would have. It goes through a file, since snapd wants the size first.
func (e *Engine) ImportSnapshot(ctx context.Context, foreign engine.Foreign) error {
	file, err := os.CreateTemp(foreign.Scratch, "snapshot")
	if err != nil {
		return err
	}
	defer file.Close()
	if err := errors.Join(os.Remove(file.Name()), writeZip(ctx, file, foreign)); err != nil {
		return err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	// The tar around the zip is its header before it, and the rest after it.
	var head, tail bytes.Buffer
	name := fmt.Sprintf("1_%s_%s_%s.zip", foreign.Snap, foreign.Version, importedRevision)
	_ = tar.NewWriter(&head).WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600}) // A buffer takes everything.
	const block = 512
	tail.Write(make([]byte, (block-size%block)%block))
	rest := tar.NewWriter(&tail)
	if err := errors.Join(rest.WriteHeader(&tar.Header{Name: "export.json", Mode: 0o600}), rest.Close()); err != nil {
		return err
	}
	body := sizedBody{io.MultiReader(&head, io.NewSectionReader(file, 0, size), &tail), int64(head.Len()+tail.Len()) + size}
	if _, err = e.exchange(ctx, http.MethodPost, "/v2/snapshots", "application/x.snapd.snapshot", body); err == nil {
		flushData()
	}
	return err
}

// member is one gzipped tar of the zip, while it is being written.
type member struct {
	name    string
	zipped  *gzip.Writer
	archive *tar.Writer
	sum     *sha3.SHA3
}

func writeZip(ctx context.Context, file *os.File, foreign engine.Foreign) error {
	out, sums := zip.NewWriter(file), map[string]string{}
	var open *member
	// turnTo ends the open member, and begins another unless its name is empty.
	turnTo := func(name string) (err error) {
		if open != nil {
			err = errors.Join(open.archive.Close(), open.zipped.Close())
			sums[open.name] = fmt.Sprintf("%x", open.sum.Sum(nil))
		}
		if sums[name] != "" {
			return errors.New("the data is out of order")
		}
		if err == nil && name != "" {
			open, err = beginMember(out, name)
		}
		return err
	}
	if err := turnTo(systemMember); err != nil {
		return err
	}
	for ctx.Err() == nil {
		header, err := foreign.Data.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		name, prefix := systemMember, ""
		if parts := strings.SplitN(header.Name, "/", 3); parts[0] == "users" {
			name, prefix = userMembers+parts[1]+".tgz", "users/"+parts[1]+"/"
		}
		if name != open.name {
			err = turnTo(name)
		}
		if err == nil {
			err = open.archive.WriteHeader(renamed(header, func(name string) string {
				return swapTop(strings.TrimPrefix(name, prefix), "current", importedRevision)
			}))
		}
		if err == nil {
			_, err = io.Copy(open.archive, foreign.Data)
		}
		if err != nil {
			return err
		}
	}
	if err := errors.Join(ctx.Err(), turnTo(""), out.Flush()); err != nil {
		return err
	}
	size, _ := file.Seek(0, io.SeekCurrent) // It is only shown.
	return errors.Join(describeZip(out, foreign, sums, size), out.Close())
}

// beginMember puts both folders first, since a restore leaves alone or trips over one that is missing.
func beginMember(out *zip.Writer, name string) (*member, error) {
	stored, err := out.CreateHeader(&zip.FileHeader{Name: name})
	if err != nil {
		return nil, err
	}
	m := &member{name: name, sum: sha3.New384()}
	m.zipped, _ = gzip.NewWriterLevel(io.MultiWriter(stored, m.sum), gzip.BestSpeed) // The level is valid.
	m.archive = tar.NewWriter(m.zipped)
	for _, dir := range []string{importedRevision, "common"} {
		err = errors.Join(err, m.archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir, Mode: 0o755, ModTime: time.Now()}))
	}
	return m, err
}

func describeZip(out *zip.Writer, foreign engine.Foreign, sums map[string]string, size int64) error {
	meta := object{
		"set": 1, "time": time.Now(), "snap": foreign.Snap, "revision": importedRevision, "version": foreign.Version,
		"sha3-384": sums, "size": size, "conf": foreign.Settings,
	}
	if len(foreign.EpochReads) > 0 {
		meta["epoch"] = object{"read": foreign.EpochReads, "write": foreign.EpochWrites}
	}
	text, err := json.Marshal(meta)
	for _, file := range [][2]string{{"meta.json", string(text)}, {"meta.sha3_384", fmt.Sprintf("%x\n", sha3.Sum384(text))}} {
		var stored io.Writer
		if err == nil {
			stored, err = out.CreateHeader(&zip.FileHeader{Name: file[0]})
		}
		if err == nil {
			_, err = io.WriteString(stored, file[1])
		}
	}
	return err
}
