package device

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

func doctorCommand(c *cli.Program) *cobra.Command {
	return c.Command("doctor", "Check what commonly goes wrong, and print the fix", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		findings, err := s.Doctor(ctx)
		if errors.Is(err, client.ErrUnreachable) && s.Local {
			config, _ := c.Config() // The session was made from it.
			findings, err = agent.Diagnose(ctx, config, err), nil
		}
		if err != nil {
			return err
		}
		err = s.Show(findings, func() {
			for _, finding := range findings {
				if finding.OK {
					s.Line("ok    %s: %s", finding.Check, finding.Message)
				} else {
					s.Line("FAIL  %s: %s\n      fix: %s", finding.Check, finding.Message, finding.Fix)
				}
			}
		})
		if failed := len(slices.DeleteFunc(findings, func(finding client.Finding) bool { return finding.OK })); failed > 0 {
			return fmt.Errorf("%d of the checks failed", failed)
		}
		return err
	})
}
