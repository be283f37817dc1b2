package jsonld

// Keywords is a set of the keywords that an Item or a container can have.
type Keywords uint16

// The members of such a set.
const (
	ID Keywords = 1 << iota
	Type
	Value
	Language
	Direction
	Index
	List
	Set
	Graph
	Included
	Reverse
)

// Has reports whether the set holds any of those.
func (k Keywords) Has(those Keywords) bool { return k&those != 0 }

// keywordNamed is 0 for any other name.
func keywordNamed(name string) Keywords {
	for i, keyword := range [...]string{"@id", "@type", "@value", "@language", "@direction", "@index", "@list", "@set", "@graph", "@included", "@reverse"} {
		if name == keyword {
			return 1 << i
		}
	}
	return 0
}

func isKeyword(name string) bool {
	switch name {
	case "@base", "@container", "@context", "@import", "@json", "@nest", "@none", "@prefix", "@propagate", "@protected", "@version", "@vocab":
		return true
	}
	return name != "" && name[0] == '@' && keywordNamed(name) != 0
}

// isReserved is true of what a later version could make a keyword, which this one ignores.
func isReserved(name string) bool {
	if len(name) < 2 || name[0] != '@' {
		return false
	}
	for i := 1; i < len(name); i++ {
		if !isLetter(name[i]) {
			return false
		}
	}
	return !isKeyword(name)
}

// Item is an object in expanded form: a value, a list, or else a node. Its Keywords say which fields count.
// An IRI in it may still be relative or malformed, and is empty where it expanded to null.
type Item struct {
	Keywords
	ID, Language, Index string
	// Types has at most one entry for a value.
	Types []string
	Value any
	// List also holds the items of a set, until expansion puts them in its place.
	List, Graph, Included []*Item
	Properties            []Property
}

// Property is some values of a node's property. A node may list the same IRI again.
type Property struct {
	IRI string
	// Reversed makes each value the subject.
	Reversed bool
	Values   []*Item
}

func (i *Item) hasOnly(those Keywords) bool { return i.Keywords == those && len(i.Properties) == 0 }

func (i *Item) hasNothingBut(those Keywords) bool {
	return i.Keywords&^those == 0 && len(i.Properties) == 0
}

func (i *Item) add(property Property) {
	for _, value := range property.Values {
		if property.Reversed && value.Has(Value|List) {
			refuse("invalid reverse property value: the reverse of %.80q can only have nodes", property.IRI)
		}
	}
	i.Properties = append(i.Properties, property)
}

func listOf(items []*Item) *Item { return &Item{Keywords: List, List: items} }

func graphOf(item *Item) *Item { return &Item{Keywords: Graph, Graph: []*Item{item}} }
