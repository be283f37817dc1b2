package vault

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/backup/target"
)

const (
	// senders is how many pieces are on their way at once. Each takes maxPiece of memory.
	senders  = 3
	readStep = 128 << 10
	// maxFiles keeps a summary within maxSummary.
	maxFiles = 10_000
)

// Progress counts the bytes of a backup that is under way.
type Progress struct {
	// Read is of the tar stream, and Sent of the files that went to the target.
	Read, Sent atomic.Int64
}

// Writer takes the tar stream of one backup. It is an archive.Sink.
type Writer struct {
	vault    *Vault
	ctx      context.Context
	fail     context.CancelCauseFunc
	progress *Progress
	cutter   *cutter

	// buffer is the piece that is being filled, and order the pieces before it.
	buffer []byte
	order  []*pieceID
	files  map[string][2]int
	// earlier is the last backup's pieces of each file that came with a digest.
	earlier map[string][]piece

	queue chan cutPiece
	// spare is the second of two buffers: one is filled while the other is sealed.
	spare   chan []byte
	sending sync.WaitGroup

	// The rest belongs to whichever sender has the buffer that is being sealed. stored is what the target has, or is about to.
	sealer sealer
	stored map[pieceID]piece
	added  []piece
}

type cutPiece struct {
	plain []byte
	id    *pieceID
}

// BackUp stores the stream that write produces, and sends only the pieces that the target lacks. A backup
// that fails leaves the earlier ones as they were, and its pieces for the next attempt.
func (v *Vault) BackUp(ctx context.Context, version string, progress *Progress, write func(*Writer) error) (api.StoredBackup, error) {
	w := &Writer{
		vault: v, sealer: sealer{key: v.key}, progress: progress, cutter: newCutter(v.key.derive("cutting")), files: map[string][2]int{},
		buffer: make([]byte, 0, maxPiece), queue: make(chan cutPiece), spare: make(chan []byte, 1),
	}
	w.ctx, w.fail = context.WithCancelCause(ctx)
	defer w.fail(nil)
	last, err := w.survey()
	if err != nil {
		return api.StoredBackup{}, err
	}
	now := time.Now().UTC().Truncate(time.Second)
	made := api.StoredBackup{ID: fmt.Sprintf("%d-%s", last+1, now.Format("20060102-150405")), CreatedAt: now, Version: version}
	if err = w.take(write); err == nil {
		made.Size, made.Sent = progress.Read.Load(), progress.Sent.Load()
		pieces := make([]piece, len(w.order))
		for i, id := range w.order {
			pieces[i] = w.stored[*id]
		}
		if err = v.commit(ctx, summary{StoredBackup: made, Files: w.files}, pieces); err != nil && v.target.Remove(ctx, v.indexName(made.ID, ".json")) != nil {
			return made, err // The backup may count after all, so its pieces stay.
		}
	}
	if isKind(err, target.KindFull) {
		// They would keep the target full, and no backup needs them.
		for i := 0; i < len(w.added) && v.target.Remove(ctx, v.folder+w.added[i].name()) == nil; i++ {
		}
	}
	return made, err
}

// survey learns what the target holds, and gives the last serial number.
func (w *Writer) survey() (last int, err error) {
	v := w.vault
	files, err := v.target.List(w.ctx, v.folder+piecesFolder)
	if err != nil {
		return 0, err
	}
	w.stored = make(map[pieceID]piece, len(files))
	for name, size := range files {
		name = strings.TrimPrefix(name, v.folder)
		if p, ok := parsePiece(name); ok && size == int64(p.size) && !slices.Contains(v.Distrusted, name) {
			w.stored[p.id] = p
		}
	}
	ids, err := v.ids(w.ctx)
	if err != nil || len(ids) == 0 {
		return 0, err
	}
	newest, pieces, err := v.load(w.ctx, ids[0])
	if err != nil && !isKind(err, KindDamaged) {
		return 0, err
	}
	w.earlier = map[string][]piece{}
	for digest, span := range newest.Files {
		if err == nil && !slices.ContainsFunc(pieces[span[0]:][:span[1]], func(p piece) bool { return w.stored[p.id].size == 0 }) {
			w.earlier[digest] = pieces[span[0]:][:span[1]]
		}
	}
	return serial(ids[0]), nil
}

