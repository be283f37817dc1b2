// Package hiddenfile knows which names a file manager does not show, so that nobody publishes one unawares.
package hiddenfile

import "strings"

// Is covers what Windows, macOS and Office hide by a flag, which a copy to another system loses.
func Is(name string) bool {
	switch strings.ToLower(name) {
	case ".well-known": // RFC 8615 sets it aside for what a site wants found.
		return false
	case "thumbs.db", "desktop.ini", "$recycle.bin", "system volume information", "__macosx":
		return true
	}
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$")
}
