package jsonld

import (
	"reflect"
	"strings"
)

// maxTermNesting is how many terms may each be defined by the next.
const maxTermNesting = 1000

// term is a term definition.
type term struct {
	meaning
	isProtected bool
	// scoped is the term's own context, if hasScoped, and url where that was written.
	scoped any
	url    string
	// serial is the count of definitions when it was made.
	serial int
}

// meaning is what a protected term has to keep, beside its context.
type meaning struct {
	// iri is empty for a term that is mapped to null.
	iri, coercion, index, nest     string
	container                      Keywords
	language, direction            optional
	hasLanguage, hasDirection      bool
	isReverse, isPrefix, hasScoped bool
}

// definer makes the terms of one context definition, each after those that it is written with (section 4.2).
type definer struct {
	*expander
	scope
	result   *context
	fields   object
	protects bool
	// finished is false for a term that is being defined.
	finished map[string]bool
	nesting  int
}

func (d *definer) defineAll() {
	names := sortedKeys(d.fields)
	for _, name := range names {
		switch name {
		case "@base", "@direction", "@import", "@language", "@propagate", "@protected", "@version", "@vocab":
		default:
			d.need(name)
		}
	}
	// Scoped contexts are tried last, so that the order of the terms does not decide what they can refer to.
	for _, name := range names {
		if made := d.result.terms[name]; made != nil && made.hasScoped {
			d.checkScoped(name, made.scoped)
		}
	}
}

func (d *definer) checkScoped(name string, scoped any) {
	if !d.checking { // The outermost term is named alone.
		defer onRefusal(func(cause error) { refuse("invalid scoped context: in that of %.80q: %w", name, cause) })
	}
	d.apply(d.result, scoped, scope{url: d.url, remote: d.remote, overrides: true, checking: true})
}

// need defines a term now, if it is one of this context's. d may be nil.
func (d *definer) need(name string) {
	if d == nil {
		return
	}
	value, isHere := d.fields[name]
	finished, begun := d.finished[name]
	switch {
	case !isHere || finished:
		return
	case begun:
		refuse("cyclic IRI mapping: the term %.80q is defined by itself", name)
	case d.nesting == maxTermNesting:
		refuseWork()
	}
	d.spend(1)
	d.finished[name] = false
	d.nesting++
	d.define(name, value)
	d.nesting--
	d.finished[name] = true
}

func (d *definer) define(name string, value any) {
	switch {
	case name == "":
		refuse("invalid term definition: a term cannot be empty")
	case isKeyword(name) && (name != "@type" || !onlyRefinesType(value)):
		refuse("keyword redefinition: %s cannot be defined", name)
	case isReserved(name):
		return
	}
	previous := d.result.term(name)
	d.result.terms[name] = nil
	made := d.read(name, value)
	if made != nil && previous != nil && previous.isProtected && !d.overrides {
		if made.meaning != previous.meaning || !reflect.DeepEqual(made.scoped, previous.scoped) {
			refuse("protected term redefinition: %.80q is protected, and cannot be given another meaning", name)
		}
		made.isProtected = true
	}
	if made == nil {
		made = previous
	}
	d.result.terms[name] = made
	if previous != nil && previous.isProtected {
		d.result.protected--
	}
	if made != nil && made.isProtected {
		d.result.protected++
	}
}

func onlyRefinesType(value any) bool {
	fields, _ := value.(object)
	for key, value := range fields {
		if key != "@protected" && (key != "@container" || value != "@set") {
			return false
		}
	}
	return len(fields) > 0
}

// read gives nil for a definition that is to be ignored.
func (d *definer) read(name string, value any) *term {
	fields, isExpanded := value.(object)
	if _, isSimple := value.(string); isSimple || value == nil {
		fields = object{"@id": value}
	} else if !isExpanded {
		refuse("invalid term definition: %.80q cannot be defined as %s", name, describe(value))
	}
	made := &term{isProtected: d.protects, url: d.url, serial: d.definitions}
	if protected, has := fields["@protected"]; has {
		made.isProtected = as[bool](protected, "invalid @protected value", name)
	}
	if coercion, has := fields["@type"]; has {
		switch made.coercion = d.vocabularyIRI(as[string](coercion, "invalid type mapping", name)); made.coercion {
		case "@id", "@json", "@none", "@vocab":
		default:
			if !isIRI(made.coercion) {
				refuse("invalid type mapping: the type of %.80q is %s, which is not an IRI", name, describe(coercion))
			}
		}
	}
	if !d.readIRI(made, name, fields) {
		return nil
	}
	if !isExpanded && made.iri != "" && !strings.ContainsAny(name, ":/") {
		made.isPrefix = isBlank(made.iri) || strings.ContainsAny(made.iri[len(made.iri)-1:], ":/?#[]@")
	}
	readContainer(made, name, fields["@container"])
	for _, key := range sortedKeys(fields) {
		d.readEntry(made, name, key, fields[key])
	}
	return made
}