func (w *Writer) take(write func(*Writer) error) error {
	w.spare <- make([]byte, 0, maxPiece)
	for range senders {
		w.sending.Go(w.send)
	}
	err := write(w)
	if err == nil {
		err = w.cut(len(w.buffer))
	}
	if err != nil {
		w.fail(err)
	}
	close(w.queue)
	w.sending.Wait()
	return context.Cause(w.ctx)
}

func (w *Writer) send() {
	var file bytes.Buffer
	for next := range w.queue {
		sealed, isNew, err := w.seal(next, &file)
		if err == nil && isNew {
			err = w.store(sealed, file.Bytes())
		}
		if err != nil {
			w.fail(err)
		}
	}
}

// seal encrypts a piece into file unless the target has it, and gives its buffer back.
func (w *Writer) seal(next cutPiece, file *bytes.Buffer) (sealed piece, isNew bool, err error) {
	defer func() { w.spare <- next.plain[:0] }()
	*next.id = w.vault.idOf(next.plain)
	if _, known := w.stored[*next.id]; known || w.ctx.Err() != nil {
		return sealed, false, nil
	}
	if sealed, err = w.sealer.seal(*next.id, next.plain, file); err == nil {
		w.stored[sealed.id], w.added = sealed, append(w.added, sealed)
	}
	return sealed, true, err
}

func (w *Writer) store(sealed piece, file []byte) error {
	// One that has begun is finished whatever becomes of the others, so that none lands after the tidying up.
	ctx, stop := context.WithCancel(context.WithoutCancel(w.ctx))
	defer stop()
	defer context.AfterFunc(w.ctx, func() {
		if !isKind(context.Cause(w.ctx), target.KindFull) {
			stop()
		}
	})()
	if err := w.vault.target.Put(ctx, w.vault.folder+sealed.name(), file); err != nil {
		return err
	}
	w.progress.Sent.Add(int64(len(file)))
	return nil
}

// cut hands the start of the buffer to a sender.
func (w *Writer) cut(length int) error {
	if length == 0 {
		return nil
	}
	if len(w.order) >= maxPieces {
		return route.TooLarge("the backup has more than %d pieces: leave something out", maxPieces)
	}
	full, id := w.buffer, new(pieceID)
	w.buffer, w.order = append(<-w.spare, full[length:]...), append(w.order, id)
	w.queue <- cutPiece{full[:length], id}
	return context.Cause(w.ctx)
}

// grow takes in bytes that have been put after the end of the buffer.
func (w *Writer) grow(added int) error {
	w.progress.Read.Add(int64(added))
	searched := len(w.buffer)
	w.buffer = w.buffer[:searched+added]
	// What is left after a cut is shorter than any piece.
	return w.cut(w.cutter.find(w.buffer, searched))
}

func (w *Writer) room() []byte {
	return w.buffer[len(w.buffer):min(len(w.buffer)+readStep, maxPiece)]
}

func (w *Writer) Write(data []byte) (written int, err error) {
	for err == nil && written < len(data) {
		added := copy(w.room(), data[written:])
		written, err = written+added, w.grow(added)
	}
	return written, err
}

// Content gives a large file pieces of its own, which are then the same wherever the file is and whatever its header says.
func (w *Writer) Content(digest string, size int64, content io.Reader) error {
	if size < minPiece {
		return w.copy(content, size)
	}
	if err := w.cut(len(w.buffer)); err != nil {
		return err
	}
	first, name := len(w.order), hex.EncodeToString(keyedHash(w.vault.naming, fmt.Appendf(nil, "file %d %s", size, digest))[:16])
	if known := w.earlier[name]; known != nil {
		for i := range known {
			w.order = append(w.order, &known[i].id)
		}
		w.progress.Read.Add(size)
	} else if err := w.copy(content, size); err != nil {
		return err
	}
	err := w.cut(len(w.buffer))
	if digest != "" && len(w.files) < maxFiles {
		w.files[name] = [2]int{first, len(w.order) - first}
	}
	return err
}

func (w *Writer) copy(content io.Reader, size int64) error {
	for size > 0 {
		room := w.room()
		added, err := content.Read(room[:min(int64(len(room)), size)])
		if size -= int64(added); err != nil && (size > 0 || !errors.Is(err, io.EOF)) {
			return err
		}
		if err := w.grow(added); err != nil {
			return err
		}
	}
	return nil
}
