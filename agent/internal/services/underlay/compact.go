package underlay

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/underlay/rdf"
)

const (
	compactedProfile = "http://www.w3.org/ns/json-ld#compacted"
	// ulHost is the only address that ul ever calls.
	ulHost = "localhost:8086"
)

// wantsCompact reports whether a package's JSON-LD is to have the shape that the ul command of underlay/pkgs reads as plain JSON.
// Other Go programs rely on the expanded form, and send the same headers as ul apart from Host.
func wantsCompact(r *http.Request) bool {
	accept := r.Header.Get("Accept")
	return strings.Contains(accept, compactedProfile) || accept == api.JSONLD && r.Host == ulHost && strings.HasPrefix(r.UserAgent(), "Go-http-client/")
}

// addLinksForUL adds the header lines that ul compares, each as a whole, with those of its own server.
func addLinksForUL(header http.Header) {
	header.Add("Link", string(ldpContainer)+`; rel="type"`)
	header.Add("Link", "<#"+selfLabel+`>; rel="self"`)
}

func compactContext() map[string]any {
	typed := func(property rdf.Term, coercion string) any {
		return map[string]string{"@id": property.Value(), "@type": coercion}
	}
	return map[string]any{
		"@version": 1.1, "id": "@id", "title": dcTitle.Value(), "extent": dcExtent.Value(), "format": dcFormat.Value(), "value": provValue.Value(),
		"created": typed(dcCreated, rdf.DateTime.Value()), "modified": typed(dcModified, rdf.DateTime.Value()),
		"resource": typed(ldpResource, "@id"), "parent": typed(provRevisionOf, "@id"), "relation": typed(ldpMemberRelation, "@id"),
		"description": dcDescription.Value(), "keywords": dcSubject.Value(),
		"members":  map[string]string{"@id": provMember.Value(), "@container": "@type"},
		"packages": ldpContainer.Value(), "assertions": ldpDataset.Value(), "files": ldpFile.Value(),
	}
}

// compactMember has the facts of description.fact.
type compactMember struct {
	ID       string `json:"id"`
	Resource string `json:"resource,omitempty"`
	Title    string `json:"title,omitempty"`
	Created  string `json:"created,omitempty"`
	Modified string `json:"modified,omitempty"`
	Extent   *int64 `json:"extent,omitempty"`
	Format   string `json:"format,omitempty"`
}

func (d *description) compactMember(member *entry) compactMember {
	compact := compactMember{ID: member.contentURI().Value(), Format: member.format}
	if member.isNamed() {
		compact.Resource, compact.Title = d.address+"/"+url.PathEscape(member.name), member.name
	}
	if member.kind != kindPackage {
		if compact.Created = member.created; member.isNamed() {
			compact.Modified = member.modified
		}
	}
	if member.kind == kindFile {
		compact.Extent = &member.size
	}
	return compact
}

// writeCompact gives the same statements as write.
func (d *description) writeCompact(w io.Writer) error {
	title, address := d.titleAndAddress()
	self := map[string]any{
		"@context": compactContext(), "@type": []string{ldpContainer.Value(), provCollection.Value()}, "relation": provMember.Value(),
		"title": title, "resource": address, "created": d.created, "modified": d.modified,
		"value": compactMember{ID: fileURI(d.directory.CID).Value(), Extent: &d.directory.TreeSize},
	}
	if d.previous != "" {
		self["parent"] = packageURI(d.previous).Value()
	}
	// ul can only read one plain string as the description, and plain strings as the keywords.
	if text, plain := plainStrings(d.Descriptions); plain && len(text) == 1 {
		self["description"] = text[0]
	} else if len(d.Descriptions) > 0 {
		self[dcDescription.Value()] = rdf.JSONLDValues(d.Descriptions)
	}
	if text, plain := plainStrings(d.Subjects); !plain {
		self[dcSubject.Value()] = rdf.JSONLDValues(d.Subjects)
	} else if len(text) > 0 {
		self["keywords"] = text
	}
	members := map[string][]compactMember{}
	for _, member := range d.members {
		members[string(member.kind)+"s"] = append(members[string(member.kind)+"s"], d.compactMember(member))
	}
	self["members"] = members
	return json.NewEncoder(w).Encode(self)
}

func plainStrings(terms []rdf.Term) (texts []string, plain bool) {
	for _, term := range terms {
		if rdf.Literal(term.Value()) != term {
			return nil, false
		}
		texts = append(texts, term.Value())
	}
	return texts, true
}
