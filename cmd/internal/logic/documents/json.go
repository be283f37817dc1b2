package documents

import (
	"bytes"
	"encoding/json"
	"strings"
)

// Members gives a document's members by key.
func Members(document json.RawMessage) (members map[string]json.RawMessage) {
	_ = json.Unmarshal(document, &members) // Anything but an object has none.
	return members
}

// Keys lists a document's keys in their order, which a map would lose.
func Keys(document json.RawMessage) (keys []string) {
	eachMember(document, func(key string, _ json.RawMessage, _ int) { keys = append(keys, key) })
	return keys
}

// eachMember visits the members of a valid object, or the elements of an array, and says where each value begins.
func eachMember(value json.RawMessage, visit func(key string, value json.RawMessage, offset int)) {
	decoder := json.NewDecoder(bytes.NewReader(value))
	for opening, _ := decoder.Token(); decoder.More(); {
		var key string
		if opening == json.Delim('{') {
			token, _ := decoder.Token()
			key, _ = token.(string)
		}
		var member json.RawMessage
		if decoder.Decode(&member) != nil {
			return
		}
		end := int(decoder.InputOffset())
		visit(key, value[end-len(member):end], end-len(member))
	}
}

// Text shows a text without its quotes, and a list of texts without its brackets.
func Text(value json.RawMessage) string {
	var text string
	var list []string
	switch {
	case json.Unmarshal(value, &text) == nil:
		return text
	case json.Unmarshal(value, &list) == nil:
		return strings.Join(list, ",")
	}
	return string(value)
}
