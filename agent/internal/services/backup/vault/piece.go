package vault

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"io"
	"strings"

	"filippo.io/age"
	"github.com/klauspost/compress/gzip"
)

// pieceID is a keyed hash of a piece's plain content.
type pieceID [16]byte

// piece is one stored file. Its name holds all three fields, so a listing shows what the target has and whether it is
// cut short, a check needs no recovery key, and no file is ever written over with other content.
type piece struct {
	id pieceID
	// size and checksum are those of the encrypted file.
	size, checksum uint32
}

const (
	piecesFolder = "data"
	// maxStored allows for what gzip and age add to a piece that does not compress.
	maxStored = maxPiece + 16<<10
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (p piece) name() string {
	return fmt.Sprintf("%s/%x/%x%08x%08x.age", piecesFolder, p.id[:1], p.id[1:], p.size, p.checksum)
}

func parsePiece(name string) (p piece, ok bool) {
	digits := strings.TrimSuffix(strings.TrimPrefix(name, piecesFolder+"/"), ".age")
	raw, err := hex.DecodeString(strings.Replace(digits, "/", "", 1))
	if err != nil || len(raw) != len(p.id)+8 {
		return p, false
	}
	p = piece{pieceID(raw), binary.BigEndian.Uint32(raw[16:]), binary.BigEndian.Uint32(raw[20:])}
	return p, p.name() == name
}

func (p piece) matches(stored []byte) bool {
	return len(stored) == int(p.size) && crc32.Checksum(stored, castagnoli) == p.checksum
}

// sealer encrypts pieces, one at a time.
type sealer struct {
	key    Key
	zipper *gzip.Writer
}

// seal replaces the content of out with a piece's file. Each is a whole gzip member, so that the pieces of a backup,
// decrypted and joined, are a .tar.gz file.
func (s *sealer) seal(id pieceID, plain []byte, out *bytes.Buffer) (piece, error) {
	out.Reset()
	out.Grow(maxStored)
	encrypted, err := age.Encrypt(out, s.key.recipient)
	if err != nil {
		return piece{}, err
	}
	if s.zipper == nil {
		s.zipper, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed)
	}
	s.zipper.Reset(encrypted)
	// Writing to memory cannot fail.
	_, _ = s.zipper.Write(plain)
	_, _ = s.zipper.Close(), encrypted.Close()
	return piece{id, uint32(out.Len()), crc32.Checksum(out.Bytes(), castagnoli)}, nil
}

// unseal replaces the content of plain with that of a stored piece.
func (k Key) unseal(stored []byte, plain *bytes.Buffer) error {
	decrypted, err := age.Decrypt(bytes.NewReader(stored), k.identity)
	if err != nil {
		return err
	}
	unzipped, err := gzip.NewReader(decrypted)
	if err != nil {
		return err
	}
	plain.Reset()
	_, err = plain.ReadFrom(io.LimitReader(unzipped, maxPiece+1))
	return err
}
