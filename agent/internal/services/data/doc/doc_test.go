package doc

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"
	"unicode/utf8"
)

// rebuild decodes a value by this package alone.
func rebuild(v Value) any {
	switch v[0] {
	case '{':
		object := map[string]any{}
		for key, member := range v.Members() {
			object[string(key.Text())] = rebuild(member)
		}
		return object
	case '[':
		list := []any{}
		for element := range v.Each() {
			list = append(list, rebuild(element))
		}
		return list
	case '"':
		return string(v.Text())
	case 't', 'f':
		return v[0] == 't'
	case 'n':
		return nil
	}
	return v.Number()
}

func FuzzValuesReadAsEncodingJSONReadsThem(f *testing.F) {
	for _, seed := range []string{`{"a":"\\","b":"\"]},","c":[1,{"d":[]},null,true],"\u00e9":-1e3}`, `[[],[[]],""]`, `{"a"`, `{"a":`, `["\`, `[,,]`, `{"":}}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		damaged := Value(text)
		for element := range damaged.Each() {
			element.Member("a").Text()
		}
		var want any
		var compact bytes.Buffer
		if !utf8.Valid(text) || json.Unmarshal(text, &want) != nil || json.Compact(&compact, text) != nil {
			return
		}
		if got := rebuild(compact.Bytes()); !reflect.DeepEqual(got, want) {
			t.Fatalf("%s reads as %#v, want %#v", text, got, want)
		}
	})
}
