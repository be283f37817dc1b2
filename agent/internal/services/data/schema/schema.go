// Package schema holds the descriptors that drive the data API: which resources there are, their fields and
// relationships, and what values they take. It does no I/O.
package schema

import "strings"

// Kind is the type of a field's values.
type Kind uint8

// The kinds of value.
const (
	// Text is kept exactly as it was written.
	Text Kind = iota
	// Keyword is a short label, without spaces around it.
	Keyword
	// Name is an owner or a name.
	Name
	Ref
	Number
	// Seconds is a Number that may also be written as an ISO 8601 duration.
	Seconds
	Time
	Bool
	// Any is whatever JSON the writer likes.
	Any
)

// Ranged reports whether filters on the kind take ranges.
func (k Kind) Ranged() bool { return k == Number || k == Seconds || k == Time }

// Shape says how many values a field holds.
type Shape uint8

// The shapes of a field.
const (
	One Shape = iota
	List
	// ByLanguage, ByCurrency and ByKey are objects, whose keys are of that sort.
	ByLanguage
	ByCurrency
	ByKey
)

// Keyed reports whether the field is an object.
func (s Shape) Keyed() bool { return s >= ByLanguage }

// Trait is a set of things that are true of a field.
type Trait uint8

// The traits of a field.
const (
	Sortable Trait = 1 << iota
	Countable
	// Prefix fields take filters that end in a wildcard.
	Prefix
	// Searched fields are the ones that q looks at.
	Searched
	// Indexed is part of the stored format: to change it takes a migration.
	Indexed
	// Stamp fields are set by the server.
	Stamp
	// UnsetLow and UnsetHigh put a missing value below or above every other in a range.
	UnsetLow
	UnsetHigh
)

// Field describes one attribute.
type Field struct {
	Name   string
	Kind   Kind
	Shape  Shape
	Traits Trait
	// LocalisedBy names the field that holds this one's translations.
	LocalisedBy string
	// To names the resource that a Ref points at.
	To string

	target *Resource
}

// Is reports whether the field has any of the traits.
func (f *Field) Is(traits Trait) bool { return f.Traits&traits != 0 }

// Filter is the name of the parameter that filters by the field.
func (f *Field) Filter() string { return "with" + strings.ToUpper(f.Name[:1]) + f.Name[1:] }

// Relationship leads from a document to others.
type Relationship struct {
	Name string
	// Via names a Ref field: the resource's own or, if From is set, that of the resource From.
	Via, From     string
	Intersectable bool

	// Target and Field are filled in by NewSet.
	Target *Resource
	Field  *Field
}

// Direct reports whether the document itself holds the refs.
func (r *Relationship) Direct() bool { return r.From == "" }

// The services that resources belong to, as URNs and the registry name them.
const (
	// Metadata is the catalogue, which tenants own and write.
	Metadata = "metadata"
	// Identity is the tenants, which root owns.
	Identity = "identity"
	// Device is what the agent knows of the device. Root owns it, and nobody writes it.
	Device = "device"
)

// Resource describes one type of document.
type Resource struct {
	Name, Singular, Service string
	AdminOnly               bool
	// Fields are in the order of a stored document. NewSet puts ref, owner and name first.
	Fields        []*Field
	Relationships []*Relationship
}

// Stored reports whether the resource is kept in the database, and so can be written.
func (r *Resource) Stored() bool { return r.Service != Device }

// Field finds a field in any letter case, or gives nil.
func (r *Resource) Field(name string) *Field {
	return find(r.Fields, name, func(f *Field) string { return f.Name })
}

// Relationship finds a relationship in any letter case, or gives nil.
func (r *Resource) Relationship(name string) *Relationship {
	return find(r.Relationships, name, func(r *Relationship) string { return r.Name })
}

// FieldNames lists the fields that pass, for a message.
func (r *Resource) FieldNames(pass func(*Field) bool) string {
	var names []string
	for _, field := range r.Fields {
		if pass == nil || pass(field) {
			names = append(names, field.Name)
		}
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, ", ")
}

// Set is resources that may refer to each other.
type Set []*Resource

// NewSet adds the fields that all resources share, and connects the relationships.
func NewSet(resources ...*Resource) Set {
	set := Set(resources)
	for _, r := range set {
		r.Fields = append([]*Field{
			{Name: "ref", Kind: Ref, Traits: Sortable | Prefix, To: r.Name},
			{Name: "owner", Kind: Name, Traits: Sortable | Countable},
			{Name: "name", Kind: Name, Traits: Sortable | Prefix | Searched | Indexed},
		}, r.Fields...)
		if r.Stored() {
			r.Fields = append(r.Fields,
				&Field{Name: "custom", Kind: Any, Shape: ByKey, Traits: Prefix},
				&Field{Name: "createdAt", Kind: Time, Traits: Stamp | Sortable | Indexed},
				&Field{Name: "createdBy", Traits: Stamp | Sortable},
				&Field{Name: "updatedAt", Kind: Time, Traits: Stamp | Sortable | Indexed},
				&Field{Name: "updatedBy", Traits: Stamp | Sortable},
				&Field{Name: "version", Traits: Stamp})
		}
		for _, field := range r.Fields {
			field.target = set.Resource(field.To)
		}
	}
	for _, r := range set {
		for _, relationship := range r.Relationships {
			if relationship.Direct() {
				relationship.Field = r.Field(relationship.Via)
				relationship.Target = relationship.Field.target
			} else {
				relationship.Target = set.Resource(relationship.From)
				relationship.Field = relationship.Target.Field(relationship.Via)
			}
		}
	}
	return set
}

// Resource finds a resource in any letter case, or gives nil.
func (s Set) Resource(name string) *Resource {
	return find(s, name, func(r *Resource) string { return r.Name })
}

func find[T any](items []*T, name string, nameOf func(*T) string) *T {
	name = strings.TrimSpace(name)
	for _, item := range items {
		if strings.EqualFold(nameOf(item), name) {
			return item
		}
	}
	return nil
}
