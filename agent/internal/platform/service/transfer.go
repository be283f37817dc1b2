package service

import (
	"archive/tar"
	"io"
)

// DigestRecord is the PAX record by which an exported entry promises that its content is the same whenever
// the record's value is. A backup that has that content already does not read it.
const DigestRecord = "WEBDM.digest"

// ExportOptions narrows what a service exports.
type ExportOptions struct {
	// Skip names the snaps to leave out.
	Skip []string
}

// Emit takes one entry of an export. It may return without reading the content, which can be nil if there is none.
type Emit = func(header *tar.Header, content io.Reader) error

// ImportRequest asks a service to take back what it exported.
type ImportRequest struct {
	// ID is the same whenever one restore is asked for again, as after a kill.
	ID string
	// Open gives a plain tar stream of the entries that were exported, in their order. It can be called many times.
	Open func() (io.ReadCloser, error)
	// DataOf names the one snap whose data alone is wanted.
	DataOf string
	// By is who asked.
	By string
}
