package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/folders"
	"webdm/cmd/internal/logic/transfer"
)

func getContentCommand(c *cli.Program) *cobra.Command {
	var asJSONLD bool
	cmd := c.Command("get PATH [FILE|FOLDER|-]", "Download a resource or a whole package, skipping what is unchanged", cobra.RangeArgs(1, 2),
		func(ctx context.Context, s *cli.Session, args []string) error {
			at, target, format := transfer.CleanPath(args[0]), strings.Join(args[1:], ""), client.NQuads
			if asJSONLD {
				format = client.JSONLD
			}
			if target == "-" {
				return printContent(ctx, s, at, format)
			}
			there, err := s.ListResource(ctx, at)
			if err != nil {
				return err
			}
			if at == "/" && target == "" {
				return failure.Usagef("the root has no name to give a folder: name one, as in \"webdm content get / FOLDER\"")
			}
			return runTransfer(s, func(t *transfer.Transfer) error { return t.Get(ctx, at, there.Resource, target, format) })
		})
	cmd.Long = cmd.Short + `.

A package becomes a folder, and an assertion NAME.nq. Nothing local is deleted.
With "-" the resource goes to standard output, and a package as its RDF.`
	cmd.Flags().BoolVar(&asJSONLD, "jsonld", false, "get RDF as JSON-LD instead of N-Quads")
	return cmd
}

func printContent(ctx context.Context, s *cli.Session, at, format string) error {
	content, _, err := s.OpenResource(ctx, at, format)
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = io.Copy(s.Out, content)
	return err
}

func putContentCommand(c *cli.Program) *cobra.Command {
	var options transfer.PutOptions
	cmd := c.Command("put FILE|FOLDER|- [PATH]", "Upload a file or a whole folder, skipping what is unchanged", cobra.RangeArgs(1, 2),
		func(ctx context.Context, s *cli.Session, args []string) error {
			source, typed := args[0], strings.Join(args[1:], "")
			return runTransfer(s, func(t *transfer.Transfer) error {
				if source != "-" {
					return t.Put(ctx, source, typed, options)
				}
				if typed == "" || strings.HasSuffix(typed, "/") {
					return failure.Usagef("standard input has no name: give a path that ends in one")
				}
				input := c.In
				if !s.Local { // Several devices may each need all of it.
					var err error
					if input, err = c.Stdin(); err != nil {
						return err
					}
				}
				return t.PutStream(ctx, input, typed, options)
			})
		})
	cmd.Long = cmd.Short + `.

A folder's contents go into the package PATH. A file goes to PATH, or into it if that is a
package or ends in a slash. PATH defaults to the source's name. Missing packages are made,
and nothing is deleted. A folder's hidden files, such as .env and .git, are skipped and named.`
	cmd.Flags().BoolVar(&options.Hidden, folders.HiddenFlag, false, folders.HiddenUsage)
	cmd.Flags().StringVar(&options.ContentType, "type", "", "the media `type`, instead of a guess from the name and content")
	cmd.Flags().BoolVar(&options.Assertions, "assertion", false, "store RDF as an assertion; in a folder, each .nq, .nt and .jsonld file")
	cmd.Flags().BoolVar(&options.Lenient, "lenient", false, "drop the undefined terms and malformed IRIs of JSON-LD, instead of refusing it")
	cmd.Flags().BoolVar(&options.Force, "force", false, "send unchanged files too, which mends any that the device's disk has damaged")
	return cmd
}

// transferBar shows a transfer on the terminal.
type transferBar struct {
	*cli.Progress
	session *cli.Session
}

func (b transferBar) Skipped(skipped folders.Skipped) {
	b.Clear()
	b.session.Remark("%s", skipped)
}

// runTransfer reports what work has copied, even if it then failed.
func runTransfer(s *cli.Session, work func(*transfer.Transfer) error) error {
	bar := transferBar{s.NewProgress(), s}
	t := transfer.New(s.Client, bar)
	err := work(t)
	if bar.Clear(); err != nil && len(t.Copied) == 0 {
		return err
	}
	return errors.Join(err, s.Show(t, func() {
		skipped := ""
		if len(t.Skipped) > 0 {
			skipped = fmt.Sprintf(", %d skipped", len(t.Skipped))
		}
		s.Line("%d copied, %d unchanged%s.", len(t.Copied), t.Unchanged, skipped)
	}))
}
