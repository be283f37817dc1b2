package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"webdm/internal/order"
	"webdm/snapops/internal/snapfile"
)

type view struct {
	entries  []Entry
	problems []Problem
}

// survey sorts the files into what can be installed and what cannot.
func (c *Catalog) survey() *view {
	v, signatures := &view{}, indexAssertions(c.files)
	refuse := func(f *file, err error) {
		v.problems = append(v.problems, Problem{File: f.label, Size: f.stamp.size, Err: err})
	}
	snaps, components := map[string][]*file{}, map[string][]*file{}
	for _, f := range c.files {
		switch err := signatures.judge(f); {
		case err != nil:
			refuse(f, err)
		case f.component != nil:
			components[f.component.Snap] = append(components[f.component.Snap], f)
		case f.isSnap():
			snaps[f.info.Name] = append(snaps[f.info.Name], f)
		}
	}
	attached := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(snaps)) {
		var entries []Entry
		for _, f := range snaps[name] {
			entry := c.describe(f, family{signatures, snaps[name], components[name]})
			for _, component := range entry.Components {
				attached[component.Path] = true
			}
			entries = append(entries, entry)
		}
		v.entries = append(v.entries, newestFirst(entries)...)
	}
	for name, files := range components {
		for _, f := range files {
			if !attached[f.path] {
				refuse(f, family{signatures, snaps[name], files}.whyUnused(f))
			}
		}
	}
	return v
}

// judge says why a file may not be used, if so.
func (index assertionIndex) judge(f *file) error {
	switch partner := index.byStem[f.stem()]; {
	case f.err != nil || f.isAssertions:
		return f.err
	case index.bySubject[f.subject()] != nil:
		return nil
	case partner != nil:
		return fmt.Errorf("%w: %s does not sign these bytes; get both files again, or delete it", ErrInvalid, partner.label)
	case !f.trusted:
		return fmt.Errorf("%w: upload its .assert file with it, or have an admin upload it as unsigned", ErrUnsigned)
	}
	return nil
}

func (c *Catalog) describe(f *file, kin family) Entry {
	signs, isSigned := kin.signatures.signs[f.subject()]
	entry := Entry{
		File: f.label, Path: f.path, Info: f.info, Size: f.stamp.size, IconHash: f.iconHash, Trusted: f.trusted, Unsigned: !isSigned,
		Digest: f.digest, Revision: signs.snapRevision, SnapID: signs.snapID, Arrived: time.Unix(0, f.arrived).UTC(),
	}
	subjects := []string{f.subject()}
	for _, name := range f.info.Components {
		var part *file
		if isSigned {
			var pair string
			if part, pair = kin.signedComponent(signs, name); part != nil {
				subjects = append(subjects, part.subject(), pair)
			} else if pair != "" {
				entry.MissingComponents = append(entry.MissingComponents, name)
			}
		} else {
			part = kin.fittingComponent(f, name)
		}
		if part != nil {
			entry.Components = append(entry.Components, Component{Name: name, File: part.label, Path: part.path, Size: part.stamp.size})
		}
	}
	for _, assertions := range kin.signatures.chain(subjects...) {
		entry.Assertions = append(entry.Assertions, assertions.usablePath(c.dir))
	}
	return entry
}

// Compare is positive if a is the newer of two files of one snap, and negative if
// b is. Signed files go by revision, and unsigned ones by version and then by
// arrival. Between a signed and an unsigned file it is a guess from their
// versions, and no basis for an update.
func Compare(a, b Entry) int {
	releases := snapfile.CompareReleases(a.Info.Version, b.Info.Version)
	switch {
	case a.Unsigned != b.Unsigned:
		return releases
	case !a.Unsigned && a.Revision != b.Revision:
		return cmp.Compare(a.Revision, b.Revision)
	}
	return cmp.Or(releases, a.Arrived.Compare(b.Arrived))
}

// newestFirst sorts signed and unsigned files apart, since Compare is no order
// across them, and merges the two. Of equal versions the signed file comes first.
func newestFirst(entries []Entry) (merged []Entry) {
	unsigned := slices.DeleteFunc(slices.Clone(entries), func(entry Entry) bool { return !entry.Unsigned })
	signed := slices.DeleteFunc(entries, func(entry Entry) bool { return entry.Unsigned })
	for _, run := range [][]Entry{signed, unsigned} {
		order.Sort(run, func(a, b Entry) int { return Compare(b, a) })
	}
	for len(signed) > 0 && len(unsigned) > 0 {
		if Compare(signed[0], unsigned[0]) >= 0 {
			merged, signed = append(merged, signed[0]), signed[1:]
		} else {
			merged, unsigned = append(merged, unsigned[0]), unsigned[1:]
		}
	}
	return slices.Concat(merged, signed, unsigned)
}
