// Package docs holds the part of the manual that the agent serves.
package docs

import (
	"embed"
	"io/fs"
)

//go:embed openapi.yaml
var files embed.FS

// Files holds openapi.yaml.
func Files() fs.FS { return files }
