package underlay

import (
	"net/url"
	"slices"
	"sort"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/rdf"
	"webdm/agent/internal/unixfs"
)

const maxAboutBytes = 64 << 10

// manifest is what the body of a package's PUT decides. The rest of the body is recomputed.
type manifest struct {
	about
	members []listed
}

// listed is one piece of content, which may be a member under several names, or under none.
type listed struct {
	kind           api.ResourceKind
	cid            unixfs.CID
	names, formats []string
}

// statements is a canonical dataset, whose order makes look-ups quick.
type statements rdf.Dataset

func (s statements) objects(subject, predicate rdf.Term) (objects []rdf.Term) {
	start := sort.Search(len(s), func(i int) bool {
		return s[i].Subject > subject || s[i].Subject == subject && s[i].Predicate >= predicate
	})
	for _, quad := range s[start:] {
		if quad.Subject != subject || quad.Predicate != predicate {
			break
		}
		if quad.Graph == "" {
			// A copy, so that the body's memory can go.
			objects = append(objects, rdf.Term(strings.Clone(string(quad.Object))))
		}
	}
	return objects
}

// checkSubject guards against a wrong self link, which would otherwise empty the package.
func (s statements) checkSubject(self rdf.Term) error {
	described, other := false, rdf.Term("")
	for _, quad := range s {
		likePackage := quad.Predicate == provMember || quad.Predicate == rdf.Type && quad.Object == provCollection
		switch isSelf := quad.Subject == self && quad.Graph == ""; {
		case isSelf && likePackage:
			return nil
		case isSelf:
			described = true
		case likePackage:
			other = quad.Subject
		}
	}
	switch {
	case other != "" && other != self:
		return route.BadRequest("the self link names %s, but the package is %.80s: it must be a blank node, named by its canonical label", self, other)
	case !described || other != "":
		return route.BadRequest("the self link names %s, which is not the package of the default graph: name it by its canonical label", self)
	}
	return nil
}

// onlyPackage finds the subject for a request with no self link, which is how ul sends a package.
func (s statements) onlyPackage() (self rdf.Term, err error) {
	for _, quad := range s {
		isTyped := quad.Predicate == rdf.Type && (quad.Object == provCollection || quad.Object == ldpContainer)
		if quad.Graph == "" && quad.Subject.IsBlank() && (isTyped || quad.Predicate == provMember) {
			if self != "" && self != quad.Subject {
				return "", route.BadRequest("the body describes more than one package: name the right one with a self link")
			}
			self = quad.Subject
		}
	}
	if self == "" {
		return "", route.BadRequest("the body describes no package: it needs a blank node of the type %s", provCollection)
	}
	return self, nil
}

func readManifest(dataset rdf.Dataset, label string) (m *manifest, err error) {
	s, self := statements(dataset), rdf.Term("_:"+label)
	if label == "" {
		if self, err = s.onlyPackage(); err != nil {
			return nil, err
		}
	}
	if err := s.checkSubject(self); err != nil {
		return nil, err
	}
	m = &manifest{about: about{Descriptions: s.objects(self, dcDescription), Subjects: s.objects(self, dcSubject)}}
	size := 0
	for _, term := range slices.Concat(m.Descriptions, m.Subjects) {
		if size += len(term); term.IsBlank() || size > maxAboutBytes {
			return nil, route.BadRequest("a package's description and subjects must be literals or IRIs, of at most %d bytes together", maxAboutBytes)
		}
	}
	for _, uri := range s.objects(self, provMember) {
		member, err := s.member(uri)
		if err != nil {
			return nil, err
		}
		m.members = append(m.members, member)
	}
	return m, nil
}

func (s statements) member(uri rdf.Term) (listed, error) {
	cid, isFile := strings.CutPrefix(uri.Value(), fileScheme)
	kind, known := kindFile, isFile
	if !isFile {
		kind = kindAssertion
		cid, known = strings.CutPrefix(cid, datasetScheme)
		if bare, isPackage := strings.CutSuffix(cid, "#"+selfLabel); isPackage {
			kind, cid = kindPackage, bare
		}
	}
	member := listed{kind: kind, cid: unixfs.CID(cid)}
	if !known || !uri.IsIRI() || !unixfs.IsCID(cid) {
		return member, route.BadRequest("the member %.120s must be <dweb:/ipfs/CID> for a file, <ul:CID> for an assertion or <ul:CID#c14n0> for a package", uri)
	}
	for _, resource := range s.objects(uri, ldpResource) {
		address := strings.TrimSuffix(resource.Value(), "/")
		name, err := url.PathUnescape(address[strings.LastIndexByte(address, '/')+1:])
		if err != nil {
			return member, route.BadRequest("cannot read a name from %.200s: %v", resource, err)
		}
		member.names = append(member.names, name)
	}
	if len(member.names) == 0 {
		for _, title := range s.objects(uri, dcTitle) {
			member.names = append(member.names, title.Value())
		}
	}
	if kind == kindPackage && len(member.names) == 0 {
		return member, route.BadRequest("the package %s needs a name: give it an ldp:membershipResource", uri)
	}
	if i := slices.IndexFunc(member.names, unixfs.IsCID); i >= 0 {
		return member, errNamedLikeCID(member.names[i])
	}
	for _, format := range s.objects(uri, dcFormat) {
		if _, err := parseMediaType(format.Value()); err != nil {
			return member, err
		}
		member.formats = append(member.formats, format.Value())
	}
	return member, nil
}
