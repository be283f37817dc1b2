package view

import (
	"slices"
	"strings"

	"webdm/snapops/internal/model"
)

// specTypes maps today's types to those of the packages specification.
var specTypes = map[string]string{
	"app": "app", "gadget": "oem", "kernel": "device", "base": "framework", "os": "framework", "snapd": "framework",
}

// SpecType gives the specification's word for a type.
func SpecType(snapType string) string {
	if word, known := specTypes[snapType]; known {
		return word
	}
	return snapType
}

// CleanTypes reads types as someone typed them, in either vocabulary.
func CleanTypes(typed []string) ([]string, error) {
	types := strings.Fields(strings.ToLower(strings.ReplaceAll(strings.Join(typed, ","), ",", " ")))
	for _, word := range types {
		if specTypes[word] == "" && !slices.Contains([]string{"oem", "device", "framework"}, word) {
			return nil, model.Refuse(model.KindInvalid, "%q is not a type: use app, framework, oem or device, or gadget, kernel, base, os or snapd", word)
		}
	}
	return types, nil
}
