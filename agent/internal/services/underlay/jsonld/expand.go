package jsonld

import (
	"fmt"
	"slices"
	"strings"
)

// expand is section 5.1. The top of a document counts as the property "@graph". Null gives no items and no array.
// inMap is set for the values of an index, ID or type map.
func (x *expander) expand(active *context, property string, element any, inMap bool) (items []*Item, isArray bool) {
	definition := active.term(property)
	switch element := element.(type) {
	case nil:
		return nil, false
	case []any:
		for i, one := range element {
			within, isArray := x.expand(active, property, one, inMap)
			if isArray && definition != nil && definition.container.Has(List) {
				within = []*Item{listOf(within)}
			}
			items = append(items, within...)
			element[i] = nil // Its memory can serve for the rest.
		}
		return items, true
	case object:
		if active.previous != nil && !inMap && !isValueOrReference(active, element) {
			active = active.previous
		}
		return x.expandObject(x.applyScoped(active, definition), property, element)
	}
	if property == "@graph" {
		return nil, false
	}
	return []*Item{x.expandValue(x.applyScoped(active, definition), property, element)}, false
}

// applyScoped applies the context that a property's definition may have.
func (x *expander) applyScoped(active *context, definition *term) *context {
	if definition == nil || !definition.hasScoped {
		return active
	}
	return x.apply(active, definition.scoped, scope{url: definition.url, overrides: true})
}

// keywordOf is the keyword that a key is or stands for, and else "".
func keywordOf(active *context, key string) string {
	if isKeyword(key) {
		return key
	}
	if definition := active.term(key); definition != nil && isKeyword(definition.iri) {
		return definition.iri
	}
	return ""
}

func isValueOrReference(active *context, element object) bool {
	for key := range element {
		if keyword := keywordOf(active, key); keyword == "@value" || keyword == "@id" && len(element) == 1 {
			return true
		}
	}
	return false
}

// expandValue is section 5.3.
func (x *expander) expandValue(active *context, property string, value any) *Item {
	language, coercion := active.language, ""
	if definition := active.term(property); definition != nil {
		if coercion = definition.coercion; definition.hasLanguage {
			language = definition.language
		}
	}
	text, isText := value.(string)
	switch {
	case isText && coercion == "@id":
		return &Item{Keywords: ID, ID: x.expandIRI(active, text, toBase, nil)}
	case isText && coercion == "@vocab":
		return &Item{Keywords: ID, ID: x.expandIRI(active, text, toVocabulary|toBase, nil)}
	case coercion != "" && coercion != "@id" && coercion != "@vocab" && coercion != "@none":
		return &Item{Keywords: Value | Type, Value: value, Types: []string{coercion}}
	case isText && language.given:
		return &Item{Keywords: Value | Language, Value: value, Language: language.text}
	}
	return &Item{Keywords: Value, Value: value}
}

// builder gathers the entries of one object.
type builder struct {
	*expander
	*Item
	// untyped is the context from before the object's types applied theirs.
	untyped *context
	// isJSON is set where the value is a JSON literal.
	isJSON, typesAreArray, setIsArray bool
}

func (x *expander) expandObject(active *context, property string, element object) (items []*Item, isArray bool) {
	if local, has := element["@context"]; has {
		active = x.apply(active, local, scope{url: x.Base})
	}
	b := &builder{expander: x, Item: &Item{}, untyped: active}
	keys := sortedKeys(element)
	for _, key := range keys {
		if keywordOf(b.untyped, key) == "@type" {
			active = b.applyTypes(active, asArray(element[key]))
		}
	}
	for _, key := range keys {
		if name, isText := element[key].(string); isText && keywordOf(active, key) == "@type" {
			b.isJSON = keywordOf(active, name) == "@json"
			break
		}
	}
	b.addEntries(active, property, element, keys)
	return b.finish(property)
}

func (b *builder) applyTypes(active *context, types []any) *context {
	var scoped []string
	for _, one := range types {
		name, _ := one.(string)
		if definition := b.untyped.term(name); definition != nil && definition.hasScoped {
			scoped = append(scoped, name)
		}
	}
	slices.Sort(scoped)
	for _, name := range scoped {
		definition := b.untyped.term(name)
		active = b.apply(active, definition.scoped, scope{url: definition.url, confined: true})
	}
	return active
}

