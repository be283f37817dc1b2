package systemd

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
)

type journalEntry struct {
	Microseconds int64       `json:"__REALTIME_TIMESTAMP,string"`
	Message      journalText `json:"MESSAGE"`
	Writer       journalText `json:"_SYSTEMD_UNIT"`
	// Subject is set in what systemd itself says about a unit.
	Subject journalText `json:"UNIT"`
}

// journalText is a string, or a list of bytes when it is not printable.
type journalText string

func (t *journalText) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) != nil {
		var raw []byte
		// A field that came twice is a list of strings, and is left empty.
		_ = json.Unmarshal(data, &raw)
		text = strings.ToValidUTF8(string(raw), "\uFFFD")
	}
	*t = journalText(text)
	return nil
}

// Journal emits the last lines that units logged, each with its unit as Service.
// With follow it goes on until ctx ends or emit fails.
func Journal(ctx context.Context, units []string, lines int, follow bool, emit func(engine.LogLine) error) error {
	// The journal's files have no stable format, and its library needs cgo.
	args := []string{"--output=json", "--all", "--quiet", "--lines=" + strconv.Itoa(lines)}
	for _, unit := range units {
		args = append(args, "--unit="+unit)
	}
	if follow {
		args = append(args, "--follow")
	}
	running, stop := context.WithCancel(ctx)
	defer stop()
	var complaint bytes.Buffer
	cmd := exec.CommandContext(running, "journalctl", args...)
	cmd.Stderr = &complaint
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return fmt.Errorf("cannot read the journal: %w", err)
	}
	for decoder := json.NewDecoder(output); err == nil && decoder.More(); {
		var entry journalEntry
		if err = decoder.Decode(&entry); err == nil {
			unit := cmp.Or(entry.Subject, entry.Writer)
			err = emit(engine.LogLine{Time: time.UnixMicro(entry.Microseconds), Service: string(unit), Message: string(entry.Message)})
		}
	}
	if err != nil {
		stop()
	}
	switch exit := cmd.Wait(); {
	case ctx.Err() != nil:
		return ctx.Err()
	case err == nil && exit != nil:
		return fmt.Errorf("cannot read the journal: %w: %s", exit, bytes.TrimSpace(complaint.Bytes()))
	}
	return err
}
