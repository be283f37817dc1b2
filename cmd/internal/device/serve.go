package device

import (
	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/cmd/internal/cli"
)

func serveCommand(c *cli.Program) *cobra.Command {
	cmd := &cobra.Command{Use: "serve", Short: "Run the agent", Args: cobra.NoArgs}
	flags := cmd.Flags()
	flags.String("listen", ":4200", "the `address` of the page and the APIs")
	flags.String("engine", "auto", "what installs snaps: auto, snapd or builtin")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := c.Config()
		for _, name := range []string{"listen", "engine"} {
			if flag := flags.Lookup(name); flag.Changed && err == nil {
				err = config.Set(name, flag.Value.String())
			}
		}
		if err != nil {
			return err
		}
		config.Console, config.OwnsProcess = c.Out, true
		return agent.Run(cmd.Context(), config)
	}
	return cmd
}
