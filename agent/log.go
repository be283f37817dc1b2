package agent

import (
	"bytes"
	"io"
	"log/slog"
	"os"

	"github.com/coreos/go-systemd/v22/journal"
)

// newLog writes key=value lines to standard error. For the journal, it leaves out the time and marks each line's priority.
func newLog(levelName string) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(levelName)) // The setting was checked.
	if toJournal, _ := journal.StderrIsJournalStream(); !toJournal {
		return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	}
	withoutTime := func(groups []string, attr slog.Attr) slog.Attr {
		if len(groups) == 0 && attr.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return attr
	}
	return slog.New(slog.NewTextHandler(prioritised{os.Stderr}, &slog.HandlerOptions{Level: level, ReplaceAttr: withoutTime}))
}

// prioritised turns a line's leading level into the prefix that the journal reads.
type prioritised struct{ io.Writer }

func (p prioritised) Write(line []byte) (int, error) {
	level, rest, _ := bytes.Cut(line, []byte(" "))
	prefix := map[string]string{"level=DEBUG": "<7>", "level=WARN": "<4>", "level=ERROR": "<3>"}[string(level)]
	_, err := p.Writer.Write(append([]byte(prefix), rest...))
	return len(line), err
}

// consoleIsKept reports whether what the agent says to its owner ends up in the journal, where no secret belongs.
func (a *app) consoleIsKept() bool {
	toJournal, _ := journal.StdoutIsJournalStream()
	return toJournal && a.config.Console == io.Writer(os.Stdout)
}

// logger gives Log, or else a log on standard error.
func (c *Config) logger() *slog.Logger {
	if c.Log != nil {
		return c.Log
	}
	return newLog(c.LogLevel)
}
