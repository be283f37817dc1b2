package jsonld

import (
	"maps"
	"slices"
)

// maxLayers keeps a term's look-up short.
const maxLayers = 16

// context is an active context. It holds only the terms that differ from the one beneath, so that it is cheap to make.
// The default language and direction of text are checked, but only the first shows in RDF.
type context struct {
	// terms has nil for a term that was removed.
	terms   map[string]*term
	beneath *context
	layers  int

	base, vocabulary string
	language         optional
	// protected counts the terms that are.
	protected int
	// previous is what applies again within the next node, after a context that does not propagate.
	previous *context
	// schemaOrgSince is the count of definitions when the built-in context of schema.org was last applied, or 0.
	schemaOrgSince int
}

// optional tells an empty string from null.
type optional struct {
	text  string
	given bool
}

func (c *context) term(name string) *term {
	for ; c != nil; c = c.beneath {
		if found, has := c.terms[name]; has {
			return found
		}
	}
	return nil
}

// derive gives a copy that can be changed.
func (x *expander) derive(from *context) *context {
	next := *from
	next.terms, next.beneath, next.layers = map[string]*term{}, from, from.layers+1
	if next.layers > maxLayers {
		for layer := from; layer != nil; layer = layer.beneath {
			x.spend(len(layer.terms))
			for name, definition := range layer.terms {
				if _, has := next.terms[name]; !has {
					next.terms[name] = definition
				}
			}
		}
		next.beneath, next.layers = nil, 0
	}
	return &next
}

// scope says where a local context comes from, and how it applies.
type scope struct {
	// url is what the URLs of other contexts are relative to.
	url string
	// remote is the URLs of the contexts through which this one was reached.
	remote []string
	// overrides lets it redefine protected terms, and confined keeps it from nested nodes.
	overrides, confined bool
	// checking is set while a scoped context is only tried for errors.
	checking bool
}

// apply is section 4.1.
func (x *expander) apply(active *context, local any, s scope) *context {
	result := x.derive(active)
	if fields, _ := local.(object); fields["@propagate"] != nil {
		s.confined = fields["@propagate"] == false
	}
	if s.confined && result.previous == nil {
		result.previous = active
	}
	for _, one := range asArray(local) {
		x.spend(1)
		switch one := one.(type) {
		case nil:
			if result.protected > 0 && !s.overrides {
				refuse("invalid context nullification: a null context would remove protected terms")
			}
			cleared := &context{terms: map[string]*term{}, base: x.Base}
			if s.confined {
				cleared.previous = result.previous
			}
			result = cleared
		case string:
			result = x.applyRemote(result, x.made(resolve(s.url, one)), s)
		case object:
			x.applyDefinition(result, one, s)
		default:
			refuse("invalid local context: a context cannot be %s", describe(one))
		}
	}
	return result
}

func (x *expander) applyRemote(active *context, url string, s scope) *context {
	switch {
	case s.checking && slices.Contains(s.remote, url):
		return active
	case len(s.remote) == maxContextNesting:
		refuse("context overflow: contexts such as %.200q include each other, or go deeper than the limit of %d", url, maxContextNesting)
	}
	return x.apply(active, x.load(url), scope{url: url, remote: append(slices.Clip(s.remote), url), overrides: s.overrides, checking: s.checking})
}

func (x *expander) applyDefinition(result *context, fields object, s scope) {
	if version, has := fields["@version"]; has && version != 1.1 {
		refuse(`invalid @version value: it can only be the number 1.1, and is %s`, describe(version))
	}
	if source, has := fields["@import"]; has {
		fields = x.withImport(fields, resolve(s.url, as[string](source, "invalid @import value", "@import")))
	}
	if _, has := fields[schemaOrgMark].(abridged); has {
		result.schemaOrgSince = x.definitions
	}
	if base, has := fields["@base"]; has && len(s.remote) == 0 {
		x.setBase(result, base)
	}
	if vocabulary, has := fields["@vocab"]; has {
		x.setVocabulary(result, vocabulary)
	}
	if language, has := fields["@language"]; has {
		result.language = optionalText(language, "invalid default language", "@language")
	}
	checkDirection(fields["@direction"])
	if propagate, has := fields["@propagate"]; has {
		as[bool](propagate, "invalid @propagate value", "@propagate")
	}
	d := &definer{expander: x, result: result, fields: fields, scope: s, finished: make(map[string]bool, len(fields))}
	if protected, has := fields["@protected"]; has {
		d.protects = as[bool](protected, "invalid @protected value", "@protected")
	}
	d.defineAll()
}

func (x *expander) withImport(fields object, url string) object {
	imported, isObject := x.load(url).(object)
	if !isObject {
		refuse(`invalid remote context: %.200q is imported, so its "@context" must be one object`, url)
	}
	if _, has := imported["@import"]; has {
		refuse(`invalid context entry: %.200q is imported, so it cannot have an "@import" of its own`, url)
	}
	merged := maps.Clone(imported)
	maps.Copy(merged, fields)
	return merged
}

func (x *expander) setBase(result *context, value any) {
	if value == nil {
		result.base = ""
	} else if result.base = x.made(resolve(result.base, as[string](value, "invalid base IRI", "@base"))); !isAbsolute(result.base) {
		refuse("invalid base IRI: %s is relative, and there is no base before it", describe(value))
	}
}

func (x *expander) setVocabulary(result *context, value any) {
	if value == nil {
		result.vocabulary = ""
		return
	}
	result.vocabulary = x.expandIRI(result, as[string](value, "invalid vocab mapping", "@vocab"), toVocabulary|toBase, nil)
	if !isAbsolute(result.vocabulary) && !isBlank(result.vocabulary) {
		refuse("invalid vocab mapping: %s is not an IRI", describe(value))
	}
}

func optionalText(value any, name, where string) optional {
	if value == nil {
		return optional{}
	}
	return optional{as[string](value, name, where), true}
}

func checkDirection(value any) {
	if value != nil && value != "ltr" && value != "rtl" {
		refuse(`invalid base direction: it can be "ltr" or "rtl", and is %s`, describe(value))
	}
}
