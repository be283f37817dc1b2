// Package notify has the commands for the messages that a device sends its owner. It holds flags and
// printing, and reaches an agent only through its session.
package notify

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

// Commands returns notify and the commands under it.
func Commands(c *cli.Program) []*cobra.Command {
	cmd := c.Command("notify", "Show where notifications go, and the last of them", cobra.NoArgs, show)
	cmd.AddCommand(setCommand(c), c.Command("test", "Send a test message", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		return s.Done(s.SendTestNotification(ctx), "The test message was sent.")
	}))
	return []*cobra.Command{cmd}
}

func show(ctx context.Context, s *cli.Session, _ []string) error {
	all, err := s.Notifications(ctx)
	if err != nil {
		return err
	}
	return s.Show(all, func() {
		describe(s, all)
		rows := [][]string{{"TIME", "STATE", "MESSAGE"}}
		// A terminal shows the end.
		for _, message := range slices.Backward(all.Messages) {
			rows = append(rows, []string{cli.FormatTime(message.Time), message.State, strings.TrimSpace(message.Title + ". " + message.Text)})
		}
		if len(all.Messages) > 0 {
			s.Line("")
			s.Columns(rows)
		}
	})
}

func describe(s *cli.Session, all client.Notifications) {
	s.Facts("sent to", cmp.Or(all.Target, "nowhere"), "format", cli.WordIf(all.Format != "auto", all.Format), "last error", all.Error,
		"heartbeat", all.Heartbeat, "heartbeat error", all.HeartbeatError)
}

func setCommand(c *cli.Program) *cobra.Command {
	var cmd *cobra.Command
	given := func(name string) *string {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			return new(cli.UnlessDefault(flag.Value.String()))
		}
		return nil
	}
	cmd = c.Command("set", "Say where notifications and the heartbeat go", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		all, err := s.ChangeNotify(ctx, client.NotifyChange{URL: given("to"), Format: given("format"), HeartbeatURL: given("heartbeat")})
		if err != nil {
			return err
		}
		return s.Show(all, func() { describe(s, all) })
	})
	cmd.Flags().String("to", "", "the `URL` of an ntfy topic, a webhook or a mail server; off for none, or default for the setting")
	cmd.Flags().String("format", "", "what an http address expects: `auto`, ntfy, slack or json")
	cmd.Flags().String("heartbeat", "", "the `URL` to fetch while all is well; off for none, or default for the setting")
	cmd.MarkFlagsOneRequired("to", "format", "heartbeat")
	return cmd
}
