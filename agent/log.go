package agent

import (
	"io"
	"log/slog"
)

func newLog(out io.Writer, levelName string) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(levelName)) // The setting was checked.
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level}))
}
