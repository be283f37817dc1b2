package agent

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/internal/docstest"
)

func TestTheSettingsReferenceIsCurrent(t *testing.T) {
	config := DefaultConfig()
	config.StateDir = "/var/lib/webdm" // The default depends on who runs the test.
	var page strings.Builder
	page.WriteString("\n## General\n")
	described := describeSettings(t, &page, "", reflect.ValueOf(config))
	for definition, section := range config.sections(config.definitions()) {
		if name, _ := definition.NewSettings(); name != "" {
			fmt.Fprintf(&page, "\n## %s\n", name)
			described = append(described, describeSettings(t, &page, name+".", reflect.ValueOf(section).Elem())...)
		}
	}
	if slices.Sort(described); !slices.Equal(described, config.fields().Names()) {
		t.Errorf("the reference has %v, but the settings are %v", described, config.fields().Names())
	}
	docstest.Hold(t, "../docs/reference/settings.md", page.String())
}

// describeSettings writes a list item for each setting of one section, and returns their names.
func describeSettings(t *testing.T, page *strings.Builder, prefix string, section reflect.Value) (names []string) {
	comments := fieldComments(t, section.Type())
	page.WriteString("\n")
	for field, value := range section.Fields() {
		name := field.Tag.Get("yaml")
		if name == "" || name == "-" || value.Kind() == reflect.Struct {
			continue
		}
		sentence, found := strings.CutPrefix(comments[field.Name], field.Name+" ")
		if !found {
			t.Errorf("the setting %s needs a comment of its own that begins with %q, for the manual", prefix+name, field.Name)
		}
		names = append(names, prefix+name)
		fmt.Fprintf(page, "- **`%s`** (%s) %s\n", prefix+name, spellDefault(value), sentence)
	}
	return names
}

// fieldComments reads the comments on a struct's fields from its source.
func fieldComments(t *testing.T, of reflect.Type) map[string]string {
	comments := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join("..", strings.TrimPrefix(of.PkgPath(), "webdm/"), "*.go"))
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if declared, ok := node.(*ast.TypeSpec); ok && declared.Name.Name == of.Name() {
				for _, field := range declared.Type.(*ast.StructType).Fields.List {
					for _, name := range field.Names {
						comments[name.Name] = strings.Join(strings.Fields(field.Doc.Text()), " ")
					}
				}
			}
		}
	}
	return comments
}

// spellDefault writes a value as someone would type it.
func spellDefault(value reflect.Value) string {
	text := fmt.Sprint(value)
	switch typed := value.Interface().(type) {
	case []string:
		text = strings.Join(typed, ",")
	case time.Duration:
		text = strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(typed.String())
	case Size:
		for _, unit := range []struct {
			name  string
			bytes Size
		}{{"MB", 1e6}, {"GB", 1e9}, {"MiB", 1 << 20}, {"GiB", 1 << 30}} {
			if typed > 0 && typed%unit.bytes == 0 {
				text = fmt.Sprint(int64(typed/unit.bytes), unit.name)
			}
		}
	}
	if text == "" {
		return "none by default"
	}
	return "`" + text + "` by default"
}
