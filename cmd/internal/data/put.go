package data

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/documents"
)

func putDataCommand(c *cli.Program) *cobra.Command {
	const example = "  webdm data put contents films.csv\n  webdm data put contents films.jsonl\n" + `  echo '{"name": "intro", "title": "Welcome"}' | webdm data put contents`
	return dataCommand(c, "put RESOURCE [FILE...]", "Store documents from CSV, JSON or JSON Lines files, or from standard input", example,
		func(ctx context.Context, s *cli.Session, request documents.Request) error {
			if len(request.Parameters) > 0 {
				return failure.Usagef("put takes no query: write a file whose name has = in it as ./NAME")
			}
			if len(request.Rest) == 0 {
				request.Rest = []string{"-"}
			}
			// All files are read first, so that one which is cut short stores nothing.
			var all []documents.Sourced
			reader := documents.Reader{Agent: s.Client, Request: request, Note: func(name, note string) { s.Remark("%s: %s", name, note) }}
			for _, file := range request.Rest {
				found, err := readDocuments(ctx, c, reader, file)
				if err != nil {
					return err
				}
				all = append(all, found...)
			}
			refs, err := documents.Store(ctx, s.Client, request, all)
			if err != nil {
				return err
			}
			return s.Show(map[string][]string{"refs": refs}, func() {
				if len(refs) == 1 {
					s.Line("Stored %s.", refs[0])
				} else {
					s.Line("Stored %d %s.", len(refs), request.Resource)
				}
			})
		})
}

func readDocuments(ctx context.Context, c *cli.Program, reader documents.Reader, file string) ([]documents.Sourced, error) {
	if file != "-" {
		return reader.ReadFile(ctx, file)
	}
	input, err := c.Stdin()
	if err != nil {
		return nil, err
	}
	return reader.Read(ctx, input, "standard input")
}
