package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"webdm/agent/client"
	"webdm/cmd/internal/logic/logins"
)

const (
	// holdOutput keeps a device's lines together, while a log that is followed still flows.
	holdOutput = 200 * time.Millisecond
	// maxHeldOutput bounds what is kept of one device's output, when there are several.
	maxHeldOutput = 16 << 20
)

var errTooMuchOutput = fmt.Errorf("the output is over %d MiB: run this on one device at a time", maxHeldOutput>>20)

// deviceReport is one device's share of a command that runs on several.
type deviceReport struct {
	name        string
	session     *Session
	out, errOut *labelledWriter
	// held takes the place of out under --json.
	held heldOutput
	err  error
}

func (c *Program) newDeviceReports(all []logins.Login) []*deviceReport {
	width, terminal := 0, new(sync.Mutex)
	for _, l := range all {
		width = max(width, len(l.Name))
	}
	reports := make([]*deviceReport, len(all))
	for i, l := range all {
		label := fmt.Sprintf("%-*s", width+2, l.Name+":")
		r := &deviceReport{
			name:   l.Name,
			out:    &labelledWriter{mu: terminal, out: c.Out, label: label},
			errOut: &labelledWriter{mu: terminal, out: c.ErrOut, label: label},
		}
		r.session = &Session{Out: r.out, ErrOut: r.errOut, JSON: c.json}
		if c.json {
			r.session.Out = &r.held
		}
		reports[i] = r
	}
	return reports
}

// finish prints what is left, so that every device has at least one line.
func (r *deviceReport) finish(err error) {
	r.err = err
	printed, remarked := r.out.finish(), r.errOut.finish()
	switch {
	case r.session.JSON:
	case err != nil:
		r.session.Remark("error: %v", err)
	case !printed && !remarked:
		r.session.Line("done")
	}
	r.out.finish()
	r.errOut.finish()
}

// deviceResult is a deviceReport under --json.
type deviceResult struct {
	Device string `json:"device"`
	// Result is what the command printed: a JSON value, a list if it printed several, or else text.
	Result any           `json:"result,omitempty"`
	Error  *client.Error `json:"error,omitempty"`
}

func deviceResults(reports []*deviceReport) []deviceResult {
	results := make([]deviceResult, len(reports))
	for i, r := range reports {
		results[i] = deviceResult{Device: r.name, Result: r.held.value()}
		if r.err == nil {
			continue
		}
		described := &client.Error{Kind: "failed", Message: r.err.Error()}
		if refusal, ok := errors.AsType[*client.Error](r.err); ok && refusal.Kind != "" {
			described.Kind, described.Job = refusal.Kind, refusal.Job
		} else if errors.Is(r.err, client.ErrUnreachable) {
			described.Kind = "unreachable"
		}
		results[i].Error = described
	}
	return results
}

type heldOutput struct{ data []byte }

func (h *heldOutput) Write(data []byte) (int, error) {
	if len(h.data)+len(data) > maxHeldOutput {
		return 0, errTooMuchOutput
	}
	h.data = append(h.data, data...)
	return len(data), nil
}

func (h *heldOutput) value() any {
	var values []json.RawMessage
	for decoder := json.NewDecoder(bytes.NewReader(h.data)); ; {
		var value json.RawMessage
		if err := decoder.Decode(&value); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return string(h.data)
		}
		values = append(values, value)
	}
	switch len(values) {
	case 0:
		return nil
	case 1:
		return values[0]
	}
	return values
}

// labelledWriter puts a device's name before each line.
type labelledWriter struct {
	// mu is shared by all that write to the terminal.
	mu    *sync.Mutex
	out   io.Writer
	label string

	held  heldOutput
	timer *time.Timer
	used  bool
}

func (w *labelledWriter) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.used = w.used || len(data) > 0
	if len(w.held.data)+len(data) > maxHeldOutput {
		w.flushLines()
	}
	if w.timer == nil {
		w.timer = time.AfterFunc(holdOutput, func() {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.flushLines()
		})
	}
	return w.held.Write(data)
}

func (w *labelledWriter) flushLines() {
	if w.timer != nil {
		w.timer.Stop()
		w.timer = nil
	}
	end := bytes.LastIndexByte(w.held.data, '\n') + 1
	for line := range bytes.Lines(w.held.data[:end]) {
		_, _ = fmt.Fprintf(w.out, "%s%s", w.label, line)
	}
	w.held.data = w.held.data[end:]
}

// finish prints the rest, and reports whether anything was ever written.
func (w *labelledWriter) finish() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if rest := w.held.data; len(rest) > 0 && rest[len(rest)-1] != '\n' {
		w.held.data = append(rest, '\n')
	}
	w.flushLines()
	return w.used
}
