package snaps

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/snapfiles"
	"webdm/snapops"
)

const unsignedHelp = "vouch for files that have no signature, or that this device cannot check"

func addVersionFlags(cmd *cobra.Command, request *snapops.Request) {
	cmd.Flags().StringVar(&request.Version, "version", "", "that `version` instead of the newest")
	cmd.Flags().StringVar(&request.Channel, "channel", "", "follow that `channel` of the store")
	addConsentFlags(cmd, request)
	cmd.Flags().StringVar(&request.File, "file", "", "that `file` of the catalogue, where several have one version")
}

func addConsentFlags(cmd *cobra.Command, request *snapops.Request) {
	cmd.Flags().BoolVar(&request.Classic, "classic", false, "allow a snap that has no confinement")
	cmd.Flags().BoolVar(&request.Devmode, "devmode", false, "allow a snap in development mode, whose confinement only warns")
}

// withFlagHint names the flag that answers a refusal.
func withFlagHint(err error) error {
	flags := map[snapops.ErrorKind]string{
		snapops.KindNeedsClassic: "--classic", snapops.KindNeedsDevmode: "--devmode", snapops.KindUnsigned: "--unsigned", snapops.KindInUse: "--force",
	}
	if refusal, ok := errors.AsType[*client.Error](err); ok && flags[snapops.ErrorKind(refusal.Kind)] != "" {
		return fmt.Errorf("%w (add %s)", err, flags[snapops.ErrorKind(refusal.Kind)])
	}
	return err
}

func installCommand(c *cli.Program) *cobra.Command {
	request := snapops.Request{Action: snapops.Install}
	var unsigned bool
	cmd := jobCommand(c, "install NAME|FILE...", "Install snaps by name, or from .snap, .comp and .assert files", cobra.MinimumNArgs(1),
		func(ctx context.Context, s *cli.Session, args []string) ([]snapops.Request, error) {
			named, _ := forEachName(&request)(ctx, s, slices.DeleteFunc(slices.Clone(args), snapfiles.IsFile))
			paths := slices.DeleteFunc(slices.Clone(args), func(word string) bool { return !snapfiles.IsFile(word) })
			if len(paths) == 0 {
				return named, nil
			}
			added, err := uploadSnaps(ctx, s, paths, unsigned)
			if err != nil {
				return nil, err
			}
			uploaded, err := snapfiles.Requests(ctx, s.Client, added, request)
			return append(uploaded, named...), err
		})
	addVersionFlags(cmd, &request)
	cmd.Flags().BoolVar(&unsigned, "unsigned", false, unsignedHelp)
	return cmd
}

func upgradeCommand(c *cli.Program) *cobra.Command {
	request := snapops.Request{Action: snapops.Upgrade}
	cmd := jobCommand(c, "upgrade [NAME...]", "Upgrade snaps, or with no name all that have an update", cobra.ArbitraryArgs,
		func(ctx context.Context, s *cli.Session, names []string) ([]snapops.Request, error) {
			if len(names) > 0 {
				return forEachName(&request)(ctx, s, names)
			}
			if request.Version != "" || request.Channel != "" || request.File != "" || request.Classic || request.Devmode {
				return nil, failure.Usagef("--file, --devmode, --version, --channel and --classic need a snap's name")
			}
			return []snapops.Request{{Action: snapops.UpgradeAll}}, nil
		})
	addVersionFlags(cmd, &request)
	return cmd
}

func rollbackCommand(c *cli.Program) *cobra.Command {
	return jobCommand(c, "rollback NAME [VERSION]", "Go back to an earlier version, and to its data", cobra.RangeArgs(1, 2),
		func(ctx context.Context, s *cli.Session, args []string) ([]snapops.Request, error) {
			p, err := s.Package(ctx, args[0])
			if err != nil {
				return nil, err
			}
			request, err := snapfiles.Rollback(p, strings.TrimSpace(strings.Join(args[1:], "")))
			return []snapops.Request{request}, err
		})
}

func removeCommand(c *cli.Program) *cobra.Command {
	request := snapops.Request{Action: snapops.Remove}
	cmd := jobCommand(c, "remove NAME...", "Remove snaps, and keep their data", cobra.MinimumNArgs(1), forEachName(&request))
	cmd.Flags().BoolVar(&request.Purge, "purge", false, "delete their data too, or the data that an earlier removal left")
	cmd.Flags().BoolVar(&request.Force, "force", false, "remove a snap although others plug into it")
	return cmd
}
