package writeback

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestEveryByteArrivesAcrossStretches(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "large"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	writer, piece := &Writer{File: file}, bytes.Repeat([]byte("seven.."), Stretch/20)
	for range 7 {
		if n, err := writer.Write(piece); n != len(piece) || err != nil {
			t.Fatalf("wrote %d of %d bytes: %v", n, len(piece), err)
		}
	}
	if got, err := os.ReadFile(file.Name()); err != nil || !bytes.Equal(got, bytes.Repeat(piece, 7)) {
		t.Errorf("the file has %d other bytes (%v)", len(got), err)
	}
}
