package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/snapops"
)

const unsignedHelp = "vouch for files that have no signature, or that this device cannot check"

func addVersionFlags(cmd *cobra.Command, request *snapops.Request) {
	cmd.Flags().StringVar(&request.Version, "version", "", "that `version` instead of the newest")
	cmd.Flags().StringVar(&request.Channel, "channel", "", "follow that `channel` of the store")
	cmd.Flags().BoolVar(&request.Classic, "classic", false, "allow a snap that has no confinement")
}

// withFlagHint names the flag that answers a refusal.
func withFlagHint(err error) error {
	flags := map[snapops.ErrorKind]string{snapops.KindNeedsClassic: "--classic", snapops.KindUnsigned: "--unsigned"}
	if refusal, ok := errors.AsType[*client.Error](err); ok && flags[snapops.ErrorKind(refusal.Kind)] != "" {
		return fmt.Errorf("%w (add %s)", err, flags[snapops.ErrorKind(refusal.Kind)])
	}
	return err
}

func isFile(word string) bool {
	extension := strings.ToLower(filepath.Ext(word))
	return extension == ".snap" || extension == ".assert" || strings.ContainsRune(word, '/')
}

func (c *cli) installCommand() *cobra.Command {
	request := snapops.Request{Action: snapops.Install}
	var unsigned bool
	cmd := c.jobCommand("install NAME|FILE...", "Install snaps by name, or from .snap and .assert files", cobra.MinimumNArgs(1),
		func(ctx context.Context, s *session, args []string) ([]snapops.Request, error) {
			named, _ := forEachName(&request)(ctx, s, slices.DeleteFunc(slices.Clone(args), isFile))
			paths := slices.DeleteFunc(slices.Clone(args), func(word string) bool { return !isFile(word) })
			if len(paths) == 0 {
				return named, nil
			}
			uploaded, err := planFiles(ctx, s, paths, unsigned, request.Classic)
			return append(uploaded, named...), err
		})
	addVersionFlags(cmd, &request)
	cmd.Flags().BoolVar(&unsigned, "unsigned", false, unsignedHelp)
	return cmd
}

// planFiles uploads files, and brings each snap among them to the file's version.
func planFiles(ctx context.Context, s *session, paths []string, unsigned, classic bool) (requests []snapops.Request, err error) {
	added, err := uploadSnaps(ctx, s, paths, unsigned)
	if err != nil {
		return nil, err
	}
	if len(added) == 0 {
		return nil, errors.New("the assertions are in the catalogue, but no .snap file was among the files")
	}
	for _, file := range added {
		current, err := s.Package(ctx, file.Name)
		if err != nil {
			return nil, err
		}
		request := snapops.Request{Action: snapops.Install, Package: file.Name, Version: file.Version, Classic: classic}
		if current.Revision != "" {
			request.Action = snapops.Upgrade
		}
		if file.Type == "framework" { // Apps need their base first.
			requests = slices.Insert(requests, 0, request)
		} else {
			requests = append(requests, request)
		}
	}
	return requests, nil
}

func uploadSnaps(ctx context.Context, s *session, paths []string, unsigned bool) ([]snapops.CatalogFile, error) {
	bar := s.newProgress()
	defer bar.clear()
	var files []client.File
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		info, err := file.Stat()
		if err != nil || info.IsDir() {
			return nil, fmt.Errorf("cannot upload %s, which is not a file", path)
		}
		files = append(files, client.File{Name: info.Name(), Content: bar.reader(file, info.Size(), "Uploading "+info.Name())})
	}
	added, err := s.AddToCatalog(ctx, files, unsigned)
	return added, withFlagHint(err)
}

func (c *cli) upgradeCommand() *cobra.Command {
	request := snapops.Request{Action: snapops.Upgrade}
	cmd := c.jobCommand("upgrade [NAME...]", "Upgrade snaps, or with no name all that have an update", cobra.ArbitraryArgs,
		func(ctx context.Context, s *session, names []string) ([]snapops.Request, error) {
			if len(names) > 0 {
				return forEachName(&request)(ctx, s, names)
			}
			if request.Version != "" || request.Channel != "" || request.Classic {
				return nil, usagef("--version, --channel and --classic need a snap's name")
			}
			return []snapops.Request{{Action: snapops.UpgradeAll}}, nil
		})
	addVersionFlags(cmd, &request)
	return cmd
}

func (c *cli) rollbackCommand() *cobra.Command {
	return c.jobCommand("rollback NAME [VERSION]", "Go back to an earlier version, and to its data", cobra.RangeArgs(1, 2),
		func(ctx context.Context, s *session, args []string) ([]snapops.Request, error) {
			request := snapops.Request{Action: snapops.Upgrade, Package: args[0]}
			if len(args) == 2 {
				request.Version = args[1]
				return []snapops.Request{request}, nil
			}
			p, err := s.Package(ctx, args[0])
			if err != nil {
				return nil, err
			}
			earlier := p.Versions[slices.Index(p.Versions, p.Version)+1:]
			if len(earlier) == 0 {
				return nil, fmt.Errorf("%s has no earlier version here: upload one to go back to it", p.Name)
			}
			for _, request.Version = range earlier {
				if slices.Contains(p.Kept, request.Version) {
					return []snapops.Request{request}, nil
				}
			}
			return nil, fmt.Errorf("no earlier version of %s is on disk: name one of %s", p.Name, strings.Join(earlier, ", "))
		})
}

func (c *cli) removeCommand() *cobra.Command {
	request := snapops.Request{Action: snapops.Remove}
	cmd := c.jobCommand("remove NAME...", "Remove snaps, and keep their data", cobra.MinimumNArgs(1), forEachName(&request))
	cmd.Flags().BoolVar(&request.Purge, "purge", false, "delete their data too")
	return cmd
}

func (c *cli) catalogCommand() *cobra.Command {
	show := func(s *session, files []snapops.CatalogFile, err error) error {
		if err != nil {
			return err
		}
		return showTable(s, files, "There are no snaps.", []string{"FILE", "NAME", "VERSION", "SIZE", "PROBLEM"}, func(file snapops.CatalogFile) []string {
			return []string{file.File, file.Name, file.Version, formatBytes(file.Size), file.Error}
		})
	}
	var unsigned bool
	add := c.command("add FILE...", "Upload .snap and .assert files, without installing them", cobra.MinimumNArgs(1), func(ctx context.Context, s *session, paths []string) error {
		files, err := uploadSnaps(ctx, s, paths, unsigned)
		return show(s, files, err)
	})
	add.Flags().BoolVar(&unsigned, "unsigned", false, unsignedHelp)
	return group("catalog", "Manage the .snap files that the device keeps", add,
		c.command("list", "List the files", cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
			files, err := s.Catalog(ctx)
			return show(s, files, err)
		}),
		c.command("remove FILE", "Delete a file; what is installed stays", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			return s.done(s.DeleteFromCatalog(ctx, args[0]), "Deleted %s.", args[0])
		}))
}
