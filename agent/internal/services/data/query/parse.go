package query

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/schema"
)

const (
	maxSortKeys = 5
	maxDepth    = 8
	maxIncludes = 32

	intersectMark = "<intersect>"
)

// Include is a step along a relationship.
type Include struct {
	Selection
	Relationship *schema.Relationship
	// Path is its key in "linked", such as "parent.assets".
	Path string
	// Returned is false for a step that is only passed through.
	Returned bool
	// Intersect keeps only the documents, one step back, that lead to a match.
	Intersect bool
}

type parser struct {
	*Query
	operation Operation
	// given holds the parameters that may come only once.
	given           []string
	includes, tests int
	intersects      bool
}

func (p *parser) apply(parameter Parameter) error {
	name, value := strings.ToLower(parameter.Name), parameter.Value
	dot := strings.LastIndexByte(name, '.')
	path, word := name[:max(dot, 0)], name[dot+1:]
	if err := p.operation.allows(path, word); err != nil {
		return err
	}
	if word != "include" && word != "q" && word != "count" && word != "fields" && !strings.HasPrefix(word, "with") {
		if slices.Contains(p.given, name) {
			return errors.New("it is given twice")
		}
		p.given = append(p.given, name)
	}
	selection, err := p.follow(path)
	if err != nil {
		return err
	}
	switch {
	case word == "q":
		return p.addSearch(selection, value)
	case strings.HasPrefix(word, "with"):
		return p.addFilter(selection, word[len("with"):], value)
	case word == "fields":
		return selection.addFields(value)
	case word == "sort":
		return selection.setSort(value)
	case path != "":
		return errors.New("a relationship takes only with…, q, fields and sort")
	}
	return p.applyToWhole(word, value)
}

func (p *parser) applyToWhole(word, value string) (err error) {
	switch word {
	case "include":
		for _, path := range items(value) {
			if err := p.include(path); err != nil {
				return err
			}
		}
	case "owner":
		p.Owner, err = schema.ParseOwner(value)
	case "lang":
		return p.setLanguages(value)
	case "count":
		return p.addCount(value)
	case "resources":
		var wanted bool
		wanted, err = route.ParseBool("it", value)
		p.MetaOnly = !wanted
	case "page":
		p.Page, err = wholeNumber(value, MaxReach)
	case "startat":
		p.StartAt, err = wholeNumber(value, MaxReach)
	case "perpage":
		p.PerPage, err = wholeNumber(value, MaxPerPage)
	case "continue":
		p.token = strings.TrimSpace(value)
		p.Continue = !strings.EqualFold(p.token, "false")
	default:
		return errors.New("there is no such parameter: use owner, q, with…, include, fields, sort, lang, count, resources, page, startAt, continue or perPage")
	}
	return err
}

func (o Operation) allows(path, word string) error {
	shapes := word == "fields" || word == "lang"
	switch {
	case o == Browse || path == "" && word == "owner":
		return nil
	case o == Delete:
		return errors.New("a delete takes only owner")
	case o == Get && (!shapes || path != ""):
		return errors.New("a get takes only owner, fields and lang: browse with withRef=A||B instead")
	case o == Store && !shapes && word != "include" && path == "":
		return errors.New("a store takes only owner, fields, lang and include")
	}
	return nil
}

// items splits a list at its commas.
func items(list string) []string {
	var found []string
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			found = append(found, item)
		}
	}
	return found
}

func (s *Selection) step(name string) (*schema.Relationship, *Include, error) {
	relationship := s.Resource.Relationship(name)
	if relationship == nil {
		names := []string{"none"}
		for i, known := range s.Resource.Relationships {
			names = append(names[:i], known.Name)
		}
		return nil, nil, fmt.Errorf("%s have no relationship %.80q: they have %s", s.Resource.Name, name, strings.Join(names, ", "))
	}
	for _, include := range s.Includes {
		if include.Relationship == relationship {
			return relationship, include, nil
		}
	}
	return relationship, nil, nil
}

