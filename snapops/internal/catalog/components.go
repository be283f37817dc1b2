package catalog

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// togetherTime is how far apart files may arrive and count as one delivery.
const togetherTime = time.Minute

// A family is the usable files of one snap's name.
type family struct {
	signatures        assertionIndex
	snaps, components []*file
}

// pairsOf gives the subjects of the assertions that pair a snap file with components.
func (index assertionIndex) pairsOf(snap *file) (subjects []string) {
	for _, name := range snap.info.Components {
		for _, pair := range index.pairs(index.signs[snap.subject()], name) {
			subjects = append(subjects, pairSubject(pair))
		}
	}
	return subjects
}

// pairs gives what is signed for one component of a snap's revision, oldest first.
func (index assertionIndex) pairs(snap signed, name string) (all []signed) {
	snap.component, snap.componentRevision = name, 0
	for _, revision := range slices.Sorted(slices.Values(index.paired[snap])) {
		snap.componentRevision = revision
		all = append(all, snap)
	}
	return all
}

// signedComponent gives the newest file that is signed for a snap's revision,
// and the subject of the pairing. With a pairing but no file, it gives only that.
func (kin family) signedComponent(snap signed, name string) (part *file, subject string) {
	for _, pair := range slices.Backward(kin.signatures.pairs(snap, name)) {
		subject = pairSubject(pair)
		pair.snapRevision = 0
		for _, f := range kin.components {
			if f.component.Name == name && kin.signatures.signs[f.subject()] == pair {
				return f, subject
			}
		}
	}
	return nil, subject
}

// fittingComponent picks among the trusted files, for a snap that no assertion
// pairs with any: by version, then by whether it came for this file of the snap,
// and then the latest.
func (kin family) fittingComponent(snap *file, name string) *file {
	candidates := slices.DeleteFunc(slices.Clone(kin.components), func(f *file) bool { return !f.trusted || f.component.Name != name })
	if len(candidates) <= 1 {
		return cmp.Or(candidates...)
	}
	fit := func(f *file) (points int) {
		stem := strings.TrimSuffix(f.name, filepath.Ext(f.name))
		if f.component.Version == snap.info.Version || f.component.Version == "" && slices.Contains(strings.Split(stem, "_"), snap.info.Version) {
			points += 2
		}
		if kin.cameFor(f) == snap {
			points++
		}
		return points
	}
	return slices.MaxFunc(candidates, func(a, b *file) int { return cmp.Or(fit(a)-fit(b), cmp.Compare(a.arrived, b.arrived)) })
}

// cameFor gives the snap file that arrived with a component, or else last before it.
func (kin family) cameFor(part *file) *file {
	distance := func(snap *file) time.Duration { return time.Duration(part.arrived - snap.arrived).Abs() }
	var nearest *file
	for _, snap := range kin.snaps {
		if snap.arrived <= part.arrived+int64(togetherTime) && (nearest == nil || distance(snap) < distance(nearest)) {
			nearest = snap
		}
	}
	return nearest
}

// whyUnused explains a component that no snap file takes.
func (kin family) whyUnused(part *file) error {
	snap, name := part.component.Snap, part.component.Name
	declaring := slices.DeleteFunc(slices.Clone(kin.snaps), func(f *file) bool { return !slices.Contains(f.info.Components, name) })
	isUnsigned := func(f *file) bool { return kin.signatures.bySubject[f.subject()] == nil }
	switch {
	case len(kin.snaps) == 0:
		return fmt.Errorf("%w: it is a component of the snap %s, which is not in the catalogue; add that, or delete this", ErrInvalid, snap)
	case len(declaring) == 0:
		return fmt.Errorf("%w: no file of %s in the catalogue has a component %s; add one that has, or delete this", ErrInvalid, snap, name)
	case part.trusted && slices.ContainsFunc(declaring, isUnsigned):
		return fmt.Errorf("%w: another file of the component %s fits %s better; delete one of them", ErrInvalid, name, snap)
	}
	return fmt.Errorf("%w: no revision of %s in the catalogue is signed to use it; get the snap and its components together, or delete this", ErrInvalid, snap)
}
