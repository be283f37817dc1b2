// Package folders says which files of a folder may be published. Every command that uploads a folder goes through it,
// so that none makes a private file public by accident. It only lists folders, and prints nothing.
package folders

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"webdm/internal/hiddenfile"
)

// The name and the help of the flag that sets Rule.Hidden.
const (
	HiddenFlag  = "hidden"
	HiddenUsage = "include a folder's hidden files, such as .env and .git, which anyone can then read"
)

const (
	isHidden   = "is hidden (--" + HiddenFlag + " includes it)"
	isSpecial  = "is a link or a special file"
	hasOddName = "has a name that is not UTF-8, or that holds a control character"
)

// Skipped is a file or a whole folder that was left out. Reason continues the words "Skipped PATH, which".
type Skipped struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

// String is a sentence for the user.
func (s Skipped) String() string {
	shown := s.Path
	if isOdd(shown) {
		shown = strconv.Quote(shown)
	}
	return fmt.Sprintf("Skipped %s, which %s.", shown, s.Reason)
}

// Rule chooses among a folder's entries. The folder that the user named is never skipped, whatever its name.
type Rule struct {
	// Hidden includes hidden files and folders.
	Hidden bool
	// Skip is told of each entry that is left out.
	Skip func(Skipped)
}

// Read lists the plain files and the folders that may be published of one folder, sorted by name.
func (r Rule) Read(folder string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	kept := entries[:0]
	for _, entry := range entries {
		if reason := r.objection(entry); reason != "" {
			r.Skip(Skipped{filepath.Join(folder, entry.Name()), reason})
		} else {
			kept = append(kept, entry)
		}
	}
	return kept, nil
}

// Files lists the plain files that may be published of a folder and all beneath it, as paths within it, with slashes.
func (r Rule) Files(folder string) (files []string, err error) {
	entries, err := r.Read(folder)
	for _, entry := range entries {
		if !entry.IsDir() {
			files = append(files, entry.Name())
			continue
		}
		within, err := r.Files(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		for _, file := range within {
			files = append(files, path.Join(entry.Name(), file))
		}
	}
	return files, err
}

func (r Rule) objection(entry fs.DirEntry) string {
	switch {
	case isOdd(entry.Name()):
		return hasOddName
	case !r.Hidden && hiddenfile.Is(entry.Name()):
		return isHidden
	case !entry.IsDir() && !entry.Type().IsRegular(): // A link could publish what lies outside the folder.
		return isSpecial
	}
	return ""
}

func isOdd(name string) bool {
	return !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl)
}