func (p *parser) include(path string) error {
	steps := strings.Split(strings.ToLower(path), ".")
	if len(steps) > maxDepth {
		return fmt.Errorf("a path has more than %d steps, which is the limit", maxDepth)
	}
	last := &Include{}
	selection := &p.Selection
	for _, step := range steps {
		name, intersect := strings.CutSuffix(step, intersectMark)
		relationship, include, err := selection.step(name)
		switch {
		case err != nil:
			return err
		case intersect && !relationship.Intersectable:
			return fmt.Errorf("%s of %s cannot be intersected", relationship.Name, selection.Resource.Name)
		case intersect && p.operation != Browse:
			return errors.New("only a browse can intersect")
		case include == nil:
			if p.includes++; p.includes > maxIncludes {
				return fmt.Errorf("it follows more than %d relationships, which is the limit", maxIncludes)
			}
			include = &Include{Relationship: relationship, Path: strings.TrimPrefix(last.Path+"."+relationship.Name, ".")}
			include.Resource = relationship.Target
			selection.Includes = append(selection.Includes, include)
		}
		include.Intersect, p.intersects = include.Intersect || intersect, p.intersects || intersect
		last, selection = include, &include.Selection
	}
	last.Returned = true
	return nil
}

// follow finds the selection that a parameter's path names.
func (p *parser) follow(path string) (*Selection, error) {
	selection := &p.Selection
	if path == "" {
		return selection, nil
	}
	for name := range strings.SplitSeq(path, ".") {
		_, include, err := selection.step(name)
		if err != nil {
			return nil, err
		}
		if include == nil {
			return nil, fmt.Errorf("it would have no effect: add include=%.80s", path)
		}
		selection = &include.Selection
	}
	return selection, nil
}

// field also knows the two short names that the specification's examples use.
func (s *Selection) field(name string) (*schema.Field, error) {
	known := name
	switch strings.ToLower(name) {
	case "id":
		known = "ref"
	case "created":
		known = "createdAt"
	}
	if field := s.Resource.Field(known); field != nil {
		return field, nil
	}
	return nil, fmt.Errorf("%s have no field %.80q: they have %s", s.Resource.Name, name, s.Resource.FieldNames(nil))
}

func (s *Selection) fieldThatIs(trait schema.Trait, verb, name string) (*schema.Field, error) {
	field, err := s.field(name)
	if err == nil && !field.Is(trait) {
		err = fmt.Errorf("%s cannot be %s by %s: use %s", s.Resource.Name, verb, field.Name,
			s.Resource.FieldNames(func(other *schema.Field) bool { return other.Is(trait) }))
	}
	return field, err
}

var errEmpty = errors.New("it has no value")

func (s *Selection) addFields(list string) error {
	names := items(list)
	if names == nil {
		return errEmpty
	}
	for _, name := range names {
		field, err := s.field(name)
		if err != nil {
			return err
		}
		if !slices.Contains(s.Fields, field) {
			s.Fields = append(s.Fields, field)
		}
	}
	return nil
}

func (s *Selection) setSort(list string) error {
	names := items(list)
	if names == nil {
		return errEmpty
	}
	if len(names) > maxSortKeys {
		return fmt.Errorf("it has more than %d fields, which is the limit", maxSortKeys)
	}
	for _, name := range names {
		name, descending := strings.CutPrefix(name, "-")
		field, err := s.fieldThatIs(schema.Sortable, "sorted", name)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(s.Sort, func(key SortKey) bool { return key.Field == field }) {
			return fmt.Errorf("it names %s twice", field.Name)
		}
		s.Sort = append(s.Sort, SortKey{field, descending})
	}
	if s.Sort[0] == (SortKey{Field: s.Resource.Field("ref")}) {
		s.Sort = nil // Documents are stored in that order.
	}
	return nil
}

func (p *parser) addCount(list string) error {
	names := items(list)
	if names == nil {
		return errEmpty
	}
	for _, name := range names {
		if wanted, err := route.ParseBool("count", name); err == nil {
			p.Count = p.Count || wanted
			continue
		}
		field, err := p.fieldThatIs(schema.Countable, "counted", name)
		if err != nil {
			return err
		}
		if p.Count = true; !slices.Contains(p.Facets, field) {
			p.Facets = append(p.Facets, field)
		}
	}
	return nil
}

func (p *parser) setLanguages(list string) error {
	tags := items(list)
	if len(tags) > maxLanguages {
		return fmt.Errorf("it has more than %d languages, which is the limit", maxLanguages)
	}
	for _, typed := range tags {
		language, err := schema.ParseLanguage(typed)
		if err != nil {
			return err
		}
		p.Languages = append(p.Languages, language)
	}
	return nil
}
