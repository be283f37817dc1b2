package vault

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

// fetchAhead is how many pieces are on their way while one is being used.
const fetchAhead = 2

// errUnsound marks a piece that is missing, or is not what its name says.
var errUnsound = errors.New("the piece is missing or changed")

type fetched struct {
	plain *bytes.Buffer
	err   error
}

// fetcher gets pieces in order, a few ahead of their use.
type fetcher struct {
	vault   *Vault
	ctx     context.Context
	pending []piece
	coming  []chan fetched
	// lent is the buffer that next gave last.
	lent *bytes.Buffer
}

// next gives a piece's content, which is empty without the recovery key and valid until the next call.
func (f *fetcher) next() (*bytes.Buffer, error) {
	for len(f.pending) > 0 && len(f.coming) <= fetchAhead {
		p, result, plain := f.pending[0], make(chan fetched, 1), f.lent
		if plain == nil {
			plain = new(bytes.Buffer)
		}
		f.pending, f.coming, f.lent = f.pending[1:], append(f.coming, result), nil
		go func() { result <- fetched{plain, f.vault.fetch(f.ctx, p, plain)} }()
	}
	if len(f.coming) == 0 {
		return nil, io.EOF
	}
	got := <-f.coming[0]
	f.coming, f.lent = f.coming[1:], got.plain
	return got.plain, got.err
}

func (v *Vault) fetch(ctx context.Context, p piece, plain *bytes.Buffer) error {
	stored, err := v.target.Get(ctx, v.folder+p.name(), maxStored)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if !p.matches(stored) || v.key.identity != nil && (v.key.unseal(stored, plain) != nil || v.idOf(plain.Bytes()) != p.id) {
		return errUnsound
	}
	return nil
}

// Read gives a backup's tar stream, each piece of which is checked before any of it is handed on. It needs the recovery key.
func (v *Vault) Read(ctx context.Context, id string) (io.Reader, api.StoredBackup, error) {
	if v.key.identity == nil {
		return nil, api.StoredBackup{}, route.BadRequest("only the recovery key opens a backup, and the device does not keep it: give it")
	}
	found, pieces, err := v.load(ctx, id)
	return &stream{id: found.ID, pieces: fetcher{vault: v, ctx: ctx, pending: pieces}, current: new(bytes.Buffer)}, found.StoredBackup, err
}

type stream struct {
	id      string
	pieces  fetcher
	current *bytes.Buffer
	err     error
}

func (s *stream) Read(into []byte) (int, error) {
	for s.err == nil && s.current.Len() == 0 {
		if s.current, s.err = s.pieces.next(); errors.Is(s.err, errUnsound) {
			s.err = damaged(s.id, "a piece is missing or changed, so nothing was restored: choose another backup")
		}
	}
	if s.err != nil {
		return 0, s.err
	}
	return s.current.Read(into)
}

// Verify reads every piece of a backup against its checksum and, with the recovery key, decrypts it too.
// If the backup is damaged, it names the pieces at fault beside its error.
func (v *Vault) Verify(ctx context.Context, id string) (_ api.BackupCheck, unsound []string, _ error) {
	found, all, err := v.load(ctx, id)
	if err != nil {
		return api.BackupCheck{}, nil, err
	}
	var pieces []piece
	seen := map[piece]bool{}
	for _, p := range all {
		if !seen[p] {
			seen[p], pieces = true, append(pieces, p)
		}
	}
	check, source := api.BackupCheck{ID: found.ID, Pieces: len(pieces), Decrypted: v.key.identity != nil}, fetcher{vault: v, ctx: ctx, pending: pieces}
	for _, p := range pieces {
		if _, err := source.next(); errors.Is(err, errUnsound) {
			unsound = append(unsound, p.name())
		} else if err != nil {
			return check, nil, err
		}
		check.Bytes += int64(p.size)
	}
	if len(unsound) > 0 {
		return check, unsound, damaged(found.ID, "%d of its %d pieces are missing or changed: make a new backup, which sends them again, and check the target's disk", len(unsound), len(pieces))
	}
	return check, nil, nil
}
