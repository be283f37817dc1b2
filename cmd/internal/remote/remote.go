// Package remote has the commands that find other devices and log in to them. It holds flags and
// printing, and leaves the network and the stored logins to the packages peers and logins.
package remote

import (
	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
)

// Commands returns discover, login, logins and logout.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{discoverCommand(c), loginCommand(c), loginsCommand(c), logoutCommand(c)}
}
