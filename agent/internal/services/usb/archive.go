package usb

import (
	"archive/tar"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"

	"webdm/agent/internal/api"
	"webdm/internal/usertext"
)

// maxPeek is how much of an archive is unpacked to find its package.json, which some tools put last.
const maxPeek = 32 << 20

// describeArchive leaves the kind empty for a gzipped file that is neither a backup nor an npm package.
func describeArchive(found api.StickFile, content io.Reader) api.StickFile {
	stream, err := gzip.NewReader(content)
	if err != nil {
		return found
	}
	for entries := tar.NewReader(io.LimitReader(stream, maxPeek)); ; {
		header, err := entries.Next()
		if err != nil {
			return found
		}
		name := strings.TrimPrefix(header.Name, "./")
		switch {
		case name == "webdm-backup.json":
			found.Kind = api.StickBackup
			return found
		case name == "package/package.json":
			var manifest struct{ Name, Version string }
			saved, _ := io.ReadAll(io.LimitReader(entries, 1<<20))
			if text, _ := usertext.Decode(saved); json.Unmarshal(text, &manifest) != nil {
				found.Problem = "its package.json cannot be read"
			}
			found.Kind, found.Name, found.Version = api.StickPilet, fmt.Sprintf("%.214s", manifest.Name), fmt.Sprintf("%.64s", manifest.Version)
			return found
		// A pilet has everything under package/, apart from what a Mac's tar adds.
		case name != "" && !strings.HasPrefix(name, "package") && !strings.HasPrefix(name, "._"):
			return found
		}
	}
}
