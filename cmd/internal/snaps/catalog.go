package snaps

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/logic/snapfiles"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

func catalogCommand(c *cli.Program) *cobra.Command {
	show := func(s *cli.Session, files []snapops.CatalogFile, err error) error {
		if err != nil {
			return err
		}
		return cli.ShowTable(s, files, "There are no snaps.", []string{"FILE", "NAME", "VERSION", "SIZE", "PROBLEM"}, func(file snapops.CatalogFile) []string {
			return []string{file.File, file.Name, file.Version, bytesize.Format(file.Size), file.Error}
		})
	}
	var unsigned bool
	add := c.Command("add FILE...", "Upload .snap, .comp and .assert files, without installing them", cobra.MinimumNArgs(1), func(ctx context.Context, s *cli.Session, paths []string) error {
		files, err := uploadSnaps(ctx, s, paths, unsigned)
		return show(s, files, err)
	})
	add.Flags().BoolVar(&unsigned, "unsigned", false, unsignedHelp)
	return cli.Group("catalog", "Manage the .snap files that the device keeps", add,
		c.Command("list", "List the files", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			files, err := s.Catalog(ctx)
			return show(s, files, err)
		}),
		c.Command("remove FILE", "Delete a file; what is installed stays", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return s.Done(s.DeleteFromCatalog(ctx, args[0]), "Deleted %s.", args[0])
		}))
}

func uploadSnaps(ctx context.Context, s *cli.Session, paths []string, unsigned bool) ([]snapops.CatalogFile, error) {
	bar := s.NewProgress()
	defer bar.Clear()
	added, err := snapfiles.Upload(ctx, s.Client, paths, unsigned, bar.Reader)
	return added, withFlagHint(err)
}
