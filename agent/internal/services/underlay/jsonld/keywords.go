package jsonld

// addKeyword is step 13.4 of section 5.1.
func (b *builder) addKeyword(active *context, property, name string, value any) {
	keyword := keywordNamed(name)
	if b.Has(keyword &^ (Included | Type)) {
		refuse("colliding keywords: an object has %s twice", name)
	}
	switch keyword {
	case ID:
		b.ID = b.expandIRI(active, as[string](value, "invalid @id value", name), toBase, nil)
	case Type:
		_, isArray := value.([]any)
		b.typesAreArray = isArray || b.Has(Type)
		for _, one := range asArray(value) {
			b.Types = append(b.Types, b.expandIRI(b.untyped, as[string](one, "invalid type value", name), toVocabulary|toBase, nil))
		}
	case Graph:
		b.Graph, _ = b.expand(active, name, value, false)
	case Included:
		b.addIncluded(active, value)
	case Value:
		switch b.Value = value; value.(type) {
		case object, []any:
			if !b.isJSON {
				refuse(`invalid value object value: "@value" cannot be %s, unless its type is "@json"`, describe(value))
			}
		}
	case Language:
		if value == nil { // Programs write this for text that has no language.
			return
		}
		b.Language = as[string](value, "invalid language-tagged string", name)
	case Direction:
		checkDirection(as[string](value, "invalid base direction", name))
	case Index:
		b.Index = as[string](value, "invalid @index value", name)
	case List:
		if property == "@graph" {
			return
		}
		b.List, _ = b.expand(active, property, value, false)
	case Set:
		b.List, b.setIsArray = b.expand(active, property, value, false)
	case Reverse:
		b.addReversed(active, value)
	}
	b.Keywords |= keyword
}

func (b *builder) addIncluded(active *context, value any) {
	items, _ := b.expand(active, "@included", value, false)
	for _, item := range items {
		if item.Has(Value | List) {
			refuse(`invalid @included value: "@included" can only hold nodes`)
		}
	}
	b.Included = append(b.Included, items...)
}

func (b *builder) addReversed(active *context, value any) {
	if _, isObject := value.(object); !isObject {
		refuse(`invalid @reverse value: "@reverse" needs an object, and has %s`, describe(value))
	}
	items, _ := b.expand(active, "@reverse", value, false)
	for _, item := range items {
		for _, property := range item.Properties {
			property.Reversed = !property.Reversed
			b.add(property)
		}
	}
}
