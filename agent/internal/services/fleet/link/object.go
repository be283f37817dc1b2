package link

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/internal/await"
)

const (
	// chunkPatience lets a chunk of 128 KiB through a link of 4 kbit/s.
	chunkPatience = 5 * time.Minute
	chunkTries    = 6
)

// OpenObject reads a file one chunk at a time, from any replica. It ends with an error unless the digest matches.
func OpenObject(ctx context.Context, conn *Conn, info jetstream.ObjectInfo) io.Reader {
	return &object{ctx: ctx, conn: conn, info: info, digest: sha256.New()}
}

type object struct {
	ctx    context.Context
	conn   *Conn
	info   jetstream.ObjectInfo
	digest hash.Hash
	// unread is the rest of the last of the chunks so far, which has that sequence.
	unread   []byte
	chunks   uint32
	sequence uint64
	// lastTook is how long the last chunk took, with all its tries.
	lastTook time.Duration
}

func (o *object) Read(p []byte) (int, error) {
	for len(o.unread) == 0 {
		if o.chunks == o.info.Chunks {
			if wanted, _ := jetstream.DecodeObjectDigest(o.info.Digest); !bytes.Equal(wanted, o.digest.Sum(nil)) {
				return 0, errors.New("its bytes in NATS do not match its digest: push it again")
			}
			return 0, io.EOF
		}
		if err := o.nextChunk(); err != nil {
			return 0, err
		}
	}
	n := copy(p, o.unread)
	o.unread = o.unread[n:]
	return n, nil
}

// nextChunk outlasts a lost server, so that a large download does not begin again.
func (o *object) nextChunk() error {
	query := map[string]any{"seq": o.sequence + 1, "next_by_subj": "$O." + FilesBucket + ".C." + o.info.NUID}
	began := time.Now()
	for try := 1; ; try++ {
		chunk, err := o.ask(query, min(max(time.Duration(try*try)*Patience/2, 2*o.lastTook), time.Minute))
		if err == nil {
			if sequence, err := strconv.ParseUint(chunk.Header.Get(jetstream.SequenceHeader), 10, 64); err == nil {
				o.digest.Write(chunk.Data)
				o.unread, o.chunks, o.sequence = chunk.Data, o.chunks+1, sequence
				o.lastTook = time.Since(began)
				return nil
			}
			if now, err := FindObject(o.ctx, o.conn, o.info.Name); err == nil && now.NUID != o.info.NUID {
				return Unreachable{errors.New("it was pushed again during the download")}
			}
			err = errors.New("a part of it is missing in NATS: push it again")
		}
		if try == chunkTries {
			return err
		}
		select {
		case <-time.After(time.Duration(try) * time.Second / 2):
		case <-o.ctx.Done():
			return o.ctx.Err()
		}
	}
}

// ask tells a chunk that is slow from one that is lost, so that a slow link does not carry it twice. After a while it pings
// the server, whose answer has to queue behind a chunk that is on its way.
func (o *object) ask(query any, quiet time.Duration) (*nats.Msg, error) {
	ctx, cancel := context.WithTimeout(o.ctx, chunkPatience)
	defer cancel()
	go func() {
		if await.Sleep(ctx, quiet) && o.conn.FlushWithContext(ctx) == nil {
			await.Sleep(ctx, time.Second) // The chunk that came just before has yet to be handed over.
		}
		cancel()
	}()
	chunk, err := request(ctx, o.conn, chunkPatience, o.conn.api()+"DIRECT.GET.OBJ_"+FilesBucket, query)
	if errors.Is(err, context.Canceled) && o.ctx.Err() == nil {
		return nil, Unreachable{errors.New("NATS does not send the next part of it")}
	}
	return chunk, err
}
