package data

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/documents"
)

func putDataCommand(c *cli.Program) *cobra.Command {
	const example = "  webdm data put contents films.jsonl\n" + `  echo '{"name": "intro", "title": "Welcome"}' | webdm data put contents`
	return dataCommand(c, "put RESOURCE [FILE...]", "Store documents from JSON or JSON Lines files, or from standard input", example,
		func(ctx context.Context, s *cli.Session, request documents.Request) error {
			if len(request.Parameters) > 0 {
				return failure.Usagef("put takes no query: write a file whose name has = in it as ./NAME")
			}
			if len(request.Rest) == 0 {
				request.Rest = []string{"-"}
			}
			// All files are read first, so that one which is cut short stores nothing.
			var all []documents.Sourced
			for _, file := range request.Rest {
				found, err := readDocuments(c, file, request.Resource)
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

func readDocuments(c *cli.Program, file, resource string) ([]documents.Sourced, error) {
	if file != "-" {
		return documents.ReadFile(file, resource)
	}
	input, err := c.Stdin()
	if err != nil {
		return nil, err
	}
	return documents.Read(input, "standard input", resource)
}
