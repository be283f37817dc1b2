package snaps

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

func screenCommand(c *cli.Program) *cobra.Command {
	var snap string
	show := c.Command("show [FEED]", "Point the screen at a feed's shell", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		job, err := s.SetScreen(ctx, client.ScreenChange{Feed: strings.Join(args, ""), Snap: snap})
		if err != nil {
			return err
		}
		return followJob(ctx, s, job.ID)
	})
	show.Flags().StringVar(&snap, "snap", "", "the browser's `snap`, where several have a url option")
	return cli.Group("screen", "Choose what the device's own screen shows", show,
		c.Command("status", "List the snaps that can show a page, and what each shows", cobra.NoArgs, screenStatus))
}

func screenStatus(ctx context.Context, s *cli.Session, _ []string) error {
	screen, err := s.Screen(ctx)
	if err != nil {
		return err
	}
	return s.Show(screen, func() {
		for _, browser := range screen.Browsers {
			s.Facts("Snap", browser.Snap, "Shows", browser.URL, "Shell of", browser.Feed, "Note", browser.Advice)
		}
		if !screen.Supported {
			s.Line("This engine cannot set a snap's options. Open a shell's address in the device's browser instead.")
		} else if len(screen.Missing) > 0 {
			s.Line(`To drive a screen, run "webdm install %s".`, strings.Join(screen.Missing, " "))
		}
	})
}
