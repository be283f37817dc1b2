package catalog

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// suffixLength is how much of its digest goes into the name of a file whose own is taken.
const suffixLength = 8

// place gives each staged file a path in dir where it harms no other. For one
// that need not be stored, twins has the file with the same bytes.
func (u *Upload) place(dir string) (twins map[*file]*file, err error) {
	// A snap and its .assert file are known by their common stem, so they are renamed alike.
	groups := map[string][]*file{}
	for _, staged := range u.staged {
		staged.path = filepath.Join(dir, staged.name)
		groups[staged.stem()] = append(groups[staged.stem()], staged.file)
	}
	signatures := indexAssertions(u.catalog.files)
	twins = map[*file]*file{}
	for _, group := range groups {
		lead := group[max(0, slices.IndexFunc(group, func(f *file) bool { return !f.isAssertions }))]
		for attempt, fits := 0, false; !fits; attempt++ {
			fits = true
			for _, f := range group {
				if twins[f] != nil && !f.isAssertions {
					continue
				}
				f.name = withSuffix(f.label, suffix(lead.digest, attempt))
				f.path = filepath.Join(dir, f.name)
				twin, free, err := u.catalog.room(f, signatures)
				if err != nil {
					return nil, fmt.Errorf("cannot take %q: %w", f.label, err)
				}
				twins[f] = twin
				fits = fits && free && (attempt == 0 || !u.names(f))
			}
		}
	}
	return twins, nil
}

func suffix(digest string, attempt int) string {
	switch attempt {
	case 0:
		return ""
	case 1:
		return "~" + digest[:suffixLength]
	}
	return fmt.Sprintf("~%s-%d", digest[:suffixLength], attempt)
}

// names reports whether another file of the upload came under the name that f has now.
func (u *Upload) names(f *file) bool {
	return slices.ContainsFunc(u.staged, func(other stagedFile) bool { return other.file != f && strings.EqualFold(other.label, f.name) })
}

// room reports whether a staged file may have its name. An untrusted one replaces
// nothing, and a trusted one nothing that is signed or that signs.
func (c *Catalog) room(staged *file, signatures assertionIndex) (twin *file, free bool, err error) {
	free = true
	for _, old := range c.files {
		// Some file systems ignore case.
		if !strings.EqualFold(old.name, staged.name) {
			continue
		}
		if old.stamp.size == staged.stamp.size {
			if err := old.hash(c.ctx); err != nil {
				return nil, false, err
			}
		}
		switch same := old.digest == staged.digest; {
		case same && !staged.trusted && old.name == staged.name:
			twin = old
		case same:
		case staged.trusted:
			free = free && !c.isSignedOrSigns(old, signatures)
		case staged.isAssertions && old.isAssertions || old.err == nil && old.holds() == staged.holds():
			free = false
		default:
			return nil, false, fmt.Errorf("%w by a different file: rename yours, or delete that one first", ErrConflict)
		}
	}
	return twin, free || twin != nil, nil
}

// holds names the snap or the component in a file.
func (f *file) holds() string {
	if f.component != nil {
		return f.component.Snap + "+" + f.component.Name
	}
	return f.info.Name
}

func (c *Catalog) isSignedOrSigns(f *file, signatures assertionIndex) bool {
	if !f.isAssertions {
		return signatures.bySubject[f.subject()] != nil
	}
	// Assertions that are cut short or sign nothing here are there to be replaced.
	return slices.ContainsFunc(c.files, func(other *file) bool {
		return slices.Contains(signatures.chain(append(signatures.pairsOf(other), other.subject())...), f)
	})
}
