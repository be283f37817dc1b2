// Package web holds the built page. `make web` builds it from src/.
package web

import (
	"embed"
	"io/fs"
)

//go:embed dist
var built embed.FS

// Files holds index.html and what it loads.
func Files() fs.FS {
	files, _ := fs.Sub(built, "dist") // Sub fails only on a malformed name.
	return files
}
