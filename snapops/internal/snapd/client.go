package snapd

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"
	"time"
)

// retryPause is the wait before asking again of a snapd that is restarting.
const retryPause = 250 * time.Millisecond

var (
	// errNoAnswer means that a request may or may not have arrived.
	errNoAnswer = errors.New("snapd does not answer")
	errNoAccess = errors.New(`snapd refuses webdm: run webdm as root or, if it is a snap, run "sudo snap connect webdm:snapd-control"`)
)

// refusal is an error that snapd answered with.
type refusal struct {
	status  int
	Kind    string          `json:"kind"`
	Message string          `json:"message"`
	Value   json.RawMessage `json:"value"`
}

func (r *refusal) Error() string { return r.Message }

func kindOf(err error) string {
	if refused, ok := errors.AsType[*refusal](err); ok {
		return refused.Kind
	}
	return ""
}

// reply is the envelope of every answer but a log's.
type reply struct {
	Result      json.RawMessage `json:"result"`
	Change      string          `json:"change"`
	Maintenance struct {
		Kind string `json:"kind"`
	} `json:"maintenance"`
}

type client struct{ http http.Client }

func newClient(socket string) *client {
	return &client{http: http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", socket)
		},
		IdleConnTimeout: 10 * time.Second,
	}}}
}

// sizedBody is for a route that takes no chunked request.
type sizedBody struct {
	io.Reader
	size int64
}

// send returns a response that succeeded, for the caller to close.
func (c *client) send(ctx context.Context, method, path, contentType string, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://snapd"+path, body)
	if err != nil {
		return nil, err
	}
	if sized, is := body.(sizedBody); is {
		request.ContentLength = sized.size
	}
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := c.http.Do(request)
	switch {
	case errors.Is(err, syscall.EACCES):
		return nil, errNoAccess
	case err != nil:
		return nil, fmt.Errorf("%w: %w", errNoAnswer, errors.Unwrap(err))
	case response.StatusCode < http.StatusBadRequest:
		return response, nil
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden {
		return nil, errNoAccess
	}
	answer := struct{ Result refusal }{refusal{status: response.StatusCode, Message: "snapd answered " + response.Status}}
	_ = json.NewDecoder(response.Body).Decode(&answer) // The status alone will do.
	return nil, &answer.Result
}

func (c *client) exchange(ctx context.Context, method, path, contentType string, body io.Reader) (answer reply, err error) {
	response, err := c.send(ctx, method, path, contentType, body)
	if err != nil {
		return answer, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("%w: %w", errNoAnswer, err)
	}
	return answer, nil
}

func (c *client) get(ctx context.Context, path string, result any) error {
	answer, err := c.exchange(ctx, http.MethodGet, path, "", nil)
	if err != nil {
		return err
	}
	return json.Unmarshal(answer.Result, result)
}

// begin sends a JSON request, and returns the ID of the change that it began.
func (c *client) begin(ctx context.Context, method, path string, body any) (string, error) {
	text, err := json.Marshal(body)
	if err != nil {
		return "", err
	}
	answer, err := c.exchange(ctx, method, path, "application/json", bytes.NewReader(text))
	return answer.Change, err
}
