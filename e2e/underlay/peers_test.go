//go:build e2e

package underlay

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const everyFeature = `{
	"@context": {
		"@version": 1.1, "@base": "http://example.org/base/", "@vocab": "http://schema.org/", "@language": "en-GB",
		"id": "@id", "steps": {"@container": "@list"}, "parent": {"@reverse": "children"}, "url": {"@type": "@id"},
		"title": {"@container": "@language"}, "byKey": {"@container": "@index"}, "byID": {"@container": "@id"},
		"claim": {"@container": "@graph"}, "raw": {"@type": "@json"}, "nested": "@nest", "ignored": null,
		"Menu": {"@context": {"price": {"@type": "http://www.w3.org/2001/XMLSchema#double"}}}
	},
	"id": "menu", "@type": ["Menu", "_:kind"], "price": 5, "url": "../other#part", "ignored": 1,
	"name": ["Tab\t \"quote\" \\ \u0001 é", {"@value": "plain"}],
	"numbers": [0, -7, 1.5, 1e21, 123456789012, 0.000001234, true],
	"steps": [1, 1, 1, ["inner", {"name": "node"}], []],
	"parent": {"id": "_:c14n0", "name": "Parent"}, "title": {"de": "Karte", "@none": "Menu"},
	"byKey": {"k": {"name": "Keyed"}}, "byID": {"dish": {"name": "Soup"}}, "nested": {"note": "Nested"},
	"claim": {"name": "In a blank graph", "about": {"id": "_:c14n0"}},
	"raw": {"b": [1.0, 2.5e-7, null, "<\u2028>"], "a": {}},
	"@included": [{"id": "graph", "@graph": [{"id": "menu", "name": "In a named graph"}]}]
}`

func TestRDFAgreesWithTheJavaScriptLibraries(t *testing.T) {
	t.Parallel()
	d, random := startDevice(t), rand.New(rand.NewPCG(1, 2))
	documents := []string{everyFeature, people(50)}
	for range 60 {
		nodes := 2 + random.IntN(7)
		targets := append(random.Perm(nodes), random.Perm(nodes)...)
		documents = append(documents, lines(nodes+random.IntN(nodes+1), func(i int) string {
			return fmt.Sprintf("_:n%d <a:p%d> _:n%d .", i%nodes, i/nodes*(nodes%2), targets[i])
		}))
	}
	var paths []string
	for i, document := range documents {
		format := client.NQuads
		if document == everyFeature {
			format = client.JSONLD
		}
		paths = append(paths, fmt.Sprint("assertion ", i))
		d.put(t, paths[i], body(client.ResourceAssertion, format, document))
	}
	for _, path := range []string{paths[0], paths[1], "/"} {
		converted, _ := d.read(t, path, client.JSONLD)
		documents, paths = append(documents, converted), append(paths, path)
	}
	input, err := json.Marshal(documents)
	rig.Must(t, err)
	var theirs []string
	rig.Must(t, json.Unmarshal([]byte(peer(t, d.Host, "canonicalize", string(input))), &theirs))
	for i, path := range paths {
		if ours, _ := d.read(t, path, client.NQuads); ours != theirs[i] {
			t.Errorf("%s\nbecame\n%s\nbut the peer has\n%s", documents[i], ours, theirs[i])
		}
	}
	large := d.put(t, "large", body(client.ResourceAssertion, client.NQuads, people(2000)))
	if converted, _ := d.read(t, "large", client.JSONLD); d.put(t, "again", body(client.ResourceAssertion, client.JSONLD, converted)) != large {
		t.Error("10,000 statements changed on their way through JSON-LD")
	}
}
