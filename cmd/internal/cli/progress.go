package cli

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// Progress draws a bar on a terminal. Elsewhere it prints each new message once.
type Progress struct {
	out io.Writer
	// width is 0 when out is no terminal.
	width int
	last  string
}

// NewProgress starts a bar on the stream for remarks.
func (s *Session) NewProgress() *Progress {
	bar := &Progress{out: s.ErrOut}
	if file, ok := s.ErrOut.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil {
			bar.width = max(width, 40)
		}
	}
	if s.JSON && bar.width == 0 {
		bar.out = io.Discard
	}
	return bar
}

// Update shows how far the work has come.
func (p *Progress) Update(percent int, message string) {
	const cells = 20
	line := Plain(message)
	if p.width > 0 {
		filled := min(max(percent, 0), 100) * cells / 100
		text := []rune(fmt.Sprintf("[%s%s] %3d%% %s", strings.Repeat("#", filled), strings.Repeat(" ", cells-filled), percent, line))
		line = "\r\x1b[K" + string(text[:min(len(text), p.width-1)])
	} else if line != "" {
		line += "\n"
	}
	if line != p.last {
		_, _ = io.WriteString(p.out, line)
		p.last = line
	}
}

// Clear takes the bar off the screen.
func (p *Progress) Clear() {
	if p.width > 0 && p.last != "" {
		_, _ = io.WriteString(p.out, "\r\x1b[K")
	}
	p.last = ""
}

// Reader shows how much of size bytes has been read from r.
func (p *Progress) Reader(r io.Reader, size int64, message string) io.Reader {
	return &progressReader{Reader: r, show: func(read int64) { p.Update(int(100*read/max(size, 1)), message) }}
}

type progressReader struct {
	io.Reader
	read int64
	show func(read int64)
}

func (r *progressReader) Read(buffer []byte) (int, error) {
	n, err := r.Reader.Read(buffer)
	r.read += int64(n)
	r.show(r.read)
	return n, err
}