func (d *definer) vocabularyIRI(value string) string {
	return d.expandIRI(d.result, value, toVocabulary, d)
}

// readIRI is false where the term stands for a reserved word.
func (d *definer) readIRI(made *term, name string, fields object) bool {
	id, hasID := fields["@id"]
	if reverse, has := fields["@reverse"]; has {
		if _, hasNest := fields["@nest"]; hasID || hasNest {
			refuse(`invalid reverse property: %.80q cannot have "@id" or "@nest" beside "@reverse"`, name)
		}
		id, made.isReverse = as[string](reverse, "invalid IRI mapping", name), true
	} else if !hasID || id == name {
		made.iri = d.impliedIRI(name)
		return true
	} else if id == nil {
		return true
	}
	written := as[string](id, "invalid IRI mapping", name)
	if isReserved(written) || made.isReverse && isKeyword(written) {
		return false
	}
	switch made.iri = d.vocabularyIRI(written); {
	case made.iri == "@context":
		refuse(`invalid keyword alias: %.80q cannot stand for "@context"`, name)
	case !isIRI(made.iri) && !isBlank(made.iri) && (made.isReverse || !isKeyword(made.iri)):
		refuse("invalid IRI mapping: %.80q stands for %.80q, which is not an IRI", name, written)
	case !made.isReverse && (strings.Contains(name, "/") || strings.Contains(name[1:max(len(name)-1, 1)], ":")):
		if d.finished[name] = true; d.vocabularyIRI(name) != made.iri {
			refuse("invalid IRI mapping: %.80q looks like an IRI, so it cannot stand for another", name)
		}
	}
	return true
}

// impliedIRI is that of a term that names none.
func (d *definer) impliedIRI(name string) string {
	prefix, suffix, hasColon := strings.Cut(name, ":")
	switch {
	case hasColon && prefix != "":
		if prefix == "_" || strings.HasPrefix(suffix, "//") {
			return name
		}
		d.need(prefix)
		if definition := d.result.term(prefix); definition != nil && definition.iri != "" {
			return d.made(definition.iri + suffix)
		}
		return name
	case name == "@type":
		return name
	case d.result.vocabulary == "":
		refuse(`invalid IRI mapping: %.80q needs an "@id", or the context a "@vocab"`, name)
	}
	return d.made(d.result.vocabulary + name)
}

func readContainer(made *term, name string, value any) {
	if value == nil {
		return
	}
	for _, one := range asArray(value) {
		keyword := keywordNamed(as[string](one, "invalid container mapping", name))
		if !keyword.Has(Graph | ID | Index | Language | List | Set | Type) {
			refuse("invalid container mapping: %.80q cannot have the container %s", name, describe(one))
		}
		made.container |= keyword
	}
	switch made.container &^ Set {
	case 0, Graph, ID, Index, Language, Type, Graph | ID, Graph | Index:
	default:
		if made.container != List {
			refuse("invalid container mapping: the containers of %.80q do not go together", name)
		}
	}
	if made.isReverse && made.container.Has(^(Set | Index)) {
		refuse(`invalid reverse property: the container of %.80q can only be "@set" or "@index"`, name)
	}
	if made.container.Has(Type) {
		if made.coercion == "" {
			made.coercion = "@id"
		} else if made.coercion != "@id" && made.coercion != "@vocab" {
			refuse(`invalid type mapping: %.80q is a map of types, so its type can only be "@id" or "@vocab"`, name)
		}
	}
}

// readEntry reads what depends on the IRI, the type or the container, which are known by now.
func (d *definer) readEntry(made *term, name, key string, value any) {
	switch key {
	case "@id", "@reverse", "@container", "@protected", "@type":
	case "@context":
		made.scoped, made.hasScoped = value, true
	case "@index":
		if made.index = as[string](value, "invalid term definition", name); !made.container.Has(Index) || !isIRI(d.vocabularyIRI(made.index)) {
			refuse(`invalid term definition: the "@index" of %.80q must be a property, and its container "@index"`, name)
		}
	case "@language":
		if made.coercion == "" {
			made.language, made.hasLanguage = optionalText(value, "invalid language mapping", name), true
		}
	case "@direction":
		if made.coercion == "" {
			checkDirection(value)
			made.direction, made.hasDirection = optionalText(value, "invalid base direction", name), true
		}
	case "@nest":
		if made.nest = as[string](value, "invalid @nest value", name); isKeyword(made.nest) && made.nest != "@nest" {
			refuse("invalid @nest value: %.80q cannot be nested under %s", name, made.nest)
		}
	case "@prefix":
		if made.isPrefix = as[bool](value, "invalid @prefix value", name); strings.ContainsAny(name, ":/") || made.isPrefix && isKeyword(made.iri) {
			refuse("invalid term definition: %.80q cannot be a prefix", name)
		}
	default:
		refuse("invalid term definition: that of %.80q cannot have %.80q", name, key)
	}
}
