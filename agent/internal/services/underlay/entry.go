package underlay

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/unixfs"
)

const (
	kindFile      = api.ResourceFile
	kindAssertion = api.ResourceAssertion
	kindPackage   = api.ResourcePackage
)

// entry is the record of one resource. Packages' RDF is derived from these.
type entry struct {
	// name is the CID for a member that was posted.
	name string
	kind api.ResourceKind
	cid  unixfs.CID
	// size is the bytes of the content, and treeSize those of its IPFS blocks.
	size, treeSize int64
	// created and modified are in RFC 3339, as the RDF has them.
	created, modified string
	// format is a file's media type.
	format string
	// contents is set for a package.
	*contents
}

// contents is what only a package has.
type contents struct {
	// id begins the keys of its members.
	id        int64
	directory unixfs.Link
	previous  unixfs.CID
}

func (e *entry) isNamed() bool { return e.name != string(e.cid) }

func (e *entry) modifiedTime() time.Time { return parseTime(e.modified) }

func parseTime(text string) time.Time {
	parsed, _ := time.Parse(time.RFC3339, text)
	return parsed
}

func (e *entry) resource() api.Resource {
	return api.Resource{
		Name: e.name, Kind: e.kind, CID: string(e.cid), Size: e.size, ContentType: e.format,
		Created: parseTime(e.created), Modified: e.modifiedTime(),
	}
}

const idBytes = 8

func memberKey(packageID int64, name string) []byte {
	return append(binary.BigEndian.AppendUint64(nil, uint64(packageID)), name...)
}

// encode separates fields by line feeds. Each write reads a whole package, for which JSON would be too slow.
func (e *entry) encode() []byte {
	record := fmt.Appendf(nil, "%s\n%s\n%d\n%d\n%s\n%s\n%s", e.kind, e.cid, e.size, e.treeSize, e.created, e.modified, e.format)
	if e.contents != nil {
		record = fmt.Appendf(record, "\n%d\n%s\n%d\n%s", e.id, e.directory.CID, e.directory.TreeSize, e.previous)
	}
	return record
}

var errDamaged = errors.New("a stored record is damaged")

func decodeEntry(key, record []byte) (*entry, error) {
	rest := string(record)
	var err error
	text := func() (field string) {
		field, rest, _ = strings.Cut(rest, "\n")
		return field
	}
	number := func() int64 {
		value, bad := strconv.ParseInt(text(), 10, 64)
		err = cmp.Or(err, bad)
		return value
	}
	e := &entry{name: string(key[min(len(key), idBytes):]), kind: api.ResourceKind(text()), cid: unixfs.CID(text())}
	e.size, e.treeSize, e.created, e.modified, e.format = number(), number(), text(), text(), text()
	if e.kind == kindPackage {
		e.contents = &contents{id: number(), directory: unixfs.Link{CID: unixfs.CID(text()), TreeSize: number()}, previous: unixfs.CID(text())}
	}
	sound := e.kind == kindFile || e.kind == kindAssertion || e.kind == kindPackage && e.directory.CID != ""
	if err != nil || !sound || e.cid == "" {
		return nil, errDamaged
	}
	return e, nil
}
