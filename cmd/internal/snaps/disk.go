package snaps

import (
	"context"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

func showDisk(ctx context.Context, s *cli.Session, _ []string) error {
	disk, err := s.Disk(ctx)
	if err != nil {
		return err
	}
	return s.Show(disk, func() {
		size := bytesize.Format
		s.Line("%s of %s is free.\n", size(disk.Free), size(disk.Total))
		rows := [][]string{{"SNAP", "CODE", "DATA", "OLD REVISIONS", "SNAPSHOTS"}}
		for _, use := range disk.Snaps {
			data := size(use.Data)
			if use.Partial {
				data = "unknown"
			}
			rows = append(rows, []string{use.Package, size(use.Code), data, size(use.OldRevisions), size(use.Snapshots)})
		}
		if len(disk.Snaps) > 0 {
			s.Columns(rows)
			s.Line("")
		}
		rows = [][]string{{"OTHER", "SIZE"}, {"catalogue", size(disk.Catalog)}, {"files from the fleet", size(disk.FleetFiles)}}
		for _, name := range slices.Sorted(maps.Keys(disk.Services)) {
			rows = append(rows, []string{name, size(disk.Services[name])})
		}
		if s.Columns(rows); len(disk.Leftovers) > 0 {
			s.Line("\n\"webdm clean\" can free %s.", size(sizeOf(disk.Leftovers)))
		}
	})
}

func sizeOf(leftovers []snapops.Leftover) (bytes int64) {
	for _, leftover := range leftovers {
		bytes += leftover.Size
	}
	return bytes
}

func cleanCommand(c *cli.Program) *cobra.Command {
	var yes bool
	var auto string
	var cmd *cobra.Command
	cmd = c.Command("clean", "Show the old revisions and files that can go, and with --yes delete them", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		switch {
		case cmd.Flags().Changed("auto"):
			on, err := cli.OnOrOff("--auto", auto)
			if err != nil {
				return err
			}
			return s.Done(s.SetAutoClean(ctx, on), "Automatic clean-up is %s.", map[bool]string{true: "on", false: "off"}[on])
		case yes:
			job, err := s.Clean(ctx)
			if err != nil {
				return err
			}
			return followJob(ctx, s, job.ID)
		}
		disk, err := s.Disk(ctx)
		if err != nil {
			return err
		}
		err = cli.ShowTable(s, disk.Leftovers, "There is nothing to delete.", []string{"SNAP", "VERSION", "KIND", "NAME", "SIZE"}, func(l snapops.Leftover) []string {
			return []string{l.Package, l.Version, l.Kind, l.Name, bytesize.Format(l.Size)}
		})
		if len(disk.Leftovers) > 0 {
			s.Remark(`Nothing was deleted. "webdm clean --yes" frees these %s.`, bytesize.Format(sizeOf(disk.Leftovers)))
		}
		return err
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "delete them")
	cmd.Flags().StringVar(&auto, "auto", "", "whether the device does that by itself, every hour: `on` or off")
	cmd.MarkFlagsMutuallyExclusive("yes", "auto")
	return cmd
}
