package link

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/internal/services/fleet/plan"
)

const (
	// Patience is how long one request waits for its answer.
	Patience = 10 * time.Second

	errNoMessage = 10037
)

// Conn is a connection, and the JetStream that it is for.
type Conn struct {
	*nats.Conn
	domain string
}

// api begins the subjects of requests to JetStream.
func (c *Conn) api() string {
	if c.domain == "" {
		return jetstream.DefaultAPIPrefix
	}
	return "$JS." + c.domain + ".API."
}

// ErrNotFound is for a bucket, key or object that is not there.
var ErrNotFound = errors.New("it is not in NATS")

// Unreachable is an error that says nothing about the plan or the device, and will pass.
type Unreachable struct{ error }

func (u Unreachable) Unwrap() error { return u.error }

func request(ctx context.Context, conn *Conn, patience time.Duration, subject string, body any) (*nats.Msg, error) {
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
func call(ctx context.Context, conn *Conn, subject string, body, result any) error {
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
func last(ctx context.Context, conn *Conn, stream, subject string) (value []byte, sequence uint64, err error) {
	var result struct {
		Message struct {
			Data []byte
			Seq  uint64
		}
	}
	err = call(ctx, conn, conn.api()+"STREAM.MSG.GET."+stream, map[string]string{"last_by_subj": subject}, &result)
	if err == nil && len(result.Message.Data) == 0 {
		err = ErrNotFound // The key was deleted.
	}
	return result.Message.Data, result.Message.Seq, err
}

// Get decodes the value of a key, and gives its sequence in the bucket.
func Get(ctx context.Context, conn *Conn, bucket, key string, target any) (sequence uint64, err error) {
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
func Put(ctx context.Context, conn *Conn, bucket, key string, value any) error {
	subject := Subject(bucket, key)
	if conn.domain != "" { // A bucket's own subjects do not cross from one domain to another.
		subject = conn.api() + subject
	}
	return call(ctx, conn, subject, value, new(struct{}))
}

// FindObject describes a file of the object store.
func FindObject(ctx context.Context, conn *Conn, name string) (info jetstream.ObjectInfo, err error) {
	value, _, err := last(ctx, conn, "OBJ_"+FilesBucket, "$O."+FilesBucket+".M."+base64.URLEncoding.EncodeToString([]byte(name)))
	if err == nil {
		err = json.Unmarshal(value, &info)
	}
	if err == nil && info.Deleted {
		err = ErrNotFound
	}
	return info, err
}
