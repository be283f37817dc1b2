package snaps

import (
	"context"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/logins"
	"webdm/cmd/internal/logic/snapfiles"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

// bringer puts a snap in the catalogue, and gives it first among the files that it added.
type bringer func(ctx context.Context, s *cli.Session, which string, unsigned bool) ([]snapops.CatalogFile, error)

// bringCommand makes a command that brings a snap into the catalogue and installs it.
func bringCommand(c *cli.Program, use, short string, bring bringer) *cobra.Command {
	request := snapops.Request{Action: snapops.Install}
	var unsigned, noInstall bool
	cmd := jobCommand(c, use, short, cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) ([]snapops.Request, error) {
		added, err := bring(ctx, s, args[0], unsigned)
		if err != nil {
			return nil, withFlagHint(err)
		}
		if noInstall {
			return nil, s.Show(added, func() { s.Line("%s is in the catalogue.", added[0].File) })
		}
		return snapfiles.Requests(ctx, s.Client, added[:1], request)
	})
	flags := cmd.Flags()
	flags.BoolVar(&unsigned, "unsigned", false, unsignedHelp)
	flags.BoolVar(&noInstall, "no-install", false, "only put it in the catalogue")
	addConsentFlags(cmd, &request)
	return cmd
}

func copyCommand(c *cli.Program) *cobra.Command {
	var from string
	cmd := bringCommand(c, "copy NAME --from DEVICE", "Copy a snap and what it needs from another device, and install it",
		func(ctx context.Context, s *cli.Session, name string, unsigned bool) ([]snapops.CatalogFile, error) {
			names := logins.Names([]string{from})
			if len(names) != 1 {
				return nil, failure.Usagef(`name the other device with --from, after "webdm login"`)
			}
			found, err := logins.Find(names)
			if err != nil {
				return nil, err
			}
			source := found[0].Client()
			defer source.Close()
			share, err := source.Share(ctx, name)
			if err != nil {
				return nil, found[0].Explain(err)
			}
			return s.CopyShare(ctx, share, unsigned)
		})
	cmd.Flags().StringVar(&from, "from", "", "the `device` that has the snap, on which you are logged in as an admin")
	return cmd
}

// USBCommand returns the usb command, with restore beneath it.
func USBCommand(c *cli.Program, restore *cobra.Command) *cobra.Command {
	var feed string
	publish := c.Command("publish STICK/FILE", "Publish a pilet that is on a stick", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		stick, file, err := cli.SplitStick(args[0])
		if err != nil {
			return err
		}
		published, err := s.PublishFromStick(ctx, stick, file, feed)
		if err != nil {
			return err
		}
		return s.Show(published, func() { s.Line("Published %s %s to the feed %s.", published.Name, published.Version, published.Feed) })
	})
	publish.Flags().StringVar(&feed, "feed", "", "the `feed`, if not the default one")
	install := bringCommand(c, "install STICK/FILE", "Copy a snap and what it needs from a stick, and install it",
		func(ctx context.Context, s *cli.Session, which string, unsigned bool) ([]snapops.CatalogFile, error) {
			stick, file, err := cli.SplitStick(which)
			if err != nil {
				return nil, err
			}
			return s.CopyFromStick(ctx, stick, file, unsigned)
		})
	return cli.Group("usb", "Use the snaps, pilets and backups on a stick that is plugged into the device",
		c.Command("list", "List what is on the sticks", cobra.NoArgs, listSticks), install, publish, restore)
}

func listSticks(ctx context.Context, s *cli.Session, _ []string) error {
	sticks, err := s.Sticks(ctx)
	if err != nil {
		return err
	}
	return s.Show(sticks, func() {
		rows := [][]string{{"FILE", "KIND", "WHAT", "SIZE", "NOTE"}}
		for _, stick := range sticks {
			switch {
			case stick.Problem != "":
				s.Remark("%s (%s): %s.", stick.ID, stick.Label, stick.Problem)
			case stick.Partial:
				s.Remark("%s (%s) has too many files to search them all: put yours at its top.", stick.ID, stick.Label)
			case len(stick.Files) == 0:
				s.Remark("%s (%s) has no snap, pilet or backup.", stick.ID, stick.Label)
			}
			for _, file := range stick.Files {
				size, note := bytesize.Format(file.Size), file.Problem+cli.WordIf(file.Signed && file.Problem == "", "signed")
				if file.Kind == "backups" {
					size, note = "", `the target for "webdm backups restore" is `+path.Join(stick.Folder, file.Path)
				}
				rows = append(rows, []string{stick.ID + "/" + file.Path, file.Kind, strings.TrimSpace(file.Name + " " + file.Version), size, note})
			}
		}
		if len(sticks) == 0 {
			s.Line("No stick is plugged in.")
		} else if len(rows) > 1 {
			s.Columns(rows)
		}
	})
}
