package link

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/plan"
)

const (
	// Patience is how long one request waits for its answer.
	Patience = 10 * time.Second
	// chunkPatience lets a chunk of 128 KiB through a link of 20 kbit/s.
	chunkPatience = time.Minute
	chunkTries    = 6

	errNoMessage = 10037
)

// ErrNotFound is for a bucket, key or object that is not there.
var ErrNotFound = errors.New("it is not in NATS")

// Unreachable is an error that says nothing about the plan or the device, and will pass.
type Unreachable struct{ error }

func (u Unreachable) Unwrap() error { return u.error }

func request(ctx context.Context, conn *nats.Conn, patience time.Duration, subject string, body any) (*nats.Msg, error) {
	if !conn.IsConnected() {
		return nil, Unreachable{errors.New("there is no connection to NATS")}
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	payload, err := json.Marshal(body)
	if err != nil {
		return nil, err
	}
	answer, err := conn.RequestWithContext(ctx, subject, payload)
	if err != nil {
		return nil, Unreachable{fmt.Errorf("NATS does not answer on %s: %w", subject, err)}
	}
	return answer, nil
}

// call makes a request of JetStream, whose answers are JSON that may hold an error.
func call(ctx context.Context, conn *nats.Conn, subject string, body, result any) error {
	answer, err := request(ctx, conn, Patience, subject, body)
	if err != nil {
		return err
	}
	var outcome struct{ Error *jetstream.APIError }
	switch err := json.Unmarshal(answer.Data, &outcome); {
	case err != nil:
		return Unreachable{fmt.Errorf("cannot read what NATS answered on %s: %w", subject, err)}
	case outcome.Error == nil:
		return json.Unmarshal(answer.Data, result)
	case outcome.Error.ErrorCode == errNoMessage, outcome.Error.ErrorCode == jetstream.JSErrCodeStreamNotFound:
		return ErrNotFound
	}
	return Unreachable{outcome.Error}
}

// last asks the stream's leader, since a replica may lag behind the wake-up.
func last(ctx context.Context, conn *nats.Conn, stream, subject string) (value []byte, sequence uint64, err error) {
	var result struct {
		Message struct {
			Data []byte
			Seq  uint64
		}
	}
	err = call(ctx, conn, "$JS.API.STREAM.MSG.GET."+stream, map[string]string{"last_by_subj": subject}, &result)
	if err == nil && len(result.Message.Data) == 0 {
		err = ErrNotFound // The key was deleted.
	}
	return result.Message.Data, result.Message.Seq, err
}

// Get decodes the value of a key, and gives its sequence in the bucket.
func Get(ctx context.Context, conn *nats.Conn, bucket, key string, target any) (sequence uint64, err error) {
	value, sequence, err := last(ctx, conn, "KV_"+bucket, Subject(bucket, key))
	if err == nil {
		err = plan.Decode(value, target)
	}
	if err != nil {
		return sequence, fmt.Errorf("cannot read %s of %s: %w", key, bucket, err)
	}
	return sequence, nil
}

// Put stores value as JSON under a key.
func Put(ctx context.Context, conn *nats.Conn, bucket, key string, value any) error {
	return call(ctx, conn, Subject(bucket, key), value, new(struct{}))
}

// FindObject describes a file of the object store.
func FindObject(ctx context.Context, conn *nats.Conn, name string) (info jetstream.ObjectInfo, err error) {
	value, _, err := last(ctx, conn, "OBJ_"+FilesBucket, "$O."+FilesBucket+".M."+base64.URLEncoding.EncodeToString([]byte(name)))
	if err == nil {
		err = json.Unmarshal(value, &info)
	}
	if err == nil && info.Deleted {
		err = ErrNotFound
	}
	return info, err
}

// OpenObject reads a file one chunk at a time, from any replica. It ends with an error unless the digest matches.
func OpenObject(ctx context.Context, conn *nats.Conn, info jetstream.ObjectInfo) io.Reader {
	return &object{ctx: ctx, conn: conn, info: info, digest: sha256.New()}
}

type object struct {
	ctx    context.Context
	conn   *nats.Conn
	info   jetstream.ObjectInfo
	digest hash.Hash
	// unread is the rest of the last of the chunks so far, which has that sequence.
	unread   []byte
	chunks   uint32
	sequence uint64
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
	for try := 1; ; try++ {
		chunk, err := request(o.ctx, o.conn, min(time.Duration(try*try)*Patience/2, chunkPatience), "$JS.API.DIRECT.GET.OBJ_"+FilesBucket, query)
		if err == nil {
			if sequence, err := strconv.ParseUint(chunk.Header.Get(jetstream.SequenceHeader), 10, 64); err == nil {
				o.digest.Write(chunk.Data)
				o.unread, o.chunks, o.sequence = chunk.Data, o.chunks+1, sequence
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
