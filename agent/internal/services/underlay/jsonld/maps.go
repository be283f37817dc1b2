package jsonld

// expandLanguageMap is step 13.7 of section 5.1.
func expandLanguageMap(active *context, key string, entries object) (items []*Item) {
	for _, language := range sortedKeys(entries) {
		for _, value := range asArray(entries[language]) {
			if value == nil {
				continue
			}
			item := &Item{Keywords: Value, Value: as[string](value, "invalid language map value", key)}
			if keywordOf(active, language) != "@none" {
				item.Keywords, item.Language = Value|Language, language
			}
			items = append(items, item)
		}
	}
	return items
}

// expandMap is step 13.8, for a map whose keys are indexes, IDs or types.
func (x *expander) expandMap(active *context, key string, definition *term, entries object) (all []*Item) {
	for _, index := range sortedKeys(entries) {
		within := active
		if definition.container.Has(ID|Type) && active.previous != nil {
			within = active.previous
		}
		if ofType := within.term(index); definition.container.Has(Type) && ofType != nil && ofType.hasScoped {
			within = x.apply(within, ofType.scoped, scope{url: ofType.url, confined: true})
		}
		items, _ := x.expand(within, key, asArray(entries[index]), true)
		for _, item := range items {
			if definition.container.Has(Graph) && (!item.Has(Graph) || !item.hasNothingBut(Graph|ID|Index)) {
				item = graphOf(item)
			}
			if keywordOf(active, index) != "@none" {
				x.addIndex(active, definition, index, item)
			}
			all = append(all, item)
		}
	}
	return all
}

// addIndex gives an item what its key in a map says of it.
func (x *expander) addIndex(active *context, definition *term, index string, item *Item) {
	switch container := definition.container; {
	case container.Has(Index) && definition.index == "":
		if !item.Has(Index) {
			item.Keywords, item.Index = item.Keywords|Index, index
		}
	case item.Has(Value | List):
		refuse("invalid value object: what stands under the key %.80q must be a node", index)
	case container.Has(Index):
		item.add(Property{IRI: x.expandIRI(active, definition.index, toVocabulary, nil), Values: []*Item{x.expandValue(active, definition.index, index)}})
	case container.Has(Type):
		item.Keywords, item.Types = item.Keywords|Type, append(item.Types, x.expandIRI(active, index, toVocabulary|toBase, nil))
	case !item.Has(ID):
		item.Keywords, item.ID = item.Keywords|ID, x.expandIRI(active, index, toBase, nil)
	}
}
