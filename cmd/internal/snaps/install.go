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

func installCommand(c *cli.Program) *cobra.Command {
	request := snapops.Request{Action: snapops.Install}
	var unsigned bool
	cmd := jobCommand(c, "install NAME|FILE...", "Install snaps by name, or from .snap and .assert files", cobra.MinimumNArgs(1),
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
			uploaded, err := snapfiles.Requests(ctx, s.Client, added, request.Classic)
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
			if request.Version != "" || request.Channel != "" || request.Classic {
				return nil, failure.Usagef("--version, --channel and --classic need a snap's name")
			}
			return []snapops.Request{{Action: snapops.UpgradeAll}}, nil
		})
	addVersionFlags(cmd, &request)
	return cmd
}

func rollbackCommand(c *cli.Program) *cobra.Command {
	return jobCommand(c, "rollback NAME [VERSION]", "Go back to an earlier version, and to its data", cobra.RangeArgs(1, 2),
		func(ctx context.Context, s *cli.Session, args []string) ([]snapops.Request, error) {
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

func removeCommand(c *cli.Program) *cobra.Command {
	request := snapops.Request{Action: snapops.Remove}
	cmd := jobCommand(c, "remove NAME...", "Remove snaps, and keep their data", cobra.MinimumNArgs(1), forEachName(&request))
	cmd.Flags().BoolVar(&request.Purge, "purge", false, "delete their data too")
	return cmd
}
