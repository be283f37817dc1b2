package drive

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"webdm/internal/usertext"
)

const (
	manifestName     = "/dat.json"
	maxManifestBytes = 256 << 10
	maxTitleLength   = 200
	maxFieldLength   = 2000
)

// Manifest is what an archive says of itself in /dat.json.
type Manifest struct {
	Title, Description    string
	WebRoot, FallbackPage string
	ContentSecurityPolicy string
	// Pending is set while the file is listed but has not arrived.
	Pending bool
	// Problem says why the file could not be used.
	Problem error
}

// Manifest returns the zero value while the archive has no /dat.json.
func (d *Drive) Manifest() Manifest {
	file, found := d.File(manifestName)
	if !found {
		return Manifest{}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.manifestEntry != file.Entry {
		reader, err := d.Open(file)
		if err != nil {
			return Manifest{Pending: true}
		}
		text, err := io.ReadAll(io.LimitReader(reader, maxManifestBytes+1))
		if err != nil {
			return Manifest{Pending: true}
		}
		d.manifest, d.manifestEntry = parseManifest(text), file.Entry
	}
	return d.manifest
}

// parseManifest ignores a field that is not text, and keeps the others.
func parseManifest(text []byte) Manifest {
	if len(text) > maxManifestBytes {
		return Manifest{Problem: fmt.Errorf("cannot use the archive's dat.json: it is over %d KiB", maxManifestBytes>>10)}
	}
	var fields map[string]json.RawMessage
	text, err := usertext.Decode(text)
	if err != nil || json.Unmarshal(text, &fields) != nil {
		return Manifest{Problem: errors.New("cannot use the archive's dat.json: it is not a JSON object")}
	}
	field := func(name string, limit int) string {
		var value string
		_ = json.Unmarshal(fields[name], &value)
		runes := []rune(strings.TrimSpace(value))
		return string(runes[:min(len(runes), limit)])
	}
	return Manifest{
		Title:                 field("title", maxTitleLength),
		Description:           field("description", maxFieldLength),
		WebRoot:               field("web_root", maxNameLength),
		FallbackPage:          field("fallback_page", maxNameLength),
		ContentSecurityPolicy: field("content_security_policy", maxNameLength),
	}
}
