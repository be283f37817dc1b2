package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/snapops/atomicfile"
)

func (c *cli) upkeepCommands() []*cobra.Command {
	var yes bool
	restore := c.command("restore FILE", "Replace the agent's state with a backup; - reads standard input", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		if !yes {
			return usagef("this replaces every token, account, snap file and all content of the agent: add --yes to go on")
		}
		return s.done(c.restore(ctx, s, args[0]), "Restored. The agent is starting afresh, with the backup's tokens and accounts.")
	})
	restore.Flags().BoolVarP(&yes, "yes", "y", false, "confirm that the present state is lost")
	return []*cobra.Command{
		c.doctorCommand(),
		c.command("backup FILE", "Save the agent's state, secrets included; - writes standard output", cobra.ExactArgs(1), backUp),
		restore,
	}
}

func backUp(ctx context.Context, s *session, args []string) error {
	if args[0] == "-" {
		return s.Backup(ctx, s.out)
	}
	if info, err := os.Stat(args[0]); err == nil && info.IsDir() {
		return usagef("%s is a folder: name a file, such as %s", args[0], filepath.Join(args[0], "webdm.tar.gz"))
	}
	file, err := atomicfile.Create(filepath.Dir(args[0]), 0o600)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write to the folder %s: %w", filepath.Dir(args[0]), cause.Err)
	}
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := s.Backup(ctx, file); err != nil {
		return err
	}
	return s.done(file.Commit(args[0]), "Saved %s. It holds keys, so keep it private.", args[0])
}

func (c *cli) restore(ctx context.Context, s *session, path string) error {
	if path == "-" {
		return s.Restore(ctx, c.in)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	bar := s.newProgress()
	defer bar.clear()
	return s.Restore(ctx, bar.reader(file, info.Size(), "Sending "+info.Name()))
}

func (c *cli) doctorCommand() *cobra.Command {
	return c.command("doctor", "Check what commonly goes wrong, and print the fix", cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
		findings, err := s.Doctor(ctx)
		if errors.Is(err, client.ErrUnreachable) && s.local {
			config, _ := c.config() // The session was made from it.
			findings, err = agent.Diagnose(ctx, config, err), nil
		}
		if err != nil {
			return err
		}
		err = s.show(findings, func() {
			for _, finding := range findings {
				if finding.OK {
					s.println("ok    %s: %s", finding.Check, finding.Message)
				} else {
					s.println("FAIL  %s: %s\n      fix: %s", finding.Check, finding.Message, finding.Fix)
				}
			}
		})
		if failed := len(slices.DeleteFunc(findings, func(finding client.Finding) bool { return finding.OK })); failed > 0 {
			return fmt.Errorf("%d of the checks failed", failed)
		}
		return err
	})
}
