package tarball

import (
	"encoding/json"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/Masterminds/semver/v3"

	"webdm/agent/internal/platform/route"
	"webdm/internal/usertext"
)

const (
	maxManifest      = 1 << 20
	maxNameLength    = 214
	maxVersionLength = 128
)

// Manifest is the part of package.json that a feed uses.
type Manifest struct {
	Name, Version string
	// Preview asks the feed to number a prerelease of Version.
	Preview bool
	// Custom is nil when the package has none.
	Custom json.RawMessage
	main   string
}

func readManifest(content io.Reader) (manifest Manifest, err error) {
	text, err := io.ReadAll(io.LimitReader(usertext.Reader(content), maxManifest+1))
	if err != nil {
		return manifest, damaged(err)
	}
	if len(text) > maxManifest {
		return manifest, tooLarge("package.json is over the limit of %d bytes: move data into files of its own", maxManifest)
	}
	if err := route.CheckJSONDepth(text); err != nil {
		return manifest, route.BadRequest("cannot read package.json: %v", err)
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		return manifest, route.BadRequest("package.json is not a JSON object: %v", err)
	}
	word := func(field string) (value string) {
		_ = json.Unmarshal(fields[field], &value) // Any other type counts as absent.
		return strings.TrimSpace(value)
	}
	manifest = Manifest{Name: word("name"), Version: strings.TrimPrefix(word("version"), "v"), main: word("main")}
	manifest.Preview = string(fields["preview"]) == "true"
	if custom := fields["custom"]; string(custom) != "null" {
		manifest.Custom = custom
	}
	if !utf8.Valid(manifest.Custom) {
		return manifest, route.BadRequest(`"custom" in package.json is not valid UTF-8: save the file in that encoding`)
	}
	if !validName(manifest.Name) {
		return manifest, route.BadRequest(`the "name" in package.json cannot be %.100q: use an npm name, such as my-pilet or @acme/my-pilet`, manifest.Name)
	}
	if _, err := semver.StrictNewVersion(manifest.Version); err != nil || len(manifest.Version) > maxVersionLength {
		return manifest, route.BadRequest(`the "version" in package.json cannot be %.100q: use a semantic version such as 1.2.3, of up to %d characters`, manifest.Version, maxVersionLength)
	}
	return manifest, nil
}

func validName(name string) bool {
	plain := func(part string) bool {
		return part != "" && part[0] != '.' && strings.Trim(part, wordLetters+"-.") == ""
	}
	if len(name) > maxNameLength {
		return false
	}
	if scoped, hasScope := strings.CutPrefix(name, "@"); hasScope {
		scope, rest, _ := strings.Cut(scoped, "/")
		return plain(scope) && plain(rest)
	}
	return plain(name) && name[0] != '_'
}
