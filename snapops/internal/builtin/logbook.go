package builtin

import (
	"context"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
)

const (
	maxBookBytes = 256 << 10
	// lineOverhead stands for what a line costs beside its text.
	lineOverhead = 64
)

// A logBook keeps a snap's latest output in memory, where it wears no SD card.
type logBook struct {
	mu    sync.Mutex
	lines []engine.LogLine
	bytes int
	// dropped counts the lines that came before those kept.
	dropped int
	// grown is closed, and replaced, at the next line. It is nil while nobody waits.
	grown chan struct{}
}

func (b *logBook) add(service, message string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines = append(b.lines, engine.LogLine{Time: time.Now(), Service: service, Message: message})
	for b.bytes += len(message) + lineOverhead; b.bytes > maxBookBytes; b.dropped++ {
		b.bytes -= len(b.lines[0].Message) + lineOverhead
		b.lines[0], b.lines = engine.LogLine{}, b.lines[1:]
	}
	if b.grown != nil {
		close(b.grown)
		b.grown = nil
	}
}

// since gives the lines from a position on, the position after them, and a channel that says when there are more.
func (b *logBook) since(position int) ([]engine.LogLine, int, <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.grown == nil {
		b.grown = make(chan struct{})
	}
	return slices.Clone(b.lines[max(position-b.dropped, 0):]), b.dropped + len(b.lines), b.grown
}

// read never holds a service up: a slow reader misses lines instead.
func (b *logBook) read(ctx context.Context, query engine.LogQuery, emit func(engine.LogLine) error) error {
	for position, first := 0, true; ; first = false {
		lines, next, grown := b.since(position)
		lines = slices.DeleteFunc(lines, func(line engine.LogLine) bool { return query.Service != "" && line.Service != query.Service })
		if position = next; first {
			lines = lines[max(len(lines)-query.Lines, 0):]
		}
		for _, line := range lines {
			if err := emit(line); err != nil {
				return err
			}
		}
		if !query.Follow {
			return nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
