package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

func (c *cli) feedCommands() []*cobra.Command {
	feed := group("feed", "Serve Piral pilet feeds, and mirror others for offline use",
		c.setFeedCommand(),
		c.command("list", "List the feeds", cobra.NoArgs, listFeeds),
		c.command("show [FEED]", "Show a feed's address, settings and mirror", cobra.MaximumNArgs(1), func(ctx context.Context, s *session, args []string) error {
			feed, err := s.Feed(ctx, feedNamed(args))
			return showFeed(s, feed, err)
		}),
		c.command("sync [FEED]", "Sync a mirror now, and wait for it", cobra.MaximumNArgs(1), func(ctx context.Context, s *session, args []string) error {
			feed, err := s.SyncFeed(ctx, feedNamed(args))
			return showFeed(s, feed, err)
		}),
		c.command("remove FEED", "Delete a feed with all its pilets", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			return s.done(s.RemoveFeed(ctx, args[0]), "Removed the feed %s.", args[0])
		}),
		c.command("logins", `List the requests of "pilet publish --interactive" that wait`, cobra.NoArgs, listFeedLogins),
		c.command("approve ID", "Give a waiting client a token that can only publish", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			return s.done(s.ApproveFeedLogin(ctx, args[0]), "Approved. The client can publish for a day.")
		}),
		c.command("deny ID", "Turn a waiting client away", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			return s.done(s.DenyFeedLogin(ctx, args[0]), "Denied.")
		}))
	feed.Aliases = []string{"feeds"}
	return []*cobra.Command{feed, c.piletCommand()}
}

func feedNamed(args []string) string {
	if len(args) == 0 {
		return client.DefaultFeed
	}
	return args[0]
}

// readSmallText reads a file that people wrote; "-" is standard input.
func (c *cli) readSmallText(path string) (string, error) {
	const limit = 1 << 20
	var source io.Reader
	if path == "-" {
		var err error
		if source, err = c.stdin(); err != nil {
			return "", err
		}
	} else {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		source = file
	}
	text, err := io.ReadAll(io.LimitReader(decodeText(source), limit+1))
	if len(text) > limit {
		return "", fmt.Errorf("%s is over the limit of 1 MiB", path)
	}
	return strings.TrimSpace(string(text)), err
}

func (c *cli) setFeedCommand() *cobra.Command {
	var cmd *cobra.Command
	var upstream, credentialsFile, caFile, interval string
	var private, public bool
	origins := []string{}
	cmd = c.command("set FEED", "Create a feed, or change its settings", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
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
		if given("interval") {
			if change.Interval = new(client.Seconds); change.Interval.UnmarshalJSON([]byte(interval)) != nil {
				return usagef("%q is not an interval: use a time such as 30s, 5m or 12h", interval)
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
				text, err := c.readSmallText(file.path)
				if *file.into = &text; err != nil {
					return err
				}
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
	flags.StringVar(&credentialsFile, "credentials-file", "", "a `file` with the upstream's token or Authorization header; - is standard input, and \"\" removes it")
	flags.StringVar(&caFile, "ca-file", "", "a PEM `file` of certificates to trust for the upstream; \"\" removes them")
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

func listFeeds(ctx context.Context, s *session, _ []string) error {
	feeds, err := s.Feeds(ctx)
	if err != nil {
		return err
	}
	return showTable(s, feeds, "", []string{"Name", "Pilets", "Access", "URL", "Upstream", "Mirror"}, func(feed client.Feed) []string {
		return []string{feed.Name, strconv.Itoa(feed.Pilets), feedAccess(feed), feed.URL, feed.Upstream, cmp.Or(feed.Sync, &client.FeedSync{}).State}
	})
}

func showFeed(s *session, feed client.Feed, err error) error {
	if err != nil {
		return err
	}
	return s.show(feed, func() {
		facts := []string{
			"Name", feed.Name, "URL", feed.URL, "Access", feedAccess(feed), "Origins", cmp.Or(strings.Join(feed.Origins, ", "), "any"),
			"Pilets", strconv.Itoa(feed.Pilets), "Watched folder", feed.WatchDir,
		}
		for _, rejected := range feed.Rejected {
			facts = append(facts, "Rejected", rejected.File+": "+rejected.Reason)
		}
		if sync := feed.Sync; sync != nil {
			facts = append(facts, "Upstream", feed.Upstream, "Credentials", wordIf(feed.HasCredentials, "set"), "Extra CA", wordIf(feed.HasCA, "set"),
				"Interval", (time.Duration(feed.Interval) * time.Second).String(), "Mirror", sync.State, "Last synced", formatTime(sync.SyncedAt),
				"Next sync", formatTime(sync.NextAt), "Last error", strings.TrimSpace(formatTime(sync.LastErrorAt)+" "+sync.LastError))
		}
		s.facts(facts...)
	})
}

func wordIf(holds bool, word string) string {
	if holds {
		return word
	}
	return ""
}

func listFeedLogins(ctx context.Context, s *session, _ []string) error {
	logins, err := s.FeedLogins(ctx)
	if err != nil {
		return err
	}
	return showTable(s, logins, "No client is waiting.", []string{"ID", "From", "Expires", "Client", "Reason"}, func(login client.FeedLogin) []string {
		return []string{login.ID, login.From, formatTime(login.ExpiresAt), login.ClientName, login.Description}
	})
}
