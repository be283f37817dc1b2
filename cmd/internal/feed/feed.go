// Package feed has the commands for Piral feeds and their pilets. It holds flags and printing, and
// reaches an agent only through its session.
package feed

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/usertext"
)

// Commands returns feed, pilet, shell and the commands under them.
func Commands(c *cli.Program) []*cobra.Command {
	feed := cli.Group("feed", "Serve Piral pilet feeds, and mirror others for offline use",
		setFeedCommand(c),
		c.Command("list", "List the feeds", cobra.NoArgs, listFeeds),
		c.Command("show [FEED]", "Show a feed's address, settings and mirror", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			feed, err := s.Feed(ctx, feedNamed(args))
			return showFeed(s, feed, err)
		}),
		c.Command("sync [FEED]", "Sync a mirror now, and wait for it", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			feed, err := s.SyncFeed(ctx, feedNamed(args))
			return showFeed(s, feed, err)
		}),
		c.Command("remove FEED", "Delete a feed with all its pilets", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return s.Done(s.RemoveFeed(ctx, args[0]), "Removed the feed %s.", args[0])
		}),
		c.Command("logins", `List the requests of "pilet publish --interactive" that wait`, cobra.NoArgs, listFeedLogins),
		c.Command("approve ID", "Give a waiting client a token that can only publish", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return s.Done(s.ApproveFeedLogin(ctx, args[0]), "Approved. The client can publish for a day.")
		}),
		c.Command("deny ID", "Turn a waiting client away", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return s.Done(s.DenyFeedLogin(ctx, args[0]), "Denied.")
		}))
	feed.Aliases = []string{"feeds"}
	return []*cobra.Command{feed, piletCommand(c), shellCommand(c)}
}

func feedNamed(args []string) string {
	if len(args) == 0 {
		return client.DefaultFeed
	}
	return args[0]
}

func setFeedCommand(c *cli.Program) *cobra.Command {
	var cmd *cobra.Command
	var upstream, shell, credentialsFile, caFile, interval string
	var private, public bool
	origins := []string{}
	cmd = c.Command("set FEED", "Create a feed, or change its settings", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		var change client.FeedChange
		given := cmd.Flags().Changed
		if given("private") || given("public") {
			change.Private = new(private || given("public") && !public)
		}
		if given("origin") {
			change.Origins = &origins
		}
		if given("upstream") {
			change.Upstream = &upstream
		}
		if given("shell") {
			change.ShellUpstream = &shell
		}
		if given("interval") {
			if change.Interval = new(client.Seconds); change.Interval.UnmarshalJSON([]byte(interval)) != nil {
				return failure.Usagef("%q is not an interval: use a time such as 30s, 5m or 12h", interval)
			}
		}
		for _, file := range []struct {
			flag, path string
			into       **string
		}{{"credentials-file", credentialsFile, &change.Credentials}, {"ca-file", caFile, &change.CA}} {
			if given(file.flag) {
				*file.into = new("")
			}
			if file.path != "" {
				text, err := c.ReadSmallText(file.path)
				if *file.into = &text; err != nil {
					return err
				}
			}
		}
		// JSON cannot carry the binary form of a certificate.
		if saved, err := usertext.ReadFile(caFile, 1<<20); err == nil && caFile != "-" {
			if certificates, err := usertext.Certificates(saved); err == nil {
				change.CA = new(string(certificates))
			}
		}
		feed, err := s.SetFeed(ctx, args[0], change)
		return showFeed(s, feed, err)
	})
	flags := cmd.Flags()
	flags.BoolVar(&private, "private", false, "let only tokens with the read scope read it")
	flags.BoolVar(&public, "public", false, "let anyone read it")
	flags.StringSliceVar(&origins, "origin", origins, "the `pages` that may read it, separated by commas; \"\" allows any")
	flags.StringVar(&upstream, "upstream", "", "mirror the feed at this `URL`; \"\" stops, and deletes the copies")
	flags.StringVar(&shell, "shell", "", "mirror the web app at this `URL` as the feed's shell; \"\" stops, and deletes the copies")
	flags.StringVar(&credentialsFile, "credentials-file", "", "a `file` with the upstream's token or Authorization header; - is standard input, and \"\" removes it")
	flags.StringVar(&caFile, "ca-file", "", "a PEM or DER `file` of certificates to trust for the upstream; \"\" removes them")
	flags.StringVar(&interval, "interval", "", "the `time` between syncs (default 5m)")
	cmd.MarkFlagsMutuallyExclusive("private", "public")
	return cmd
}

func feedAccess(feed client.Feed) string {
	if feed.Private {
		return "private"
	}
	return "public"
}

func readiness(offline client.Readiness) string {
	// An agent from before readiness was reported gives neither.
	return cmp.Or(cli.WordIf(offline.Ready, "ready"), cli.WordIf(len(offline.Lacks) > 0, "not ready"))
}

func offlineFacts(offline client.Readiness) []string {
	facts := []string{"Offline", readiness(offline)}
	for _, lack := range offline.Lacks {
		facts = append(facts, "Lacks", lack)
	}
	return facts
}

func listFeeds(ctx context.Context, s *cli.Session, _ []string) error {
	feeds, err := s.Feeds(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, feeds, "", []string{"Name", "Pilets", "Access", "URL", "Upstream", "Mirror", "Offline"}, func(feed client.Feed) []string {
		return []string{feed.Name, strconv.Itoa(feed.Pilets), feedAccess(feed), feed.URL, cmp.Or(feed.Upstream, feed.ShellUpstream),
			cmp.Or(feed.Sync, &client.FeedSync{}).State, readiness(feed.Offline)}
	})
}

func showFeed(s *cli.Session, feed client.Feed, err error) error {
	if err != nil {
		return err
	}
	return s.Show(feed, func() {
		facts := []string{
			"Name", feed.Name, "URL", feed.URL, "Access", feedAccess(feed), "Origins", cmp.Or(strings.Join(feed.Origins, ", "), "any"),
			"Pilets", strconv.Itoa(feed.Pilets), "Watched folder", feed.WatchDir,
		}
		for _, rejected := range feed.Rejected {
			facts = append(facts, "Rejected", rejected.File+": "+rejected.Reason)
		}
		if sync := feed.Sync; sync != nil {
			facts = append(facts, "Upstream", feed.Upstream, "Shell's upstream", feed.ShellUpstream, "Credentials", cli.WordIf(feed.HasCredentials, "set"), "Extra CA", cli.WordIf(feed.HasCA, "set"),
				"Interval", (time.Duration(feed.Interval) * time.Second).String(), "Mirror", sync.State, "Last synced", cli.FormatTime(sync.SyncedAt),
				"Next sync", cli.FormatTime(sync.NextAt), "Last error", strings.TrimSpace(cli.FormatTime(sync.LastErrorAt)+" "+sync.LastError))
		}
		s.Facts(append(facts, offlineFacts(feed.Offline)...)...)
	})
}

func listFeedLogins(ctx context.Context, s *cli.Session, _ []string) error {
	logins, err := s.FeedLogins(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, logins, "No client is waiting.", []string{"ID", "From", "Expires", "Client", "Reason"}, func(login client.FeedLogin) []string {
		return []string{login.ID, login.From, cli.FormatTime(login.ExpiresAt), login.ClientName, login.Description}
	})
}
