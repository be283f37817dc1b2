package engine_test

// A second implementation of the query language, which shares no code with the
// engine: decoded documents, no index, and everything sorted in full.

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type record map[string]any

func (r record) ref() string { return r["ref"].(string) }

// world is every document, by resource and ref.
type world map[string]map[string]record

type criterion struct {
	not bool
	key string
	// form is "*", "=", "prefix" or "range". A range's open end is nil.
	form      string
	low, high any
}

type filter struct {
	field    string
	criteria []criterion
}

// ask is what a query wants of one resource.
type ask struct {
	resource string
	filters  []filter
	words    []string
	phrase   bool
	sort     []string
	steps    []*step
}

type step struct {
	ask
	relation
	intersect, returned bool
}

type relation struct {
	name, target, field     string
	backward, intersectable bool
}

type naive struct {
	world     world
	owners    []string
	languages []string
}

func (n naive) value(r record, field string) any {
	translations, _ := r["localised"+strings.ToUpper(field[:1])+field[1:]].(map[string]any)
	for _, language := range n.languages {
		if text, has := translations[language]; has {
			return text
		}
	}
	return r[field]
}

func valuesOf(value any) []any {
	if list, isList := value.([]any); isList || value == nil {
		return list
	}
	return []any{value}
}

func order(a, b any) int {
	if number, isNumber := a.(float64); isNumber {
		return cmp.Compare(number, b.(float64))
	}
	return strings.Compare(a.(string), b.(string))
}

func spell(value any) string {
	if number, isNumber := value.(float64); isNumber {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(value)
}

func (c criterion) holds(field string, value any) bool {
	if object, _ := value.(map[string]any); c.key != "" {
		value = object[c.key]
	}
	if value == nil && c.form == "range" {
		return field == "availabilityStartAt" && c.low == nil || field == "availabilityEndAt" && c.high == nil
	}
	return slices.ContainsFunc(valuesOf(value), func(one any) bool {
		switch c.form {
		case "=":
			return one == c.low
		case "prefix":
			return strings.HasPrefix(spell(one), spell(c.low))
		case "range":
			return (c.low == nil || order(c.low, one) <= 0) && (c.high == nil || order(one, c.high) <= 0)
		}
		return true
	})
}

var word = regexp.MustCompile(`[\pL\pN_]+`)

func (n naive) mentions(a *ask, r record) bool {
	for _, field := range []string{"name", "title", "description", "tags"} {
		for _, text := range valuesOf(n.value(r, field)) {
			words := word.FindAllString(strings.ToLower(text.(string)), -1)
			for i, found := range words {
				if a.phrase && slices.Equal(words[i:min(i+len(a.words), len(words))], a.words) || !a.phrase && slices.Contains(a.words, found) {
					return true
				}
			}
		}
	}
	return false
}

func (n naive) passes(a *ask, r record) bool {
	for _, f := range a.filters {
		if !slices.ContainsFunc(f.criteria, func(c criterion) bool { return c.holds(f.field, n.value(r, f.field)) != c.not }) {
			return false
		}
	}
	return (a.words == nil || n.mentions(a, r)) &&
		!slices.ContainsFunc(a.steps, func(s *step) bool { return s.intersect && len(n.follow(s, []record{r})) == 0 })
}

func (n naive) matches(a *ask, also func(record) bool) (found []record) {
	for _, r := range n.world[a.resource] {
		if slices.Contains(n.owners, r["owner"].(string)) && also(r) && n.passes(a, r) {
			found = append(found, r)
		}
	}
	slices.SortFunc(found, func(x, y record) int {
		for _, key := range a.sort {
			field, descending := strings.CutPrefix(key, "-")
			if result := n.compare(field, x, y); result != 0 && descending {
				return -result
			} else if result != 0 {
				return result
			}
		}
		return strings.Compare(x.ref(), y.ref())
	})
	return found
}

func (n naive) compare(field string, x, y record) int {
	a, b := n.value(x, field), n.value(y, field)
	unset := -1
	if field == "availabilityEndAt" {
		unset = 1
	}
	switch {
	case a == nil && b == nil:
		return 0
	case a == nil:
		return unset
	case b == nil:
		return -unset
	case field == "title" || field == "type":
		return strings.Compare(strings.ToLower(a.(string)), strings.ToLower(b.(string)))
	}
	return order(a, b)
}

func (n naive) follow(s *step, from []record) []record {
	return n.matches(&s.ask, func(far record) bool {
		return slices.ContainsFunc(from, func(near record) bool {
			if s.backward {
				return slices.Contains(valuesOf(far[s.field]), near["ref"])
			}
			return slices.Contains(valuesOf(near[s.field]), far["ref"])
		})
	})
}

// link gives the refs that are linked to a page, by path.
func (n naive) link(primary *ask, page []record) map[string][]string {
	linked := map[string][]string{}
	var walk func(a *ask, prefix string, from []record)
	walk = func(a *ask, prefix string, from []record) {
		for _, s := range a.steps {
			found := n.follow(s, from)
			if s.returned {
				linked[prefix+s.name] = slices.DeleteFunc(refsOf(found), func(ref string) bool {
					return s.target == primary.resource && slices.Contains(refsOf(page), ref)
				})
			}
			walk(&s.ask, prefix+s.name+".", found)
		}
	}
	walk(primary, "", page)
	return linked
}

func facetsOf(field string, found []record) map[string]int {
	counts := map[string]int{}
	for _, r := range found {
		seen := map[any]bool{}
		for _, value := range valuesOf(r[field]) {
			if !seen[value] {
				counts[value.(string)]++
			}
			seen[value] = true
		}
	}
	return counts
}

func refsOf(records []record) []string {
	refs := []string{}
	for _, r := range records {
		refs = append(refs, r.ref())
	}
	return refs
}
