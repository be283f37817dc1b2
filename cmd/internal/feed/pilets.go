package feed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/bytesize"
)

// piletCommands makes the commands that share the --feed flag.
type piletCommands struct {
	*cli.Program
	feed string
}

func piletCommand(c *cli.Program) *cobra.Command {
	p := &piletCommands{Program: c}
	pilet := cli.Group("pilet", "Publish pilets, and choose what a feed serves",
		p.publishCommand(), p.configCommand(), p.tryCommand(),
		c.Command("list", "List a feed's pilets", cobra.NoArgs, p.list),
		p.showing("show NAME", "Show a pilet and its versions", 1, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
			return s.Pilet(ctx, p.feed, args[0])
		}),
		p.showing("rollback NAME", "End the trial of a newer version, or else pin the version before the current one", 1, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
			return s.RollBackPilet(ctx, p.feed, args[0])
		}),
		p.showing("pin NAME VERSION", "Serve one version, whatever is published later", 2, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
			return s.ChangePilet(ctx, p.feed, args[0], client.PiletChange{Pin: &args[1]})
		}),
		p.showing("tag NAME VERSION TAG", `Move a version under a tag; "latest" releases it to all`, 3, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
			return s.TagPiletVersion(ctx, p.feed, args[0], args[1], args[2])
		}),
		p.showing("release NAME VERSION", "Take a version's rule and tag away, so that it is for all screens", 2, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
			return s.SetPiletRule(ctx, p.feed, args[0], args[1], nil)
		}),
		p.changing("unpin NAME", "Serve the newest version again", client.PiletChange{Pin: new("")}),
		p.changing("enable NAME", "Put a pilet back in the feed", client.PiletChange{Enabled: new(true)}),
		p.changing("disable NAME", "Leave a pilet out of the feed, and keep its versions", client.PiletChange{Enabled: new(false)}),
		c.Command("remove NAME [VERSION]", "Delete a pilet, or one of its versions", cobra.RangeArgs(1, 2), func(ctx context.Context, s *cli.Session, args []string) error {
			if len(args) == 2 {
				return s.Done(s.RemovePiletVersion(ctx, p.feed, args[0], args[1]), "Deleted %s %s.", args[0], args[1])
			}
			return s.Done(s.RemovePilet(ctx, p.feed, args[0]), "Deleted %s.", args[0])
		}))
	pilet.Aliases = []string{"pilets"}
	pilet.PersistentFlags().StringVar(&p.feed, "feed", client.DefaultFeed, "the feed's `name`")
	return pilet
}

// showing makes a command that ends by showing the pilet.
func (p *piletCommands) showing(use, short string, words int, act func(context.Context, *cli.Session, []string) (client.Pilet, error)) *cobra.Command {
	return p.Command(use, short, cobra.ExactArgs(words), func(ctx context.Context, s *cli.Session, args []string) error {
		pilet, err := act(ctx, s, args)
		if err != nil {
			return err
		}
		return s.Show(pilet, func() { printPilet(s, pilet) })
	})
}

func (p *piletCommands) changing(use, short string, change client.PiletChange) *cobra.Command {
	return p.showing(use, short, 1, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
		return s.ChangePilet(ctx, p.feed, args[0], change)
	})
}

// ruleFlags adds the flags that choose screens. The result gives nil if neither was used.
func ruleFlags(cmd *cobra.Command) func() (*client.PiletRule, error) {
	screens := cmd.Flags().StringSlice("screen", nil, "give it only to the screens with these `names` or IP addresses, separated by commas")
	share := cmd.Flags().String("share", "", "give it only to this `percentage` of the screens")
	return func() (*client.PiletRule, error) {
		if !cmd.Flags().Changed("screen") && !cmd.Flags().Changed("share") {
			return nil, nil
		}
		percent, err := strconv.Atoi(cmp.Or(strings.Trim(*share, "% "), "0"))
		if err != nil {
			return nil, failure.Usagef("%q is not a share: use a whole percentage such as 10", *share)
		}
		return &client.PiletRule{Share: percent, Screens: *screens}, nil
	}
}

func (p *piletCommands) tryCommand() *cobra.Command {
	var flagged func() (*client.PiletRule, error)
	cmd := p.showing("try NAME VERSION", "Give a version to some screens, and keep it from the others", 2, func(ctx context.Context, s *cli.Session, args []string) (client.Pilet, error) {
		rule, err := flagged()
		if rule == nil {
			return client.Pilet{}, cmp.Or(err, failure.Usagef("say which screens get it, with --screen or --share"))
		}
		return s.SetPiletRule(ctx, p.feed, args[0], args[1], rule)
	})
	flagged = ruleFlags(cmd)
	return cmd
}

func describeRule(rule *client.PiletRule) string {
	if rule == nil {
		return ""
	}
	screens := rule.Screens
	if rule.Share > 0 {
		screens = append([]string{fmt.Sprintf("%d%% of the screens", rule.Share)}, screens...)
	}
	return " for " + cmp.Or(strings.Join(screens, ", "), "no screen")
}

