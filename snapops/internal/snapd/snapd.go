// Package snapd is the engine that leaves the work to snapd, over its REST API.
package snapd

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd"
)

// Socket is where snapd listens.
const Socket = "/run/snapd.socket"

// Engine implements engine.Engine and each of its optional interfaces.
type Engine struct {
	*client
	units *systemd.Client
	// blocked tells Watch that a change which it may not have announced is in the way.
	blocked chan struct{}
	// open ends with Close.
	open  context.Context
	close context.CancelFunc
}

// New makes an engine that connects when it is first used.
func New(socket string) *Engine {
	open, stop := context.WithCancel(context.Background())
	return &Engine{client: newClient(socket), units: systemd.New(), blocked: make(chan struct{}, 1), open: open, close: stop}
}

// Name is "snapd".
func (e *Engine) Name() string { return "snapd" }

// Abilities allows for the two copies that snapd makes of a file.
func (e *Engine) Abilities() engine.Abilities {
	return engine.Abilities{Signatures: true, Confinement: true, WholeSystem: true, Dir: "/var/lib/snapd", SpaceFactor: 2}
}

// Close drops the connections.
func (e *Engine) Close() error {
	e.close()
	e.http.CloseIdleConnections()
	return e.units.Close()
}

// Logs reads the journal through snapd, which a confined webdm could not open itself.
func (e *Engine) Logs(ctx context.Context, query engine.LogQuery, emit func(engine.LogLine) error) error {
	parameters := url.Values{"names": {appName(query.Snap, query.Service)}, "n": {strconv.Itoa(query.Lines)}, "follow": {strconv.FormatBool(query.Follow)}}
	response, err := e.send(ctx, http.MethodGet, "/v2/logs?"+parameters.Encode(), "", nil)
	if err != nil {
		return translate(err)
	}
	defer response.Body.Close()
	records := bufio.NewScanner(response.Body)
	records.Buffer(nil, 1<<20)
	for records.Scan() {
		var record struct {
			Timestamp    time.Time
			Message, SID string
		}
		if json.Unmarshal(bytes.TrimLeft(records.Bytes(), "\x1e"), &record) != nil || record.Timestamp.IsZero() {
			continue
		}
		service := strings.TrimPrefix(record.SID, query.Snap+".")
		if err := emit(engine.LogLine{Time: record.Timestamp, Service: service, Message: record.Message}); err != nil {
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return records.Err()
}

func appName(snap, service string) string {
	if service == "" {
		return snap
	}
	return snap + "." + service
}
