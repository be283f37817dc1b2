// Package device has the commands that run the agent and look after it and its machine. It holds flags
// and printing. Only serve and doctor call the agent's own code; the rest go through a session.
package device

import (
	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
)

// Commands returns serve, device, network and doctor.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{serveCommand(c), machineCommand(c), networkCommand(c), doctorCommand(c)}
}