func (p *piletCommands) publishCommand() *cobra.Command {
	var tag string
	var flagged func() (*client.PiletRule, error)
	cmd := p.Command("publish FILE.tgz...", `Publish packages made by "pilet pack"`, cobra.MinimumNArgs(1), func(ctx context.Context, s *cli.Session, paths []string) error {
		rule, err := flagged()
		if err != nil {
			return err
		}
		var failures []error
		accepted := []client.Published{}
		for _, path := range paths {
			if published, err := p.publish(ctx, s, path, tag, rule); err != nil {
				failures = append(failures, fmt.Errorf("cannot publish %s: %w", path, err))
			} else {
				accepted = append(accepted, published)
			}
		}
		return errors.Join(append(failures, s.Show(accepted, func() {
			for _, it := range accepted {
				s.Line("Published %s %s (%s)%s.", it.Name, it.Version, it.Spec,
					cmp.Or(cli.WordIf(it.Tag != "", " under the tag "+it.Tag)+describeRule(rule), cli.WordIf(!it.Current, `, but the feed does not serve it: see "webdm pilet show"`)))
			}
		}))...)
	})
	cmd.Flags().StringVar(&tag, "tag", "", "serve them only to shells that ask for ?tag=`TAG`")
	flagged = ruleFlags(cmd)
	return cmd
}

func (p *piletCommands) publish(ctx context.Context, s *cli.Session, path, tag string, rule *client.PiletRule) (client.Published, error) {
	file, err := os.Open(path)
	if err != nil {
		return client.Published{}, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return client.Published{}, errors.New(`it is a folder: run "pilet pack" in it, and publish the .tgz`)
	}
	return s.PublishPiletTo(ctx, p.feed, tag, rule, file)
}

func (p *piletCommands) configCommand() *cobra.Command {
	var file string
	cmd := p.Command("config NAME [JSON|null]", "Show a pilet's config, set it, or remove it with null", cobra.RangeArgs(1, 2), func(ctx context.Context, s *cli.Session, args []string) (err error) {
		text := strings.Join(args[1:], "")
		switch {
		case file != "" && len(args) == 2:
			return failure.Usagef("give the config as JSON or with --file, not both")
		case file != "":
			if text, err = p.ReadSmallText(file); err != nil {
				return err
			}
		}
		var pilet client.Pilet
		if file == "" && len(args) == 1 {
			pilet, err = s.Pilet(ctx, p.feed, args[0])
		} else if err = json.Unmarshal([]byte(text), new(json.RawMessage)); err != nil {
			return failure.Usagef(`the config is not JSON (%v): write it as '{"colour": "green"}'`, err)
		} else {
			pilet, err = s.ChangePilet(ctx, p.feed, args[0], client.PiletChange{Config: json.RawMessage(text)})
		}
		if err != nil {
			return err
		}
		return s.Show(pilet.Config, func() { s.Line("%s", cmp.Or(string(pilet.Config), "null")) })
	})
	cmd.Flags().StringVar(&file, "file", "", "read the JSON from this `file`; - is standard input")
	return cmd
}

func piletSource(mirrored, complete bool) string {
	switch {
	case !mirrored:
		return "local"
	case complete:
		return "mirrored, complete"
	}
	return "mirrored, may lack files"
}

func piletState(pilet client.Pilet) string {
	state := cli.WordIf(!pilet.Enabled, "disabled ") + cli.WordIf(pilet.Version == "", "not-served ") + cli.WordIf(pilet.Pinned, "pinned ") + cli.WordIf(pilet.OnTrial, "on-trial ") +
		cli.WordIf(pilet.Overrides, "overrides-upstream")
	return strings.Join(strings.Fields(state), ", ")
}

func (p *piletCommands) list(ctx context.Context, s *cli.Session, _ []string) error {
	pilets, err := s.Pilets(ctx, p.feed)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, pilets, `The feed has no pilets. Add one with "webdm pilet publish FILE.tgz".`,
		[]string{"Name", "Version", "Format", "Size", "Versions", "Source", "Notes"}, func(pilet client.Pilet) []string {
			served := pilet.Version != ""
			return []string{pilet.Name, pilet.Version, pilet.Spec, cli.WordIf(served, bytesize.Format(pilet.Size)), strconv.Itoa(pilet.VersionCount),
				cli.WordIf(served, piletSource(pilet.Mirrored, pilet.Complete)), piletState(pilet)}
		})
}

func printPilet(s *cli.Session, pilet client.Pilet) {
	s.Facts("Name", pilet.Name, "Feed", pilet.Feed, "Version", pilet.Version, "Notes", piletState(pilet), "Config", string(pilet.Config))
	s.Line("")
	rows := [][]string{{"Version", "Serves", "Format", "Size", "Added", "Source"}}
	for _, v := range pilet.Versions {
		rows = append(rows, []string{v.Version + cli.WordIf(v.Mirrored, " ("+v.ID+")"), strings.TrimSpace(cli.WordIf(v.Current, "current") + cli.WordIf(v.Tag != "", " ?tag="+v.Tag) + describeRule(v.Rule)),
			v.Spec, bytesize.Format(v.Size), cli.FormatTime(v.AddedAt), piletSource(v.Mirrored, v.Complete)})
	}
	s.Columns(rows)
}
