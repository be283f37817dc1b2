package snaps

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

func inspectCommands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{
		c.Command("get NAME [KEY]", "Print a snap's settings", cobra.RangeArgs(1, 2), showSettings),
		c.Command("interfaces NAME", "List a snap's plugs", cobra.ExactArgs(1), listPlugs),
		c.Command("channels NAME", "List a snap's channels in the store", cobra.ExactArgs(1), listChannels),
	}
}

func showSettings(ctx context.Context, s *cli.Session, args []string) error {
	settings, err := s.Settings(ctx, args[0])
	if err != nil {
		return err
	}
	return showOptions(s, settings, args)
}

// showOptions shows all the options of args[0], or the one that args[1] names.
func showOptions(s *cli.Session, settings map[string]json.RawMessage, args []string) error {
	if len(args) == 1 {
		return s.Show(settings, func() {
			for _, key := range slices.Sorted(maps.Keys(settings)) {
				s.Line("%s=%s", key, settings[key])
			}
		})
	}
	var value json.RawMessage
	for key := range strings.SplitSeq(strings.TrimSpace(args[1]), ".") {
		if value = settings[key]; value == nil {
			return fmt.Errorf("%s has no setting %q", args[0], args[1])
		}
		settings = nil
		_ = json.Unmarshal(value, &settings) // What is no object has no keys beneath it.
	}
	return s.Show(value, func() {
		text := string(value)
		_ = json.Unmarshal(value, &text) // Text is printed without its quotes.
		s.Line("%s", text)
	})
}

func listPlugs(ctx context.Context, s *cli.Session, args []string) error {
	plugs, err := s.Plugs(ctx, args[0])
	if err != nil {
		return err
	}
	return cli.ShowTable(s, plugs, "It has no plugs.", []string{"PLUG", "INTERFACE", "SLOT"}, func(plug snapops.Plug) []string {
		return []string{plug.Name, plug.Interface, cmp.Or(strings.Join(plug.Connected, ", "), "not connected")}
	})
}

func listChannels(ctx context.Context, s *cli.Session, args []string) error {
	channels, err := s.Channels(ctx, args[0])
	if err != nil {
		return err
	}
	return cli.ShowTable(s, channels, "The store does not know it.", []string{"CHANNEL", "VERSION", "CONFINEMENT"}, func(channel snapops.Channel) []string {
		return []string{channel.Name, channel.Version, channel.Confinement}
	})
}

func listSnapshots(ctx context.Context, s *cli.Session, args []string) error {
	snapshots, err := s.Snapshots(ctx, strings.Join(args, ""))
	if err != nil {
		return err
	}
	return cli.ShowTable(s, snapshots, "It has no snapshots.", []string{"ID", "SAVED", "VERSION", "SIZE", "SNAP", "WHY"}, func(snapshot snapops.Snapshot) []string {
		return []string{strconv.FormatUint(snapshot.ID, 10), cli.FormatTime(snapshot.Time), snapshot.Version, bytesize.Format(snapshot.Size), snapshot.Package, snapshot.Reason}
	})
}
