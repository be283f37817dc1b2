package data

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/internal/await"
)

const (
	maxBatch      = 100
	maxBodyBytes  = 2 << 20
	maxLoginBytes = 16 << 10
	maxTenants    = 200

	// maxReads and maxWrites run at once. Others wait, for longestWait at most.
	maxReads    = 2
	maxWrites   = 2
	longestWait = 20 * time.Second
	longestWork = 10 * time.Second
	// maxSendingBytes bounds the answers that slow readers can keep in memory.
	maxSendingBytes = 10 << 20
)

// gate lets so many requests through at a time.
type gate await.Slots

func (g gate) through(ctx context.Context, work func() error) error {
	if err := await.Slots(g).TakeWithin(ctx, longestWait); errors.Is(err, await.ErrBusy) {
		return busy()
	} else if err != nil {
		return err
	}
	defer await.Slots(g).Release()
	return work()
}

// receive reads a body before it goes through the gate, where a sender that stalls would hold up every other writer.
func (s *Service) receive(r *http.Request) (body io.Reader, endTurn func(), err error) {
	ctx, cancel := context.WithTimeoutCause(r.Context(), longestWait, busy())
	defer cancel()
	if endTurn, err = s.receiving.Take(ctx, r); err != nil {
		return nil, nil, context.Cause(ctx)
	}
	whole := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
	if _, err := whole.ReadFrom(r.Body); err != nil {
		endTurn()
		return nil, nil, err
	}
	return whole, endTurn, nil
}

func busy() error {
	failure := route.Unavailable("the data service is busy with other requests: try again shortly")
	failure.RetryAfter = time.Second
	return failure
}

func withWorkLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, longestWork, route.Errorf(http.StatusServiceUnavailable, route.KindTooSlow,
		"the query took more than %s, which is the limit: add a filter, or include less", longestWork))
}

// hold counts an answer against the memory for sending, until release is called.
func (s *Service) hold(body []byte) (release func(), err error) {
	const smallEnoughForTheSocket = 16 << 10
	size := int64(cap(body))
	release = func() { s.sending.Add(-size) }
	if s.sending.Add(size) > maxSendingBytes && size > smallEnoughForTheSocket {
		err = busy()
	}
	return release, err
}
