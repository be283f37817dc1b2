package data

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/documents"
)

func getDataCommand(c *cli.Program) *cobra.Command {
	var all, lines, csv bool
	const example = "  webdm data get contents withType=movie sort=-releasedAt include=assets\n" +
		"  webdm data get 'packages?withUpdateAvailable=true&include=services&count=type'\n" +
		"  webdm data get contents --all --lines >contents.jsonl\n" +
		"  webdm data get contents --csv >contents.csv"
	cmd := dataCommand(c, "get RESOURCE [REF...] [NAME=VALUE...]", "Show documents, by ref or by query", example, func(ctx context.Context, s *cli.Session, request documents.Request) error {
		refs, err := request.Refs(ctx, s.Client)
		switch {
		case err != nil:
			return err
		case csv && (lines || s.JSON):
			return failure.Usagef("give only one of --csv, --lines and --json")
		case csv:
			return printCSV(ctx, s, request, refs)
		case all && len(refs) > 0:
			return failure.Usagef("give either refs or --all")
		case all && lines:
			return request.EachPage(ctx, s.Client, func(page client.DataPage) error { return printLines(s, page) })
		case all:
			return showAllData(ctx, s, request)
		}
		page, err := s.Data(ctx, request.Resource, refs, request.Query())
		if err != nil {
			return err
		}
		if lines {
			err = printLines(s, page)
		} else {
			err = s.Show(page.Body, func() { printPage(s, request, page, len(refs) == 1) })
		}
		if page.Meta.Next+page.Meta.Continue != "" && (lines || !s.JSON) {
			s.Remark("There are more: add --all, or page=N.")
		}
		return err
	})
	cmd.Flags().BoolVar(&all, "all", false, "show every match, not one page")
	cmd.Flags().BoolVar(&lines, "lines", false, "print JSON Lines: a document on each line, without those linked")
	cmd.Flags().BoolVar(&csv, "csv", false, "print every match as CSV, for a spreadsheet")
	return cmd
}

func printCSV(ctx context.Context, s *cli.Session, request documents.Request, refs []string) error {
	if len(refs) > 0 {
		request.Parameters = append(request.Parameters, "withRef="+url.QueryEscape(strings.Join(refs, "||")))
	}
	text, err := s.ExportCSV(ctx, request.Resource, request.Query())
	if err != nil {
		return err
	}
	defer text.Close()
	_, err = io.Copy(s.Out, text)
	return err
}

func printLines(s *cli.Session, page client.DataPage) error {
	var text []byte
	for _, document := range page.Documents {
		text = append(append(text, document...), '\n')
	}
	_, err := s.Out.Write(text)
	return err
}

func showAllData(ctx context.Context, s *cli.Session, request documents.Request) error {
	whole, err := documents.All(ctx, s.Client, request)
	if err != nil {
		return err
	}
	body := map[string]any{request.Resource: whole.Documents}
	if len(whole.Linked) > 0 {
		body["linked"] = whole.Linked
	}
	if whole.Meta.TotalCount != nil {
		body["meta"] = whole.Meta
	}
	return s.Show(body, func() { printPage(s, request, whole, false) })
}

func printPage(s *cli.Session, request documents.Request, page client.DataPage, single bool) {
	chosen := slices.ContainsFunc(request.Parameters, func(pair string) bool { return strings.Contains(strings.ToLower(pair), "fields=") })
	switch {
	case single && len(page.Documents) == 1:
		var facts []string
		members := documents.Members(page.Documents[0])
		for _, name := range documents.Keys(page.Documents[0]) {
			facts = append(facts, name, documents.Text(members[name]))
		}
		s.Facts(facts...)
	case len(page.Documents) > 0:
		printDocuments(s, page.Documents, chosen)
	case page.Documents != nil:
		s.Remark("No %s match.", request.Resource)
	}
	for _, path := range slices.Sorted(maps.Keys(page.Linked)) {
		if len(page.Linked[path]) > 0 {
			s.Line("\nLinked %s:", path)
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
			s.Line("")
		}
		s.Facts(facts...)
	}
}

// printDocuments keeps to what fits a terminal, unless the user has chosen the fields.
func printDocuments(s *cli.Session, found []json.RawMessage, chosen bool) {
	const mostColumns, widestCell = 8, 40
	dull := []string{"owner", "name", "createdBy", "updatedAt", "updatedBy", "custom", "localisedTitle", "localisedDescription"}
	var columns []string
	for _, document := range found {
		keys := documents.Keys(document)
		stored := slices.Contains(keys, "updatedBy")
		for _, name := range keys {
			stamp := stored && (name == "version" || name == "createdAt")
			if !slices.Contains(columns, name) && (chosen || len(columns) < mostColumns && !stamp && !slices.Contains(dull, name)) {
				columns = append(columns, name)
			}
		}
	}
	rows := [][]string{columns}
	for _, document := range found {
		members, row := documents.Members(document), make([]string, len(columns))
		for i, name := range columns {
			if row[i] = documents.Text(members[name]); !chosen && name != "ref" && len([]rune(row[i])) > widestCell {
				row[i] = fmt.Sprintf("%.*s…", widestCell-1, row[i])
			}
		}
		rows = append(rows, row)
	}
	s.Columns(rows)
}
