package snaps

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/snapops"
)

func healthOf(p snapops.Package) string {
	if p.Health.State == "" {
		return ""
	}
	return p.Health.State + ": " + p.Health.Reason
}

func healthCommand(c *cli.Program) *cobra.Command {
	var url, undo string
	var cmd *cobra.Command
	cmd = c.Command("health [NAME]", "Say whether the snaps work, or set how one is judged", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		setsURL, setsUndo := cmd.Flags().Changed("health-url"), cmd.Flags().Changed("undo")
		undoes, err := cli.OnOrOff("--undo", undo)
		if setsUndo && err != nil {
			return err
		}
		if len(args) == 0 && (setsURL || setsUndo) {
			return failure.Usagef("--health-url and --undo need a snap's name")
		}
		if len(args) == 0 {
			return listHealth(ctx, s)
		}
		p, err := s.Package(ctx, args[0])
		if err == nil && (setsURL || setsUndo) {
			policy := p.HealthPolicy
			if setsURL {
				policy.URL = url
			}
			if setsUndo {
				policy.NoUndo = !undoes
			}
			if err = s.SetHealthPolicy(ctx, p.Name, policy); err == nil {
				p, err = s.Package(ctx, p.Name)
			}
		}
		if err != nil {
			return err
		}
		return s.Show(p, func() { showHealth(s, p) })
	})
	cmd.Flags().StringVar(&url, "health-url", "", "judge it by this `URL`, such as /health or http://localhost:8080/health; empty for its ports")
	cmd.Flags().StringVar(&undo, "undo", "", "whether an upgrade that fails is undone: `on` or off")
	return cmd
}

func listHealth(ctx context.Context, s *cli.Session) error {
	list, _, err := s.Packages(ctx, snapops.Filter{InstalledOnly: true})
	if err != nil {
		return err
	}
	return cli.ShowTable(s, list, "No snap is installed.", []string{"NAME", "HEALTH", "REASON"}, func(p snapops.Package) []string {
		return []string{p.Name, p.Health.State, p.Health.Reason}
	})
}

func showHealth(s *cli.Session, p snapops.Package) {
	if p.Revision == "" {
		s.Line("%s is not installed.", p.Name)
		return
	}
	undo, probation := "on", ""
	if p.HealthPolicy.NoUndo {
		undo = "off"
	}
	if !p.ProbationUntil.IsZero() {
		probation = "until " + cli.FormatTime(p.ProbationUntil)
	}
	s.Facts("health", healthOf(p), "health URL", p.HealthPolicy.URL, "undo", undo, "probation", probation)
}

func keepCommand(c *cli.Program) *cobra.Command {
	return c.Command("keep NAME", "Keep the version that is being judged or is on probation", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		return s.Done(s.Keep(ctx, args[0]), "%s stays at its present version.", args[0])
	})
}
