package underlay

import (
	"maps"
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/unixfs"
	"webdm/internal/usertext"
)

// maxCopied bounds the resources that one PUT copies, since a package can list itself.
const maxCopied = 20_000

// relinker gives a package the members that a manifest lists.
type relinker struct {
	*tree
	at path
	// stored is the members from before, by name, and sharers the same by content.
	stored  map[string]*entry
	sharers map[unixfs.CID][]*entry
	// packages is every package of the tree, once one is looked for.
	packages map[unixfs.CID]*entry
	copied   int
}

// storeManifest makes the package at a place, or a new version of it, unless nothing would change.
func (t *tree) storeManifest(at place, m *manifest) (next *entry, err error) {
	if next = at.current; next == nil || next.kind != kindPackage {
		if next, err = t.newPackage(); err != nil {
			return nil, err
		}
		if t.changed = true; at.current != nil {
			next.created = at.current.created
		}
	}
	before, err := t.describe(at.path, next)
	if err != nil {
		return nil, err
	}
	r := &relinker{tree: t, at: at.path, stored: map[string]*entry{}, sharers: map[unixfs.CID][]*entry{}}
	for _, member := range before.members {
		r.stored[member.name], r.sharers[member.cid] = member, append(r.sharers[member.cid], member)
	}
	if err := r.relink(next.id, m.members); err != nil {
		return nil, err
	}
	if !t.changed && slices.Equal(before.Descriptions, m.Descriptions) && slices.Equal(before.Subjects, m.Subjects) {
		return next, nil
	}
	if err := t.setAbout(next, m.about); err != nil {
		return nil, err
	}
	if err := t.revise(at.path, next); err != nil {
		return nil, err
	}
	return next, t.replace(at, next)
}

// relink takes hold of all the new content before it lets go of any, so that members can swap names.
func (r *relinker) relink(packageID int64, members []listed) error {
	wanted, spellings := map[string]*entry{}, map[string]string{}
	for _, member := range members {
		for _, name := range r.namesOf(member) {
			if err := r.at.child(name).check(); err != nil {
				return err
			}
			twin, hasTwin := spellings[usertext.Composed(name)]
			if wanted[name] != nil || hasTwin && (r.stored[name] == nil || r.stored[twin] == nil) {
				return route.BadRequest("two members are named %q: rename one", name)
			}
			if !usertext.HasOneSpelling(name) {
				spellings[usertext.Composed(name)] = name
			}
			next, err := r.link(name, member)
			if err != nil {
				return err
			}
			wanted[name] = next
		}
	}
	for name, old := range r.stored {
		if wanted[name] == old {
			delete(wanted, name)
		} else if err := r.remove(packageID, old); err != nil {
			return err
		}
	}
	// Keys that come in order leave no need for room between them.
	r.bucket(membersBucket).FillPercent = 0.9
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		if err := r.save(packageID, wanted[name]); err != nil {
			return err
		}
	}
	return nil
}

// namesOf keeps a posted member whose content also has a name, since the RDF cannot show it.
func (r *relinker) namesOf(member listed) []string {
	unnamed := r.stored[string(member.cid)]
	hidden := unnamed != nil && unnamed.kind == member.kind &&
		slices.ContainsFunc(r.sharers[member.cid], func(e *entry) bool { return e.isNamed() && e.kind == member.kind })
	if hidden || len(member.names) == 0 {
		return append(member.names, string(member.cid))
	}
	return member.names
}

// link returns the stored entry if that will do, and else a new one that holds its content.
func (r *relinker) link(name string, member listed) (*entry, error) {
	old := r.stored[name]
	if old != nil && old.kind == member.kind && old.cid == member.cid &&
		(old.kind != kindFile || len(member.formats) == 0 || slices.Contains(member.formats, old.format)) {
		return old, nil
	}
	next := &entry{name: name, kind: member.kind, cid: member.cid, created: r.now, modified: r.now}
	if member.kind == kindPackage {
		source, err := r.findPackage(next)
		if err != nil {
			return nil, err
		}
		return r.copyPackage(r.at.child(name), source)
	}
	held, found, err := r.content(member.cid)
	if err != nil {
		return nil, err
	}
	if !found || member.kind == kindAssertion && !held.Canonical {
		return nil, errNotHeld(next)
	}
	if next.size, next.treeSize = held.Size, held.TreeSize; old != nil {
		next.created = old.created
	}
	if member.kind == kindFile {
		if next.format = r.formatOf(member); next.format == "" {
			return nil, route.BadRequest("cannot tell the media type of %q: give %s exactly one dc:format", name, next.contentURI())
		}
	}
	return next, r.refer(member.cid, 1)
}

func (r *relinker) formatOf(member listed) string {
	formats := member.formats
	if len(formats) == 0 {
		for _, sharer := range r.sharers[member.cid] {
			if sharer.kind == kindFile && !slices.Contains(formats, sharer.format) {
				formats = append(formats, sharer.format)
			}
		}
	}
	if len(formats) != 1 {
		return ""
	}
	return formats[0]
}

func errNotHeld(member *entry) error {
	return route.Conflict("this device holds no %s %s, and fetches nothing: upload it first, or GET the package again if it has changed",
		member.kind, member.contentURI())
}

func (r *relinker) findPackage(wanted *entry) (*entry, error) {
	if r.packages == nil {
		r.packages = map[unixfs.CID]*entry{}
		for e, err := range r.scan(nil, nil) {
			if err != nil {
				return nil, err
			}
			if e.kind == kindPackage {
				r.packages[e.cid] = e
			}
		}
	}
	if found := r.packages[wanted.cid]; found != nil {
		return found, nil
	}
	return nil, errNotHeld(wanted)
}

// copyPackage makes a revision of source for another path, which its RDF has to name. The caller saves it.
func (r *relinker) copyPackage(to path, source *entry) (*entry, error) {
	original, err := r.describe(to, source)
	if err != nil {
		return nil, err
	}
	if r.copied += 1 + len(original.members); r.copied > maxCopied {
		return nil, route.Conflict("this would copy more than the limit of %d resources: link fewer packages at a time", maxCopied)
	}
	next, err := r.newPackage()
	if err != nil {
		return nil, err
	}
	next.name, next.created, next.cid = to[len(to)-1], source.created, source.cid
	for _, member := range original.members {
		if err := r.copyMember(next.id, to.child(member.name), member); err != nil {
			return nil, err
		}
	}
	if err := r.setAbout(next, original.about); err != nil {
		return nil, err
	}
	return next, r.revise(to, next)
}

func (r *relinker) copyMember(packageID int64, to path, member *entry) (err error) {
	switch err = to.check(); {
	case err != nil:
	case member.kind == kindPackage:
		member, err = r.copyPackage(to, member)
	default:
		// Its date must not lie before that of what the path held.
		member.modified = r.now
		err = r.refer(member.cid, 1)
	}
	if err != nil {
		return err
	}
	return r.save(packageID, member)
}
