package feed

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/folders"
	"webdm/internal/bytesize"
)

// shellCommands makes the commands that share the --feed flag.
type shellCommands struct {
	*cli.Program
	feed string
}

func shellCommand(c *cli.Program) *cobra.Command {
	p := &shellCommands{Program: c}
	shell := cli.Group("shell", "Serve a kiosk's web app from the device",
		p.publishCommand(),
		c.Command("list", "List the shells, with their addresses", cobra.NoArgs, listShells),
		p.showing("show", "Show a shell and its versions", 0, func(ctx context.Context, s *cli.Session, _ []string) (client.Shell, error) {
			return s.Shell(ctx, p.feed)
		}),
		p.showing("rollback", "Pin the version before the current one", 0, func(ctx context.Context, s *cli.Session, _ []string) (client.Shell, error) {
			return s.RollBackShell(ctx, p.feed)
		}),
		p.showing("pin VERSION", "Serve one version, until you publish or unpin", 1, func(ctx context.Context, s *cli.Session, args []string) (client.Shell, error) {
			return s.ChangeShell(ctx, p.feed, client.ShellChange{Pin: &args[0]})
		}),
		p.showing("unpin", "Serve the newest version again, or the upstream's", 0, func(ctx context.Context, s *cli.Session, _ []string) (client.Shell, error) {
			return s.ChangeShell(ctx, p.feed, client.ShellChange{Pin: new("")})
		}),
		p.showing("port PORT", "Move the shell of a named feed to another port", 1, func(ctx context.Context, s *cli.Session, args []string) (client.Shell, error) {
			port, err := strconv.Atoi(strings.Trim(args[0], ": "))
			if err != nil {
				return client.Shell{}, failure.Usagef("%q is not a port: use a number such as 4210", args[0])
			}
			return s.ChangeShell(ctx, p.feed, client.ShellChange{Port: &port})
		}),
		c.Command("remove [VERSION]", "Delete a shell and stop mirroring it, or delete one of its versions", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			if len(args) == 1 {
				return s.Done(s.RemoveShellVersion(ctx, p.feed, args[0]), "Deleted version %s of the shell.", args[0])
			}
			return s.Done(s.RemoveShell(ctx, p.feed), "Deleted the shell.")
		}))
	shell.Aliases = []string{"shells"}
	shell.PersistentFlags().StringVar(&p.feed, "feed", client.DefaultFeed, "the feed's `name`")
	return shell
}

// showing makes a command that ends by showing the shell.
func (p *shellCommands) showing(use, short string, words int, act func(context.Context, *cli.Session, []string) (client.Shell, error)) *cobra.Command {
	return p.Command(use, short, cobra.ExactArgs(words), func(ctx context.Context, s *cli.Session, args []string) error {
		shell, err := act(ctx, s, args)
		if err != nil {
			return err
		}
		return s.Show(shell, func() { printShell(s, shell) })
	})
}

func (p *shellCommands) publishCommand() *cobra.Command {
	var version string
	var hidden bool
	cmd := p.Command("publish DIR", "Serve the web app in a folder or a zip file", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		shell, err := p.publish(ctx, s, args[0], version, hidden)
		if err != nil {
			return err
		}
		for _, name := range shell.Skipped {
			s.Remark("Skipped %s, which is hidden (--%s includes it).", name, folders.HiddenFlag)
		}
		if shell.Problem != "" {
			s.Remark("The shell is stored, but not served: %s.", shell.Problem)
		}
		return s.Show(shell, func() {
			s.Line("Published version %s of the shell.%s", shell.Version, cli.WordIf(shell.Problem == "", " It is at "+shell.URL))
		})
	})
	cmd.Long = `Serve the web app in a folder or a zip file

DIR is what the app's build writes, with index.html at its top. Screens get the new version
when they next load the page. Hidden files, such as .env and .git, are skipped and named.`
	cmd.Flags().StringVar(&version, "version", "", "what to call this `version`; without it, it has only its number")
	cmd.Flags().BoolVar(&hidden, folders.HiddenFlag, false, folders.HiddenUsage)
	return cmd
}

func (p *shellCommands) publish(ctx context.Context, s *cli.Session, source, version string, hidden bool) (client.Shell, error) {
	opened, err := os.Open(source)
	if err != nil {
		return client.Shell{}, err
	}
	defer opened.Close()
	if info, err := opened.Stat(); err == nil && !info.IsDir() {
		if start, _ := io.ReadAll(io.NewSectionReader(opened, 0, 2)); string(start) != "PK" {
			return client.Shell{}, fmt.Errorf("%s is neither a folder nor a zip file: give the folder that holds index.html", source)
		}
		return s.PublishShellArchive(ctx, p.feed, version, hidden, opened)
	}
	names, err := folders.Rule{Hidden: hidden, Skip: func(skipped folders.Skipped) { s.Remark("%s", skipped) }}.Files(source)
	if err != nil {
		return client.Shell{}, err
	}
	return s.PublishShell(ctx, p.feed, version, func(yield func(client.File, error) bool) {
		for _, name := range names {
			file, err := os.Open(filepath.Join(source, name))
			more := yield(client.File{Name: name, Content: file}, err)
			if _ = file.Close(); !more {
				return
			}
		}
	})
}

func listShells(ctx context.Context, s *cli.Session, _ []string) error {
	shells, err := s.Shells(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, shells, `No feed has a shell. Add one with "webdm shell publish DIR".`, []string{"Feed", "Version", "URL", "Offline", "Notes"}, func(shell client.Shell) []string {
		return []string{shell.Feed, shell.Version, shell.URL, readiness(shell.Offline), strings.TrimSpace(cli.WordIf(shell.Pinned, "pinned ") + shell.Problem)}
	})
}

func printShell(s *cli.Session, shell client.Shell) {
	s.Facts(append([]string{"Feed", shell.Feed, "URL", shell.URL, "On the device", shell.LocalURL, "Problem", shell.Problem,
		"Version", shell.Version + cli.WordIf(shell.Pinned, " (pinned)"), "Upstream", shell.Upstream}, offlineFacts(shell.Offline)...)...)
	s.Line("")
	rows := [][]string{{"ID", "Version", "Serves", "Files", "Size", "Added", "Source"}}
	for _, v := range shell.Versions {
		rows = append(rows, []string{v.ID, v.Version, cli.WordIf(v.Current, "current"), strconv.Itoa(v.Files), bytesize.Format(v.Size), cli.FormatTime(v.AddedAt),
			map[bool]string{true: "mirrored", false: "local"}[v.Mirrored]})
	}
	s.Columns(rows)
}
