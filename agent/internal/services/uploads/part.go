package uploads

import (
	"crypto/sha3"
	"encoding/base64"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"time"

	"webdm/snapops/atomicfile"
)

const (
	recordSuffix = ".json"
	// checkpointEvery is the most that a power cut makes a sender repeat.
	checkpointEvery = 32 << 20
	// imageMagic begins a snap or a component, the only files whose digest is wanted.
	imageMagic = "hsqs"
)

// record is what is stored of an upload, beside its bytes. It never claims one that is not on the disk.
type record struct {
	Format int    `json:"format"`
	Owner  string `json:"owner"`
	// By is the sender's name, Name the file's, and Metadata the header Upload-Metadata.
	By        string    `json:"by"`
	Name      string    `json:"name"`
	Metadata  string    `json:"metadata,omitempty"`
	Length    int64     `json:"length"`
	Allocated bool      `json:"allocated,omitempty"`
	Touched   time.Time `json:"touched"`

	Offset int64 `json:"offset"`
	// CRC lets a sender tell whether the bytes so far are those of the file that it has now.
	CRC uint32 `json:"crc32"`
	// Hash is the state of SHA3-384 at Offset.
	Hash []byte `json:"sha3-384,omitempty"`
}

// save leaves the folder's temporary files alone, which belong to other uploads' records.
func (r *record) save(path string) error {
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return atomicfile.Write(path+recordSuffix, text, 0o600)
}

// part is one upload. Its holder reads the record freely, and replaces it under the service's lock.
type part struct {
	id, path string
	record
	deadline time.Time
	timer    *time.Timer
	holder   *holder
}

// hash is nil for a file that is no snap, or whose state another version of Go cannot read.
func (r *record) hash() *sha3.SHA3 {
	sum := sha3.New384()
	if r.Offset > 0 && sum.UnmarshalBinary(r.Hash) != nil {
		return nil
	}
	return sum
}

func (r *record) digest() string {
	if sum := r.hash(); sum != nil {
		return base64.RawURLEncoding.EncodeToString(sum.Sum(nil))
	}
	return ""
}

// appender writes to an upload's file, and takes its checksums on the way, so that none is left to do at the end.
type appender struct {
	record
	to  io.Writer
	sum *sha3.SHA3
}

func (a *appender) Write(piece []byte) (int, error) {
	n, err := a.to.Write(piece)
	if rest := imageMagic[min(a.Offset, int64(len(imageMagic))):]; rest[:min(n, len(rest))] != string(piece[:min(n, len(rest))]) {
		a.sum = nil
	}
	if a.sum != nil {
		_, _ = a.sum.Write(piece[:n])
	}
	a.Offset, a.CRC = a.Offset+int64(n), crc32.Update(a.CRC, crc32.IEEETable, piece[:n])
	return n, err
}

// receive adds body to an upload that the caller holds. What came before an error is kept.
func (s *Service) receive(p *part, body io.Reader) error {
	file, err := os.OpenFile(p.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	out := &appender{record: p.record, to: io.NewOffsetWriter(file, p.Offset), sum: p.hash()}
	if !p.Allocated {
		out.to = s.env.Reserve.Writer(out.to)
	}
	buffer := make([]byte, 64<<10)
	for {
		wanted := min(checkpointEvery, p.Length-p.Offset)
		n, err := io.CopyBuffer(out, io.LimitReader(body, wanted), buffer)
		if n > 0 {
			err = errors.Join(s.checkpoint(p, file, out), err)
		}
		if err != nil || n < wanted || p.Offset == p.Length {
			return err
		}
	}
}

func (s *Service) checkpoint(p *part, file *os.File, out *appender) error {
	if out.Touched, out.Hash = time.Now().UTC(), nil; out.sum != nil {
		out.Hash, _ = out.sum.MarshalBinary() // Without it, the file is hashed when it is used.
	}
	if err := file.Sync(); err != nil {
		return err
	}
	if err := out.save(p.path); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p.record = out.record
	s.keepFor(p, s.expiry)
	return nil
}
