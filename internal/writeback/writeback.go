// Package writeback sends a large file to the disk while it is still being written, so that the
// sync at its end has little left to do. It makes nothing durable by itself.
package writeback

import "os"

// Stretch is how much is gathered before it is sent. An SD card takes that in a fraction of a second.
const Stretch = 2 << 20

// Writer appends to a file, and keeps at most two stretches ahead of the disk.
type Writer struct {
	File   *os.File
	unsent int
}

func (w *Writer) Write(piece []byte) (int, error) {
	n, err := w.File.Write(piece)
	if w.unsent += n; err == nil && w.unsent >= Stretch {
		w.unsent, err = 0, awaitAndStart(w.File)
	}
	return n, err
}
