package snaps

import (
	"context"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/snapops"
)

// single plans one change to the snap that the first word names, which fill completes from the other words.
func single(action snapops.Action, fill func(request *snapops.Request, words []string) error) planner {
	return func(_ context.Context, _ *cli.Session, args []string) ([]snapops.Request, error) {
		request := snapops.Request{Action: action, Package: args[0]}
		err := fill(&request, args[1:])
		return []snapops.Request{request}, err
	}
}

func simpleJob(c *cli.Program, use, short string, action snapops.Action) *cobra.Command {
	return jobCommand(c, use+" NAME...", short, cobra.MinimumNArgs(1), forEachName(&snapops.Request{Action: action}))
}

func controlCommands(c *cli.Program) []*cobra.Command {
	var length cli.Lifetime
	hold := jobCommand(c, "hold NAME", "Keep a snap out of automatic updates and update-all", cobra.ExactArgs(1),
		single(snapops.Hold, func(request *snapops.Request, _ []string) error {
			if length > 0 {
				request.Until = time.Now().Add(time.Duration(length))
			}
			return nil
		}))
	hold.Flags().Var(&length, "for", "how long, such as 12h or 30d (default for ever)")
	release := simpleJob(c, "release", "End a hold", snapops.Unhold)
	release.Aliases = []string{"unhold"}
	return []*cobra.Command{
		hold, release,
		simpleJob(c, "enable", "Enable snaps", snapops.Enable),
		simpleJob(c, "disable", "Stop snaps, without removing them", snapops.Disable),
		jobCommand(c, "switch NAME CHANNEL", "Follow another channel, from the next upgrade", cobra.ExactArgs(2),
			single(snapops.Switch, func(request *snapops.Request, words []string) error {
				request.Channel = words[0]
				return nil
			})),
		jobCommand(c, "set NAME KEY=VALUE...", "Change a snap's settings; a value is JSON or else text, and null unsets", cobra.MinimumNArgs(2), single(snapops.Configure, fillSettings)),
		jobCommand(c, "connect NAME:PLUG [SNAP:SLOT]", "Connect a plug", cobra.RangeArgs(1, 2), single(snapops.Connect, fillConnection)),
		jobCommand(c, "disconnect NAME:PLUG [SNAP:SLOT]", "Disconnect a plug", cobra.RangeArgs(1, 2), single(snapops.Disconnect, fillConnection)),
		cli.Group("snapshot", "Save and restore a snap's data",
			c.Command("list [NAME]", "List a snap's snapshots, or those of all, removed ones too", cobra.MaximumNArgs(1), listSnapshots),
			simpleJob(c, "save", "Save snapshots", snapops.Save),
			jobCommand(c, "restore NAME ID", "Replace a snap's data with a snapshot, and install the snap first if it was removed", cobra.ExactArgs(2), single(snapops.Restore, fillSnapshot)),
			jobCommand(c, "delete NAME ID", "Delete a snapshot", cobra.ExactArgs(2), single(snapops.Forget, fillSnapshot))),
	}
}

func fillSettings(request *snapops.Request, words []string) error {
	request.Settings = map[string]json.RawMessage{}
	for _, word := range words {
		key, text, found := strings.Cut(word, "=")
		if !found {
			return failure.Usagef("%q is not KEY=VALUE", word)
		}
		value := json.RawMessage(text)
		if !json.Valid(value) {
			value, _ = json.Marshal(text)
		}
		request.Settings[strings.TrimSpace(key)] = value
	}
	return nil
}

func fillConnection(request *snapops.Request, words []string) error {
	name, plug, found := strings.Cut(request.Package, ":")
	if !found {
		return failure.Usagef("%q is not NAME:PLUG", request.Package)
	}
	request.Package, request.Plug, request.Slot = name, plug, strings.Join(words, "")
	return nil
}

func fillSnapshot(request *snapops.Request, words []string) (err error) {
	if request.Snapshot, err = strconv.ParseUint(strings.TrimSpace(words[0]), 10, 64); err != nil {
		return failure.Usagef("%q is not a snapshot's ID, which is a number", words[0])
	}
	return nil
}
