// Package settings fills a struct from a YAML file and the environment. A field's yaml tag names it: "quota"
// inside "pins" is pins.quota in messages, and WEBDM_PINS_QUOTA in the environment. It opens no file itself,
// and knows no setting by name.
package settings

import (
	"bytes"
	"encoding"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"webdm/internal/usertext"

	"go.yaml.in/yaml/v3"
)

const (
	envPrefix   = "WEBDM_"
	maxFileSize = 1 << 20
)

// Fields is the settings of one struct, by dotted name.
type Fields map[string]reflect.Value

// Of lists the settings of the struct that target points to.
func Of(target any) Fields {
	fields := Fields{}
	fields.collect("", reflect.ValueOf(target).Elem())
	return fields
}

// Add lists the settings of another struct too, as a section of that name.
func (f Fields) Add(section string, target any) {
	f.collect(section+".", reflect.ValueOf(target).Elem())
}

func (f Fields) collect(prefix string, section reflect.Value) {
	for field, value := range section.Fields() {
		name := field.Tag.Get("yaml")
		switch {
		case name == "" || name == "-":
		case value.Kind() == reflect.Struct:
			f.collect(prefix+name+".", value)
		default:
			f[prefix+name] = value
		}
	}
}

// Names lists the settings in order.
func (f Fields) Names() []string { return slices.Sorted(maps.Keys(f)) }

// EnvName is the variable that sets name.
func EnvName(name string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(name, ".", "_"))
}

// canonical forgives letter case, stray spaces, and hyphens for underscores.
func canonical(name string) string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimSpace(name), "-", "_"))
}

// Set parses text into the setting name. A list is separated by commas.
func (f Fields) Set(name, text string) error {
	field, known := f[canonical(name)]
	if !known {
		return fmt.Errorf("%q is not a setting%s", name, suggest(canonical(name), f.Names()))
	}
	if err := parse(field, strings.TrimSpace(text)); err != nil {
		return fmt.Errorf("%s cannot be %q: %w", name, text, err)
	}
	return nil
}

// ApplyEnv reads each WEBDM_ variable that is not empty, apart from those in others.
func (f Fields) ApplyEnv(environ []string, others ...string) error {
	byVariable := map[string]string{}
	for name := range f {
		byVariable[EnvName(name)] = name
	}
	for _, entry := range environ {
		variable, text, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(variable, envPrefix) || text == "" || slices.Contains(others, variable) {
			continue
		}
		name, known := byVariable[variable]
		if !known {
			return fmt.Errorf("%s is not a setting%s", variable, suggest(variable, slices.Sorted(maps.Keys(byVariable))))
		}
		if err := f.Set(name, text); err != nil {
			return fmt.Errorf("%s: %w", variable, err)
		}
	}
	return nil
}

// ApplyYAML reads a settings file. An error names its line.
func (f Fields) ApplyYAML(file io.Reader) error {
	text, err := io.ReadAll(usertext.Reader(io.LimitReader(file, maxFileSize+1)))
	if err != nil {
		return err
	}
	if len(text) > maxFileSize {
		return fmt.Errorf("the file is over the limit of %d bytes", maxFileSize)
	}
	for number, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) {
			return fmt.Errorf("line %d: this is not UTF-8: save the file as that", number+1)
		}
	}
	err = f.applyDocument(text)
	if hidden := usertext.CheckYAMLSpaces(string(text)); err != nil && hidden != nil {
		return hidden
	}
	return err
}

func (f Fields) applyDocument(text []byte) error {
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return usertext.ExplainYAML(string(text), err)
	}
	if len(document.Content) == 0 || document.Content[0].Tag == "!!null" {
		return nil
	}
	if top := document.Content[0]; top.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected lines of the form \"name: value\"", top.Line)
	}
	return f.applyMapping("", document.Content[0], map[string]bool{})
}

func (f Fields) applyMapping(prefix string, mapping *yaml.Node, seen map[string]bool) error {
	for pair := range slices.Chunk(mapping.Content, 2) {
		name, value := prefix+canonical(pair[0].Value), pair[1]
		_, isSetting := f[name]
		isSection := slices.ContainsFunc(f.Names(), func(known string) bool { return strings.HasPrefix(known, name+".") })
		var err error
		switch {
		case value.Tag == "!!null" && (isSetting || isSection):
		case isSection && value.Kind == yaml.MappingNode:
			if err := f.applyMapping(name+".", value, seen); err != nil {
				return err
			}
		case isSection:
			err = fmt.Errorf("%s is a section: put its settings on indented lines below it", name)
		case seen[name]:
			err = fmt.Errorf("%s is set twice", name)
		default:
			seen[name] = true
			err = f.applyValue(name, value)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", pair[0].Line, err)
		}
	}
	return nil
}

func (f Fields) applyValue(name string, value *yaml.Node) error {
	field, known := f[name]
	if !known || value.Kind == yaml.ScalarNode {
		return f.Set(name, value.Value)
	}
	var items []string
	if field.Kind() != reflect.Slice || value.Decode(&items) != nil {
		return fmt.Errorf("%s takes a plain value: put it in quotes if it starts with a bracket", name)
	}
	return f.Set(name, strings.Join(items, ","))
}

func parse(field reflect.Value, text string) error {
	switch target := field.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *string:
		*target = text
	case *[]string:
		*target = strings.Fields(strings.ReplaceAll(text, ",", " "))
	case *bool:
		word := strings.ToLower(text)
		*target = slices.Contains([]string{"true", "yes", "on", "1"}, word)
		if !*target && !slices.Contains([]string{"false", "no", "off", "0"}, word) {
			return errors.New("use true or false")
		}
	case *int:
		number, err := strconv.Atoi(text)
		if err != nil || number < 0 {
			return errors.New("use a whole number, 0 or more")
		}
		*target = number
	case *time.Duration:
		duration, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
		if err != nil || duration < 0 {
			return errors.New("use a length of time such as 10s, 5m or 2h")
		}
		*target = duration
	default:
		return fmt.Errorf("internal error: a setting cannot be a %s", field.Type())
	}
	return nil
}

// suggest offers the known name that shares the longest start and end with a mistyped one.
func suggest(typed string, known []string) string {
	best, bestShared := "", 0
	for _, name := range known {
		shortest, start, end := min(len(name), len(typed)), 0, 0
		for start < shortest && name[start] == typed[start] {
			start++
		}
		for start+end < shortest && name[len(name)-1-end] == typed[len(typed)-1-end] {
			end++
		}
		if shared := start + end; shared > bestShared && shared >= max(len(name), len(typed))-2 {
			best, bestShared = name, shared
		}
	}
	if best == "" {
		return ""
	}
	return ": did you mean " + best + "?"
}
