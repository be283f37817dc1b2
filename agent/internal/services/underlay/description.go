package underlay

import (
	"bufio"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/services/underlay/rdf"
	"webdm/agent/internal/unixfs"
	"webdm/internal/order"
)

// The vocabulary of packages.
const (
	dc   = "<http://purl.org/dc/terms/"
	ldp  = "<http://www.w3.org/ns/ldp#"
	prov = "<http://www.w3.org/ns/prov#"

	dcCreated, dcDescription, dcExtent       rdf.Term = dc + "created>", dc + "description>", dc + "extent>"
	dcFormat, dcModified, dcSubject, dcTitle rdf.Term = dc + "format>", dc + "modified>", dc + "subject>", dc + "title>"

	ldpContainer, ldpDataset, ldpFile rdf.Term = ldp + "DirectContainer>", ldp + "RDFSource>", ldp + "NonRDFSource>"
	ldpMemberRelation, ldpResource    rdf.Term = ldp + "hasMemberRelation>", ldp + "membershipResource>"
	provCollection, provMember        rdf.Term = prov + "Collection>", prov + "hadMember>"
	provValue, provRevisionOf         rdf.Term = prov + "value>", prov + "wasRevisionOf>"

	fileScheme, datasetScheme = "dweb:/ipfs/", "ul:"
	// selfLabel is the package in its own dataset, where it is the only blank node.
	selfLabel = "c14n0"
)

func fileURI(cid unixfs.CID) rdf.Term { return rdf.Term("<" + fileScheme + cid + ">") }

func packageURI(cid unixfs.CID) rdf.Term {
	return rdf.Term("<" + datasetScheme + cid + "#" + selfLabel + ">")
}

func (e *entry) contentURI() rdf.Term {
	switch e.kind {
	case kindFile:
		return fileURI(e.cid)
	case kindAssertion:
		return rdf.Term("<" + datasetScheme + e.cid + ">")
	}
	return packageURI(e.cid)
}

// description is all that goes into a package's RDF. The RDF is never stored, since each
// write would then put megabytes on the card for a large package.
type description struct {
	*entry
	about
	// address is the package's URI, without the root's trailing slash.
	address string
	path    path
	members []*entry
}

func (t *tree) describe(at path, e *entry) (*description, error) {
	members, err := t.members(e)
	if err != nil {
		return nil, err
	}
	said, err := t.about(e)
	return &description{entry: e, about: said, address: t.base + at.escaped(), path: at, members: members}, err
}

// mention is a subject other than the package: a member's content, or with no entry the directory.
type mention struct {
	uri rdf.Term
	*entry
}

// write gives canonical N-Quads directly: subjects, and then predicates, come in sorted order.
func (d *description) write(w io.Writer) error {
	mentions := append(make([]mention, 0, len(d.members)+1), mention{uri: fileURI(d.directory.CID)})
	for _, member := range d.members {
		mentions = append(mentions, mention{member.contentURI(), member})
	}
	order.Sort(mentions, func(a, b mention) int { return strings.Compare(string(a.uri), string(b.uri)) })

	out := statementWriter{bufio.NewWriterSize(w, 32<<10)}
	var memberURIs, objects []rdf.Term
	for start, end := 0, 0; start < len(mentions); start = end {
		subject := mentions[start].uri
		for end < len(mentions) && mentions[end].uri == subject {
			end++
		}
		if mentions[start].entry == nil {
			out.say(subject, dcExtent, integer(d.directory.TreeSize))
			continue
		}
		memberURIs = append(memberURIs, subject)
		for _, predicate := range [...]rdf.Term{dcCreated, dcExtent, dcFormat, dcModified, dcTitle, rdf.Type, ldpResource} {
			objects = objects[:0]
			for _, sharer := range mentions[start:end] {
				objects = append(objects, d.fact(sharer.entry, predicate))
			}
			out.say(subject, predicate, objects...)
		}
	}
	d.writeSelf(out, memberURIs)
	return out.Flush()
}

// fact is what the package says of a member, or "".
func (d *description) fact(member *entry, predicate rdf.Term) rdf.Term {
	isFile, isPackage := member.kind == kindFile, member.kind == kindPackage
	switch {
	case predicate == rdf.Type && isFile:
		return ldpFile
	case predicate == rdf.Type && isPackage:
		return ldpContainer
	case predicate == rdf.Type:
		return ldpDataset
	case predicate == dcCreated && !isPackage:
		return rdf.Typed(member.created, rdf.DateTime)
	case predicate == dcExtent && isFile:
		return integer(member.size)
	case predicate == dcFormat && isFile:
		return rdf.Literal(member.format)
	case !member.isNamed():
	case predicate == dcModified && !isPackage:
		return rdf.Typed(member.modified, rdf.DateTime)
	case predicate == dcTitle:
		return rdf.Literal(member.name)
	case predicate == ldpResource:
		return rdf.Term("<" + d.address + "/" + url.PathEscape(member.name) + ">")
	}
	return ""
}

func (d *description) titleAndAddress() (title, address string) {
	if len(d.path) == 0 {
		return prefix[1:], d.address + "/"
	}
	return d.path[len(d.path)-1], d.address
}

func (d *description) writeSelf(out statementWriter, memberURIs []rdf.Term) {
	const self = "_:" + selfLabel
	title, address := d.titleAndAddress()
	out.say(self, dcCreated, rdf.Typed(d.created, rdf.DateTime))
	out.say(self, dcDescription, d.Descriptions...)
	out.say(self, dcModified, rdf.Typed(d.modified, rdf.DateTime))
	out.say(self, dcSubject, d.Subjects...)
	out.say(self, dcTitle, rdf.Literal(title))
	out.say(self, rdf.Type, ldpContainer, provCollection)
	out.say(self, ldpMemberRelation, provMember)
	out.say(self, ldpResource, rdf.Term("<"+address+">"))
	out.say(self, provMember, memberURIs...)
	out.say(self, provValue, fileURI(d.directory.CID))
	if d.previous != "" {
		out.say(self, provRevisionOf, packageURI(d.previous))
	}
}

func integer(value int64) rdf.Term { return rdf.Typed(strconv.FormatInt(value, 10), rdf.Integer) }

// statementWriter keeps its first error for Flush.
type statementWriter struct{ *bufio.Writer }

// say writes one line for each distinct object that is not empty, sorting them in place.
func (w statementWriter) say(subject, predicate rdf.Term, objects ...rdf.Term) {
	slices.Sort(objects)
	for i, object := range objects {
		if object != "" && (i == 0 || object != objects[i-1]) {
			_, _ = w.Write(rdf.Quad{Subject: subject, Predicate: predicate, Object: object}.AppendTo(w.AvailableBuffer()))
		}
	}
}