func (b *builder) addEntries(active *context, property string, element object, keys []string) {
	var nests []string
	for _, key := range keys {
		value := element[key]
		switch iri := b.expandIRI(active, key, toVocabulary, nil); {
		case key == "@context":
		case isKeyword(iri) && property == "@reverse":
			refuse(`invalid reverse property map: "@reverse" cannot hold %s`, iri)
		case iri == "@nest":
			nests = append(nests, key)
		case isKeyword(iri):
			b.addKeyword(active, property, iri, value)
		case strings.Contains(iri, ":"):
			b.addProperty(active, key, iri, value)
		case iri != "" && value != nil && len(asArray(value)) > 0:
			b.Drop(fmt.Sprintf(`the term %.80q is not defined: add it or "@vocab" to the context, or map it to null`, key))
		}
	}
	for _, key := range nests {
		for _, value := range asArray(element[key]) {
			nested, isObject := value.(object)
			within := b.applyScoped(active, active.term(key))
			keys := sortedKeys(nested)
			if !isObject || slices.ContainsFunc(keys, func(key string) bool { return keywordOf(within, key) == "@value" }) {
				refuse("invalid @nest value: %.80q can only hold objects with properties", key)
			}
			b.addEntries(within, key, nested, keys)
		}
	}
}

func (b *builder) addProperty(active *context, key, iri string, value any) {
	definition := active.term(key)
	if definition == nil {
		definition = &term{}
	}
	var items []*Item
	container, isArray := definition.container, true
	switch entries, isObject := value.(object); {
	case definition.coercion == "@json":
		items, isArray = []*Item{{Keywords: Value | Type, Value: value, Types: []string{"@json"}}}, false
	case isObject && container.Has(Language):
		items = expandLanguageMap(active, key, entries)
	case isObject && container.Has(Index|Type|ID):
		items = b.expandMap(active, key, definition, entries)
	default:
		if items, isArray = b.expand(active, key, value, false); items == nil && !isArray {
			return
		}
	}
	if container.Has(List) && (isArray || !items[0].Has(List)) {
		items = []*Item{listOf(items)}
	}
	if container.Has(Graph) && !container.Has(ID|Index) {
		for i, item := range items {
			items[i] = graphOf(item)
		}
	}
	b.add(Property{iri, definition.isReverse, items})
}

// finish checks the object as a whole, and leaves out one that says nothing.
func (b *builder) finish(property string) (items []*Item, isArray bool) {
	switch {
	case b.Has(Value):
		if b.checkValue(); b.Value == nil && !b.isJSON {
			return nil, false
		}
	case b.Has(List | Set):
		if !b.hasNothingBut(List|Index) && !b.hasNothingBut(Set|Index) {
			refuse(`invalid set or list object: only "@index" can stand beside "@list" or "@set"`)
		}
		if b.Has(Set) {
			return b.List, b.setIsArray
		}
	case b.hasOnly(Language):
		return nil, false
	}
	if property == "@graph" && (b.Has(Value|List) || b.hasNothingBut(ID)) {
		return nil, false
	}
	return []*Item{b.Item}, false
}

func (b *builder) checkValue() {
	_, isText := b.Value.(string)
	switch {
	case !b.hasNothingBut(Value | Type | Language | Direction | Index):
		refuse(`invalid value object: only "@type", "@language", "@direction" and "@index" can stand beside "@value"`)
	case b.Has(Type) && b.Has(Language|Direction):
		refuse("invalid value object: %s cannot have both a type and a language or direction", describe(b.Value))
	case b.isJSON && !b.typesAreArray || b.Value == nil:
	case b.Has(Language) && !isText:
		refuse("invalid language-tagged value: %s has a language, but is not a string", describe(b.Value))
	case b.Has(Type) && (b.typesAreArray || !isIRI(b.Types[0])):
		refuse("invalid typed value: the type of %s must be one IRI", describe(b.Value))
	}
}
