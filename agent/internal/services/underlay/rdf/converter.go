package rdf

import (
	"bytes"
	"io"
)

// converter turns the canonical N-Quads that are written to it into a JSON array, holding only one line at a time.
type converter struct {
	w          io.Writer
	line, text []byte
	// last is the previous statement.
	last Quad
	// add appends a statement to text. end, if there is one, closes what add left open.
	add func(*converter, Quad)
	end func(*converter)
}

func (j *converter) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		if j.line = append(j.line, piece...); piece[len(piece)-1] != '\n' {
			break
		}
		quad, err := parseLine(string(j.line[:len(j.line)-1]))
		if err != nil {
			return 0, err
		}
		j.line = j.line[:0]
		j.add(j, quad)
	}
	_, err := j.w.Write(j.text)
	j.text = j.text[:0]
	return len(p), err
}

func (j *converter) Close() error {
	if j.end != nil {
		j.end(j)
	}
	j.put("]\n")
	_, err := j.w.Write(j.text)
	return err
}

func (j *converter) put(parts ...string) {
	for _, part := range parts {
		j.text = append(j.text, part...)
	}
}
