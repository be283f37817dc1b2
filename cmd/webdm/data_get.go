package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

func (c *cli) getDataCommand() *cobra.Command {
	var all, lines bool
	const example = "  webdm data get contents withType=movie sort=-releasedAt include=assets\n" +
		"  webdm data get 'packages?withUpdateAvailable=true&include=services&count=type'\n" +
		"  webdm data get contents --all --lines >contents.jsonl"
	cmd := c.dataCommand("get RESOURCE [REF...] [NAME=VALUE...]", "Show documents, by ref or by query", example, func(ctx context.Context, s *session, request dataRequest) error {
		refs, err := request.refs(ctx, s)
		switch {
		case err != nil:
			return err
		case all && len(refs) > 0:
			return usagef("give either refs or --all")
		case all && lines:
			return request.eachPage(ctx, s, func(page client.DataPage) error { return printLines(s, page) })
		case all:
			return showAllData(ctx, s, request)
		}
		page, err := s.Data(ctx, request.resource, refs, request.query())
		if err != nil {
			return err
		}
		if lines {
			err = printLines(s, page)
		} else {
			err = s.show(page.Body, func() { printPage(s, request, page, len(refs) == 1) })
		}
		if page.Meta.Next+page.Meta.Continue != "" && (lines || !s.json) {
			s.remark("There are more: add --all, or page=N.")
		}
		return err
	})
	cmd.Flags().BoolVar(&all, "all", false, "show every match, not one page")
	cmd.Flags().BoolVar(&lines, "lines", false, "print JSON Lines: a document on each line, without those linked")
	return cmd
}

func printLines(s *session, page client.DataPage) error {
	var text []byte
	for _, document := range page.Documents {
		text = append(append(text, document...), '\n')
	}
	_, err := s.out.Write(text)
	return err
}

// showAllData joins the pages into one.
func showAllData(ctx context.Context, s *session, request dataRequest) error {
	whole := client.DataPage{Documents: []json.RawMessage{}, Linked: map[string][]json.RawMessage{}}
	seen := map[string]bool{}
	err := request.eachPage(ctx, s, func(page client.DataPage) error {
		whole.Documents, whole.Meta = append(whole.Documents, page.Documents...), page.Meta
		for path, documents := range page.Linked {
			for _, document := range documents {
				if key := path + string(document); !seen[key] {
					whole.Linked[path], seen[key] = append(whole.Linked[path], document), true
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	body := map[string]any{request.resource: whole.Documents}
	if len(whole.Linked) > 0 {
		body["linked"] = whole.Linked
	}
	if whole.Meta.TotalCount != nil {
		body["meta"] = whole.Meta
	}
	return s.show(body, func() { printPage(s, request, whole, false) })
}

func printPage(s *session, request dataRequest, page client.DataPage, single bool) {
	chosen := slices.ContainsFunc(request.parameters, func(pair string) bool { return strings.Contains(strings.ToLower(pair), "fields=") })
	switch {
	case single && len(page.Documents) == 1:
		var facts []string
		members := membersOf(page.Documents[0])
		for _, name := range keysOf(page.Documents[0]) {
			facts = append(facts, name, cell(members[name]))
		}
		s.facts(facts...)
	case len(page.Documents) > 0:
		printDocuments(s, page.Documents, chosen)
	case page.Documents != nil:
		s.remark("No %s match.", request.resource)
	}
	for _, path := range slices.Sorted(maps.Keys(page.Linked)) {
		if len(page.Linked[path]) > 0 {
			s.println("\nLinked %s:", path)
			printDocuments(s, page.Linked[path], chosen)
		}
	}
	if page.Meta.TotalCount != nil {
		facts := []string{"total", strconv.Itoa(*page.Meta.TotalCount)}
		for _, field := range slices.Sorted(maps.Keys(page.Meta.FacetCount)) {
			for _, value := range slices.Sorted(maps.Keys(page.Meta.FacetCount[field])) {
				facts = append(facts, field+" "+value, strconv.Itoa(page.Meta.FacetCount[field][value]))
			}
		}
		if len(page.Documents) > 0 {
			s.println("")
		}
		s.facts(facts...)
	}
}

// printDocuments keeps to what fits a terminal, unless the user has chosen the fields.
func printDocuments(s *session, documents []json.RawMessage, chosen bool) {
	const mostColumns, widestCell = 8, 40
	dull := []string{"owner", "name", "createdBy", "updatedAt", "updatedBy", "custom", "localisedTitle", "localisedDescription"}
	var columns []string
	for _, document := range documents {
		keys := keysOf(document)
		stored := slices.Contains(keys, "updatedBy")
		for _, name := range keys {
			stamp := stored && (name == "version" || name == "createdAt")
			if !slices.Contains(columns, name) && (chosen || len(columns) < mostColumns && !stamp && !slices.Contains(dull, name)) {
				columns = append(columns, name)
			}
		}
	}
	rows := [][]string{columns}
	for _, document := range documents {
		members, row := membersOf(document), make([]string, len(columns))
		for i, name := range columns {
			if row[i] = cell(members[name]); !chosen && name != "ref" && len([]rune(row[i])) > widestCell {
				row[i] = fmt.Sprintf("%.*s…", widestCell-1, row[i])
			}
		}
		rows = append(rows, row)
	}
	s.columns(rows)
}

func membersOf(document json.RawMessage) (members map[string]json.RawMessage) {
	_ = json.Unmarshal(document, &members) // Anything but an object has none.
	return members
}

// keysOf keeps the document's order, which a map would lose.
func keysOf(document json.RawMessage) (keys []string) {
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

// cell shows a text without its quotes, and a list of texts without its brackets.
func cell(value json.RawMessage) string {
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
