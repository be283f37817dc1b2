// Package docs holds the part of the manual that programs read. The agent serves a gzipped copy, from package web.
package docs

import (
	"embed"
	"io/fs"
)

//go:embed openapi.yaml
var files embed.FS

// Files holds openapi.yaml.
func Files() fs.FS { return files }
