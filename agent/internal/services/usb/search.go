package usb

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"webdm/agent/internal/api"
	"webdm/internal/order"
	"webdm/internal/usertext"
	"webdm/snapops"
)

// A disk full of photographs must not keep the owner waiting, so the search goes a level at a time, and stops at these.
const (
	maxDepth     = 4
	maxEntries   = 20_000
	maxFiles     = 500
	maxAssertion = 1 << 20
)

// contents is a stick as it was searched. It does not change afterwards.
type contents struct {
	api.Stick
	// needs and signs are by path: the snaps that a snap needs, and those that an assertions file names.
	needs, signs map[string][]string
	components   []string
}

func search(stick api.Stick) *contents {
	c := &contents{Stick: stick, needs: map[string][]string{}, signs: map[string][]string{}}
	c.Files = []api.StickFile{}
	level, seen := []string{"."}, 0
	for range maxDepth + 1 {
		var below []string
		for _, folder := range level {
			entries, err := readFolder(filepath.Join(c.Folder, folder), maxEntries-seen)
			if err != nil && folder == "." {
				c.Problem = describe(err).Error()
			}
			if seen += len(entries); seen >= maxEntries || len(c.Files) >= maxFiles {
				c.Partial = true
			}
			below = append(below, c.visit(folder, entries)...)
		}
		level = below
	}
	for i, file := range c.Files {
		c.Files[i].Signed = file.Kind == api.StickSnap && len(c.assertionsOf(file)) > 0
	}
	order.Sort(c.Files, func(a, b api.StickFile) int { return cmp.Compare(a.Path, b.Path) })
	return c
}

func readFolder(folder string, limit int) ([]fs.DirEntry, error) {
	if limit <= 0 {
		return nil, nil
	}
	open, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	defer open.Close()
	entries, err := open.ReadDir(limit)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return entries, err
}

// visit gives the folders to go on in. It follows no link, and opens nothing but plain files.
func (c *contents) visit(folder string, entries []fs.DirEntry) (below []string) {
	for _, entry := range entries {
		name, full := entry.Name(), path.Join(folder, entry.Name())
		switch {
		// Macs leave a ._NAME beside each file, and Windows keeps deleted ones in $RECYCLE.BIN.
		case name[0] == '.' || name[0] == '$' || name == "node_modules" || !utf8.ValidString(name) || len(c.Files) >= maxFiles:
		case entry.IsDir() && c.holdsBackups(full):
			if found := (api.StickFile{Path: folder, Kind: api.StickBackups}); !slices.Contains(c.Files, found) {
				c.Files = append(c.Files, found)
			}
		case entry.IsDir():
			below = append(below, full)
		case entry.Type().IsRegular():
			c.examine(full)
		}
	}
	return below
}

func (c *contents) holdsBackups(folder string) bool {
	if !strings.HasPrefix(path.Base(folder), "webdm-") {
		return false
	}
	stat, err := os.Lstat(filepath.Join(c.Folder, folder, "backups"))
	return err == nil && stat.IsDir()
}

// examine lets the name choose which files to open, and their content say what they are: phones and browsers add endings.
func (c *contents) examine(name string) {
	lower := strings.ToLower(path.Base(name))
	has := func(part string) bool { return strings.Contains(lower, part) }
	if !slices.ContainsFunc([]string{".snap", ".comp", ".assert", ".tgz", ".gz", ".tar", "backup", "webdm"}, has) {
		return
	}
	file, size, err := c.open(name)
	if err != nil {
		return
	}
	defer file.Close()
	content := bufio.NewReader(file)
	head, _ := content.Peek(4)
	found := api.StickFile{Path: name, Size: size}
	switch isImage := string(head) == "hsqs"; {
	case isImage && has(".comp") && has("+"):
		c.components = append(c.components, name)
	case isImage || strings.HasSuffix(lower, ".snap"):
		c.Files = append(c.Files, c.describeSnap(found))
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		if found = describeArchive(found, content); found.Kind != "" {
			c.Files = append(c.Files, found)
		}
	case has(".assert") && size <= maxAssertion:
		saved, _ := io.ReadAll(content)
		c.signs[name] = namesIn(saved)
	}
}

func (c *contents) describeSnap(found api.StickFile) api.StickFile {
	snap, err := snapops.ReadSnapFile(filepath.Join(c.Folder, found.Path))
	found.Kind, found.Name, found.Version, c.needs[found.Path] = api.StickSnap, snap.Name, snap.Version, snap.Needs
	if err != nil {
		found.Problem = err.Error()
	} else if built := snap.Architectures; len(built) > 0 && !slices.Contains(built, "all") && !slices.Contains(built, snapops.Architecture()) {
		found.Problem = "it is built for " + strings.Join(built, " and ") + ", and this device is " + snapops.Architecture()
	}
	return found
}

func namesIn(assertions []byte) (names []string) {
	text, _ := usertext.Decode(assertions) // The catalogue says what is wrong with one that cannot be read.
	for line := range strings.Lines(string(text)) {
		if name, found := strings.CutPrefix(line, "snap-name: "); found {
			names = append(names, strings.TrimSpace(name))
		}
	}
	return names
}

func stem(name string) string {
	name = strings.ToLower(name)
	for _, ending := range []string{".snap", ".assert"} {
		if i := strings.LastIndex(name, ending); i > strings.LastIndex(name, "/") {
			name = name[:i]
		}
	}
	return name
}

// assertionsOf gives the file that "snap download" put beside a snap, or else those that name it and belong to no other.
func (c *contents) assertionsOf(snap api.StickFile) (paths []string) {
	for name, signed := range c.signs {
		if stem(name) == stem(snap.Path) {
			return []string{name}
		}
		paired := slices.ContainsFunc(c.Files, func(other api.StickFile) bool { return stem(other.Path) == stem(name) && len(signed) < 2 })
		if slices.Contains(signed, snap.Name) && !paired {
			paths = append(paths, name)
		}
	}
	slices.Sort(paths)
	return paths
}
