package engine_test

// Random documents and queries, from few enough values that they often meet.

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
)

type dice struct{ *rand.Rand }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

var (
	// One owner's name begins another's, and sorts before it once a colon follows.
	owners = []string{"a", "a-b", "b"}
	sizes  = map[string]int{"contents": 260, "categories": 6, "assets": 90, "offers": 40}
	fields = map[string][]string{
		"contents":   {"title", "type", "tags", "duration", "releasedAt", "parentRef", "categoryRefs", "description"},
		"categories": {"title", "parentRef"},
		"assets":     {"contentRef", "type"},
		"offers":     {"contentRefs", "price", "availabilityStartAt", "availabilityEndAt"},
	}
	sorts = map[string][]string{
		"contents": {"title", "type", "duration", "releasedAt", "name", "ref"}, "categories": {"title", "owner"},
		"assets": {"type", "contentRef"}, "offers": {"availabilityStartAt", "availabilityEndAt"},
	}
	relations = map[string][]relation{
		"contents": {
			{"parent", "contents", "parentRef", false, false}, {"children", "contents", "parentRef", true, false},
			{"categories", "categories", "categoryRefs", false, false},
			{"assets", "assets", "contentRef", true, true}, {"offers", "offers", "contentRefs", true, true},
		},
		"categories": {{"parent", "categories", "parentRef", false, false}, {"contents", "contents", "categoryRefs", true, true}},
		"assets":     {{"content", "contents", "contentRef", false, false}},
		"offers":     {{"contents", "contents", "contentRefs", false, false}},
	}
)

func (d dice) ref(resource string) string {
	return fmt.Sprintf("%s:n%d", pick(d, "a", "a", "a", "a", "a", "a-b", "b"), d.IntN(sizes[resource]))
}

func (d dice) word() string { return pick(d, "foo", "bar", "foo_bar", "été", "b", "n7") }

// value gives one value of a field: for a list one element, and for an object one member.
func (d dice) value(resource, field string) any {
	switch field {
	case "title", "description":
		return pick(d, d.word(), strings.ToUpper(d.word())) + pick(d, "", " "+d.word(), `"\`+d.word(), "\x00")
	case "type":
		return pick(d, "movie", "movie", "Movie", "mov", "show")
	case "tags":
		return d.word()
	case "duration", "price":
		return pick(d, -10, -0.5, 0, 4, 4.99, 40, float64(d.IntN(500)))
	case "ref", "parentRef":
		return d.ref(resource)
	case "name":
		return fmt.Sprint("n", d.IntN(30))
	case "categoryRefs":
		return d.ref("categories")
	case "contentRef", "contentRefs":
		return d.ref("contents")
	}
	return fmt.Sprintf("20%d-01-01T00:00:00.000Z", 10+d.IntN(20))
}

func (d dice) record(resource string) record {
	r := record{"ref": d.ref(resource)}
	r["owner"], r["name"], _ = strings.Cut(r.ref(), ":")
	for _, field := range fields[resource] {
		switch {
		case d.oneIn(5):
		case field == "price":
			r[field] = map[string]any{pick(d, "GBP", "USD"): d.value(resource, field)}
		case strings.HasSuffix(field, "s"):
			list := []any{}
			for range d.IntN(4) {
				list = append(list, d.value(resource, field))
			}
			r[field] = list
		default:
			r[field] = d.value(resource, field)
		}
	}
	if slices.Contains(fields[resource], "title") && d.oneIn(2) {
		r["localisedTitle"] = map[string]any{"de": d.value(resource, "title"), pick(d, "de-AT", "fr"): d.value(resource, "title")}
	}
	return r
}

func (d dice) criterion(resource, field string) criterion {
	c := criterion{not: d.oneIn(4), form: pick(d, "=", "=", "=", "*"), low: d.value(resource, field)}
	if field == "price" {
		c.key = pick(d, "GBP", "USD")
	}
	switch {
	case slices.Contains([]string{"title", "type", "tags", "name", "ref", "price"}, field) && d.oneIn(3):
		text := []rune(spell(c.low))
		c.form, c.low = "prefix", string(text[:1+d.IntN(len(text))])
	case (field == "duration" || field == "price" || strings.HasSuffix(field, "At")) && !d.oneIn(4):
		ends := []any{c.low, d.value(resource, field)}
		slices.SortFunc(ends, order)
		if open := d.IntN(3); open < 2 {
			ends[open] = nil
		}
		c.form, c.low, c.high = "range", ends[0], ends[1]
	}
	return c
}

func (d dice) ask(resource string, depth int) ask {
	a := ask{resource: resource}
	for range pick(d, 0, 0, 1, 1, 2) {
		f := filter{field: pick(d, append([]string{"ref", "name"}, fields[resource]...)...)}
		for range pick(d, 1, 1, 2, 3) {
			f.criteria = append(f.criteria, d.criterion(resource, f.field))
		}
		a.filters = append(a.filters, f)
	}
	if d.oneIn(5) {
		a.words, a.phrase = []string{d.word(), d.word()}[:1+d.IntN(2)], d.oneIn(2)
	}
	keys := d.Perm(len(sorts[resource]))
	for _, i := range keys[:pick(d, 0, 1, 1, 2)] {
		a.sort = append(a.sort, pick(d, "", "-")+sorts[resource][i])
	}
	for _, r := range relations[resource] {
		if depth > 0 && d.oneIn(5) {
			s := &step{ask: d.ask(r.target, depth-1), relation: r, intersect: r.intersectable && d.oneIn(2)}
			s.returned = len(s.steps) == 0 || d.oneIn(2)
			a.steps = append(a.steps, s)
		}
	}
	return a
}

func (c criterion) String() string {
	text := ""
	if c.key != "" {
		text = c.key + ":"
	}
	if c.not {
		text += "!"
	}
	switch c.form {
	case "*":
		return text + "*"
	case "prefix":
		return text + spell(c.low) + "*"
	case "range":
		return text + strings.ReplaceAll(spell(c.low)+"/"+spell(c.high), "<nil>", "")
	}
	return text + spell(c.low)
}

// encode writes the ask as parameters. The marked path is the plain one with its <intersect> marks.
func (a *ask) encode(into url.Values, plain, marked string) {
	for _, f := range a.filters {
		var criteria []string
		for _, c := range f.criteria {
			criteria = append(criteria, c.String())
		}
		into.Add(plain+"with"+strings.ToUpper(f.field[:1])+f.field[1:], strings.Join(criteria, "||"))
	}
	if text := strings.Join(a.words, " "); a.phrase {
		into.Add(plain+"q", `"`+text+`"`)
	} else if text != "" {
		into.Add(plain+"q", text)
	}
	if a.sort != nil {
		into.Add(plain+"sort", strings.Join(a.sort, ","))
	}
	for _, s := range a.steps {
		path := marked + s.name
		if s.intersect {
			path += "<intersect>"
		}
		if s.returned {
			into.Add("include", path)
		}
		s.encode(into, plain+s.name+".", path+".")
	}
}
