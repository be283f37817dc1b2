// Package client is the Go client of a webdm agent's API. It reaches an agent over HTTP or its
// control socket, and in no other way.
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"syscall"
	"time"
)

// ErrUnreachable is wrapped by every error that means no answer came.
var ErrUnreachable = errors.New("cannot reach the agent")

// Error is the agent's refusal of a request. Branch on Kind, never on Message.
type Error struct {
	Status  int    `json:"-"`
	Kind    string `json:"kind"`
	Message string `json:"message"`
	// Job is the ID of the job that stands in the way, if one does.
	Job string `json:"job,omitempty"`
	// Field is the path to the part of the body that is at fault, such as "contents.2.title", if one is.
	Field string `json:"field,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// Client calls one agent. It is safe for concurrent use.
type Client struct {
	base, token string
	http        *http.Client
}

// New makes a client of the agent at baseURL, such as "http://webdm.local:4200".
// A nil transport means the default one.
func New(baseURL, token string, transport http.RoundTripper) *Client {
	return &Client{base: strings.TrimRight(baseURL, "/"), token: token, http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Local makes a client of the agent that uses stateDir, with admin rights, over its control socket.
func Local(stateDir string) *Client {
	return New("http://localhost", "", &http.Transport{
		DialContext:           func(ctx context.Context, _, _ string) (net.Conn, error) { return awaitControl(ctx, stateDir) },
		ExpectContinueTimeout: 5 * time.Second,
	})
}

// Close drops the client's idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// awaitControl gives an agent that is just starting two seconds to listen.
func awaitControl(ctx context.Context, stateDir string) (net.Conn, error) {
	for deadline := time.Now().Add(2 * time.Second); ; time.Sleep(25 * time.Millisecond) {
		conn, err := dialControl(ctx, stateDir)
		switch {
		case errors.Is(err, os.ErrPermission):
			return nil, fmt.Errorf("%s belongs to another user: run this with sudo", stateDir)
		case !errors.Is(err, os.ErrNotExist) && !errors.Is(err, syscall.ECONNREFUSED):
			return conn, err
		case time.Now().After(deadline):
			return nil, fmt.Errorf(`none is running on %s: start one with "webdm serve", name its folder with --state-dir, or use sudo for the system's`, stateDir)
		}
	}
}

func dialControl(ctx context.Context, stateDir string) (net.Conn, error) {
	folder, err := os.Open(stateDir)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	// Going through the descriptor avoids the 108-byte limit on a socket's path.
	return new(net.Dialer).DialContext(ctx, "unix", fmt.Sprintf("/proc/self/fd/%d/control.sock", folder.Fd()))
}

// path joins a fixed prefix and segments that users supplied.
func path(prefix string, segments ...string) string {
	for _, segment := range segments {
		prefix += "/" + url.PathEscape(segment)
	}
	return prefix
}

func (c *Client) newRequest(ctx context.Context, method, path string, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, body)
	if err == nil && c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	return request, err
}

// send returns a response with a 2xx or 304 status, and an *Error for any other.
func (c *Client) send(request *http.Request) (*http.Response, error) {
	response, err := c.http.Do(request)
	if err != nil {
		if cause := request.Context().Err(); cause != nil {
			return nil, cause
		}
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, errors.Unwrap(err))
	}
	if response.StatusCode < http.StatusMultipleChoices || response.StatusCode == http.StatusNotModified {
		return response, nil
	}
	defer response.Body.Close()
	refusal := &Error{Status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(refusal) != nil || refusal.Message == "" {
		refusal.Message = "the agent answered " + response.Status
	}
	return nil, refusal
}

// exchange sends request and decodes the answer into out, unless that is nil.
func (c *Client) exchange(request *http.Request, out any) (*http.Response, error) {
	response, err := c.send(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if out != nil {
		if err := json.NewDecoder(response.Body).Decode(out); err != nil {
			return nil, fmt.Errorf("cannot read the agent's answer: %w", err)
		}
	}
	return response, nil
}

// jsonRequest has no body when in is nil.
func (c *Client) jsonRequest(ctx context.Context, method, path string, in any) (*http.Request, error) {
	if in == nil {
		return c.newRequest(ctx, method, path, nil)
	}
	body, err := json.Marshal(in)
	if err != nil {
		return nil, err
	}
	request, err := c.newRequest(ctx, method, path, bytes.NewReader(body))
	if err == nil {
		request.Header.Set("Content-Type", "application/json")
	}
	return request, err
}

// do makes a JSON request; in and out may be nil.
func (c *Client) do(ctx context.Context, method, path string, in, out any) error {
	request, err := c.jsonRequest(ctx, method, path, in)
	if err == nil {
		_, err = c.exchange(request, out)
	}
	return err
}

// fetch is do for an answer of type T.
func fetch[T any](ctx context.Context, c *Client, method, path string, in any) (T, error) {
	var out T
	err := c.do(ctx, method, path, in, &out)
	return out, err
}
