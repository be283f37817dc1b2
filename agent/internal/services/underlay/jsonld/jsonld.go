// Package jsonld expands JSON-LD documents, by the algorithms of "JSON-LD 1.1 Processing Algorithms and API", sections 4
// and 5. An error begins with the name that the specification gives it. The package opens no file and no connection.
package jsonld

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

const (
	maxContexts, maxContextBytes = 1000, 16 << 20
	// maxContextNesting is how deep contexts may name each other.
	maxContextNesting = 32
	// maxDefinitions counts each time that a term is defined, since a scoped context applies anew wherever it is used.
	maxDefinitions = 2_000_000
	// IRIs of up to shortIRI bytes are bounded by the number of values. A long prefix could multiply the others.
	shortIRI, maxLongIRIBytes = 256, 16 << 20
)

// ErrNoContext is what Options.Contexts wraps for a context that it does not have.
var ErrNoContext = errors.New("loading remote context failed")

// Options are what a document is read against.
type Options struct {
	// Base is the document's own URL.
	Base string
	// Contexts gives the text of the context document at a URL.
	Contexts func(url string) ([]byte, error)
	// Drop is told of each part that the standard leaves out, and why.
	Drop func(why string)
}

// Expand gives the nodes of the document's default graph.
func Expand(text []byte, options Options) (nodes []*Item, err error) {
	document, err := decode(text)
	if err != nil {
		return nil, err
	}
	defer onRefusal(func(cause error) { nodes, err = nil, cause })
	x := &expander{Options: options, loaded: map[string]any{}}
	nodes, isArray := x.expand(&context{base: options.Base}, "@graph", document, false)
	if !isArray && len(nodes) == 1 && nodes[0].hasOnly(Graph) {
		return nodes[0].Graph, nil
	}
	return nodes, nil
}

// expander holds what one document has used up.
type expander struct {
	Options
	// loaded is the "@context" of each context document, by URL.
	loaded                                  map[string]any
	contextBytes, definitions, longIRIBytes int
}

// refusal unwinds to Expand. Nearly every step of the algorithms can fail, and none can recover.
type refusal struct{ error }

func refuse(format string, args ...any) { panic(refusal{fmt.Errorf(format, args...)}) }

// onRefusal is deferred, and lets any other panic go on.
func onRefusal(handle func(error)) {
	switch cause := recover().(type) {
	case nil:
	case refusal:
		handle(cause.error)
	default:
		panic(cause)
	}
}

func refuseWork() {
	refuse("its contexts need more work than the limit: give one small context at the top, or send it as N-Quads")
}

func (x *expander) spend(definitions int) {
	if x.definitions += definitions; x.definitions > maxDefinitions {
		refuseWork()
	}
}

// made accounts for an IRI that was put together.
func (x *expander) made(iri string) string {
	if len(iri) > shortIRI {
		if x.longIRIBytes += len(iri); x.longIRIBytes > maxLongIRIBytes {
			refuseWork()
		}
	}
	return iri
}

// load gives the "@context" of the document at a URL.
func (x *expander) load(url string) any {
	if found, known := x.loaded[url]; known {
		return found
	}
	text, err := x.Contexts(url)
	if errors.Is(err, ErrNoContext) && isSchemaOrg(url) {
		x.loaded[url] = schemaOrgContext()
		return x.loaded[url]
	} else if err != nil {
		refuse("%w", err)
	}
	if x.contextBytes += len(text); x.contextBytes > maxContextBytes || len(x.loaded) == maxContexts {
		refuseWork()
	}
	document, err := decode(text)
	if err != nil {
		refuse("in the context %.200q: %w", url, err)
	}
	fields, _ := document.(object)
	found, has := fields["@context"]
	if !has {
		refuse(`invalid remote context: %.200q has no "@context" at its top`, url)
	}
	x.loaded[url] = found
	return found
}

type object = map[string]any

func sortedKeys(fields object) []string { return slices.Sorted(maps.Keys(fields)) }

func asArray(value any) []any {
	if items, isArray := value.([]any); isArray {
		return items
	}
	return []any{value}
}

// as gives a value that has to be a string or a boolean, or refuses with the error's name.
func as[T string | bool](value any, name, where string) T {
	typed, ok := value.(T)
	if !ok {
		refuse("%s: %.80q needs a %T, and has %s", name, where, typed, describe(value))
	}
	return typed
}

func describe(value any) string {
	switch value := value.(type) {
	case nil:
		return "null"
	case object:
		return "an object"
	case []any:
		return "an array"
	case string:
		return fmt.Sprintf("%.80q", value)
	}
	return fmt.Sprint(value)
}
