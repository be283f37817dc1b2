package underlay

import (
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/unixfs"
	"webdm/internal/order"
)

const maxMembers = 20_000

// newPackage has no members and no version yet.
func (t *tree) newPackage() (*entry, error) {
	id, err := t.bucket(membersBucket).NextSequence()
	return &entry{kind: kindPackage, created: t.now, contents: &contents{id: int64(id)}}, err
}

// revise makes a new version of a package from its members as they now are. The caller saves it.
func (t *tree) revise(at path, e *entry) error {
	d, err := t.describe(at, e)
	if err != nil {
		return err
	}
	if len(d.members) > maxMembers {
		return route.Conflict("%q would have more than the limit of %d members: use packages within it", at, maxMembers)
	}
	if e.directory, err = directory(d.members); err != nil {
		return err
	}
	e.previous, e.modified = e.cid, t.now
	file := unixfs.NewFile()
	if err := d.write(file); err != nil {
		return err
	}
	root := file.Finish()
	e.cid, e.size, e.treeSize = root.CID, file.Size(), root.TreeSize
	return nil
}

// directory is the package as IPFS would hold it, with a dataset as NAME.nq.
func directory(members []*entry) (unixfs.Link, error) {
	links := make([]unixfs.Link, 0, len(members))
	for _, member := range members {
		link := unixfs.Link{Name: member.name, CID: member.cid, TreeSize: member.treeSize}
		if member.kind == kindPackage {
			links = append(links, unixfs.Link{Name: member.name, CID: member.directory.CID, TreeSize: member.directory.TreeSize})
		}
		if member.kind != kindFile {
			link.Name += ".nq"
		}
		links = append(links, link)
	}
	order.Sort(links, func(a, b unixfs.Link) int { return strings.Compare(a.Name, b.Name) })
	for i := 1; i < len(links); i++ {
		if name := links[i].Name; name == links[i-1].Name {
			return unixfs.Link{}, route.Conflict("%q and %q cannot share a package, since the first is kept under the second's name: rename one",
				strings.TrimSuffix(name, ".nq"), name)
		}
	}
	return unixfs.Directory(links), nil
}

// reviseAncestors makes a new version of each package above a place that has changed.
func (t *tree) reviseAncestors(below place) error {
	for depth, ancestor := range slices.Backward(below.ancestors) {
		parentID, _ := place{path: below.path[:depth], ancestors: below.ancestors}.slot()
		if err := t.revise(below.path[:depth], ancestor); err != nil {
			return err
		}
		if err := t.save(parentID, ancestor); err != nil {
			return err
		}
	}
	return nil
}

// replace puts next at a place, or nothing if it is nil, and revises the ancestors.
// The caller has counted next's reference to its content.
func (t *tree) replace(at place, next *entry) error {
	parentID, name := at.slot()
	if old := at.current; old != nil && (next == nil || old.kind != kindPackage || old.contents != next.contents) {
		if err := t.remove(parentID, old); err != nil {
			return err
		}
	}
	if next != nil {
		next.name = name
		if err := t.save(parentID, next); err != nil {
			return err
		}
	}
	return t.reviseAncestors(at)
}

func sameContent(a, b *entry) bool {
	return a != nil && a.kind == b.kind && a.cid == b.cid && a.format == b.format
}

func errNamedLikeCID(name string) error {
	return route.BadRequest("the name %q looks like a CID, and only POST gives such names: choose another", name)
}

// storeUpload makes an upload the member at a place, unless it is that already.
func (t *tree) storeUpload(at place, arrived *upload, as representation) (*entry, error) {
	next := &entry{
		kind: as.kind, cid: arrived.root.CID, size: arrived.Size, treeSize: arrived.root.TreeSize,
		created: t.now, modified: t.now,
	}
	if as.kind == kindFile {
		next.format = as.format
	}
	if sameContent(at.current, next) {
		return at.current, nil
	}
	if old := at.current; old != nil {
		if !old.isNamed() && (old.cid != next.cid || old.kind != next.kind) {
			return nil, route.BadRequest("%q is the %s with that CID, and can be nothing else: give this a name", at.path, old.kind)
		}
		next.created = old.created
	}
	if err := t.admit(arrived, as.kind == kindAssertion); err != nil {
		return nil, err
	}
	if err := t.refer(next.cid, 1); err != nil {
		return nil, err
	}
	return next, t.replace(at, next)
}

// rebase makes a new version of every package, and the root if there is none.
func (t *tree) rebase() error {
	root, err := t.get(aboveRoot, "")
	if err == nil && root == nil {
		root, err = t.newPackage()
	}
	if err != nil {
		return err
	}
	return t.reviseAll(aboveRoot, nil, root)
}

func (t *tree) reviseAll(parentID int64, at path, e *entry) error {
	members, err := t.members(e)
	for _, member := range members {
		if err == nil && member.kind == kindPackage {
			err = t.reviseAll(e.id, at.child(member.name), member)
		}
	}
	if err == nil {
		err = t.revise(at, e)
	}
	if err != nil {
		return err
	}
	return t.save(parentID, e)
}
