package underlay

import (
	"bytes"
	"iter"
	"slices"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/underlay/rdf"
	"webdm/agent/internal/unixfs"
	"webdm/internal/usertext"
)

// aboveRoot is the ID of an imaginary package whose one member, with no name, is the root.
const aboveRoot = 0

// tree is the records, within one transaction.
type tree struct {
	tx        *bolt.Tx
	base, now string
	changed   bool
	// doubtful is the blobs that may be garbage once the transaction has ended.
	doubtful map[unixfs.CID]string
}

func (t *tree) bucket(name string) *bolt.Bucket { return t.tx.Bucket([]byte(name)) }

// get returns nil if the package has no such member.
func (t *tree) get(packageID int64, name string) (*entry, error) {
	key := memberKey(packageID, name)
	if record := t.bucket(membersBucket).Get(key); record != nil {
		return decodeEntry(key, record)
	}
	return nil, nil
}

func (t *tree) save(packageID int64, e *entry) error {
	t.changed = true
	return t.bucket(membersBucket).Put(memberKey(packageID, e.name), e.encode())
}

// scan yields, in order, the entries from the key start on whose keys have that prefix.
func (t *tree) scan(prefix, start []byte) iter.Seq2[*entry, error] {
	return func(yield func(*entry, error) bool) {
		cursor := t.bucket(membersBucket).Cursor()
		key, record := cursor.Seek(start)
		for key != nil && bytes.HasPrefix(key, prefix) && yield(decodeEntry(key, record)) {
			key, record = cursor.Next()
		}
	}
}

func (t *tree) members(of *entry) (members []*entry, err error) {
	first := memberKey(of.id, "")
	for member, err := range t.scan(first, first) {
		if err != nil {
			return nil, err
		}
		members = append(members, member)
	}
	return members, nil
}

// place is a path, and what stands along it.
type place struct {
	path path
	// ancestors is the packages from the root down, as far as they exist.
	ancestors []*entry
	// current is nil where there is nothing.
	current *entry
}

func (p place) hasParent() bool { return len(p.ancestors) == len(p.path) }

// slot is where the place's entry is kept. It must have a parent.
func (p place) slot() (packageID int64, name string) {
	if len(p.path) == 0 {
		return aboveRoot, ""
	}
	return p.ancestors[len(p.path)-1].id, p.path[len(p.path)-1]
}

// lookUp is get, but also finds a name whose accents are composed otherwise. The exact spelling comes first,
// since a package from an earlier release may hold both.
func (t *tree) lookUp(packageID int64, name string) (*entry, error) {
	if exact, err := t.get(packageID, name); exact != nil || err != nil || usertext.HasOneSpelling(name) {
		return exact, err
	}
	wanted, first := usertext.Composed(name), memberKey(packageID, "")
	cursor := t.bucket(membersBucket).Cursor()
	for key, record := cursor.Seek(first); bytes.HasPrefix(key, first); key, record = cursor.Next() {
		if usertext.Composed(string(key[idBytes:])) == wanted {
			return decodeEntry(key, record)
		}
	}
	return nil, nil
}

// locate gives the place's path as it is stored, which is how the RDF has to spell it.
func (t *tree) locate(at path) (place, error) {
	found := place{path: slices.Clone(at)}
	next, err := t.get(aboveRoot, "")
	for i, name := range at {
		if next == nil || next.kind != kindPackage {
			return found, err
		}
		found.ancestors = append(found.ancestors, next)
		if next, err = t.lookUp(next.id, name); next != nil {
			found.path[i] = next.name
		}
	}
	found.current = next
	return found, err
}

// find gives a 404 where there is nothing.
func (t *tree) find(at path) (*entry, error) {
	found, err := t.locate(at)
	if err == nil && found.current == nil {
		return nil, notFound(at)
	}
	return found.current, err
}

// content is the record of bytes that one or more members share.
type content struct {
	Blob     string `json:"blob"`
	Size     int64  `json:"size"`
	TreeSize int64  `json:"tree_size"`
	// Canonical is set once the bytes are known to be canonical N-Quads.
	Canonical  bool  `json:"canonical,omitempty"`
	References int64 `json:"references"`
}

func (t *tree) content(cid unixfs.CID) (content, bool, error) {
	return storage.GetJSON[content](t.bucket(contentBucket), string(cid))
}

// admit records an upload's content, to which nothing refers yet.
func (t *tree) admit(arrived *upload, canonical bool) error {
	held, _, err := t.content(arrived.root.CID)
	if err != nil {
		return err
	}
	held.Blob, held.Size, held.TreeSize, held.Canonical = arrived.Hash, arrived.Size, arrived.root.TreeSize, held.Canonical || canonical
	return storage.PutJSON(t.bucket(contentBucket), string(arrived.root.CID), held)
}

// refer changes the count of members with that content. Add references before taking any away.
func (t *tree) refer(cid unixfs.CID, change int64) error {
	held, found, err := t.content(cid)
	if err != nil || !found {
		return err
	}
	if held.References += change; held.References > 0 {
		return storage.PutJSON(t.bucket(contentBucket), string(cid), held)
	}
	t.doubtful[cid] = held.Blob
	return t.bucket(contentBucket).Delete([]byte(cid))
}

// remove deletes a member, and all that is within it.
func (t *tree) remove(packageID int64, e *entry) error {
	t.changed = true
	if err := t.bucket(membersBucket).Delete(memberKey(packageID, e.name)); err != nil {
		return err
	}
	if e.kind != kindPackage {
		return t.refer(e.cid, -1)
	}
	members, err := t.members(e)
	for i := 0; err == nil && i < len(members); i++ {
		err = t.remove(e.id, members[i])
	}
	if err != nil {
		return err
	}
	return t.setAbout(e, about{})
}

// about is what a package says of itself beyond its members.
type about struct {
	Descriptions []rdf.Term `json:"descriptions,omitempty"`
	Subjects     []rdf.Term `json:"subjects,omitempty"`
}

func (t *tree) about(of *entry) (about, error) {
	found, _, err := storage.GetJSON[about](t.bucket(aboutBucket), string(memberKey(of.id, "")))
	return found, err
}

func (t *tree) setAbout(of *entry, a about) error {
	if len(a.Descriptions)+len(a.Subjects) == 0 {
		return t.bucket(aboutBucket).Delete(memberKey(of.id, ""))
	}
	return storage.PutJSON(t.bucket(aboutBucket), string(memberKey(of.id, "")), a)
}
