// Package web holds the built page. `make web` builds it from src/.
package web

import (
	"compress/gzip"
	"embed"
	"io"
	"io/fs"
	"strings"
	"testing/fstest"
)

//go:embed dist
var built embed.FS

// Gzipped holds the page's files and openapi.yaml as the binary carries them: each is gzipped, and its name ends in .gz.
func Gzipped() fs.FS {
	files, _ := fs.Sub(built, "dist") // Sub fails only on a malformed name.
	return files
}

// Files holds index.html and what it loads. Each call unpacks them afresh.
func Files() fs.FS {
	files := fstest.MapFS{}
	entries, _ := built.ReadDir("dist") // What is embedded is always there, and whole.
	for _, entry := range entries {
		packed, _ := built.Open("dist/" + entry.Name())
		if reader, err := gzip.NewReader(packed); err == nil {
			content, _ := io.ReadAll(reader)
			files[strings.TrimSuffix(entry.Name(), ".gz")] = &fstest.MapFile{Data: content, Mode: 0o444}
		}
	}
	return files
}
