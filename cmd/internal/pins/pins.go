// Package pins has the commands for pinned Dat archives and their quotas. It holds flags and printing,
// and reaches an agent only through its session.
package pins

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/logic/pinlookup"
	"webdm/internal/bytesize"
)

// shortKeyLength is how much of a key a list shows.
const shortKeyLength = 8

// pinAction is the body of a command whose first argument picks a pin.
type pinAction func(ctx context.Context, s *cli.Session, pin client.Pin) error

// Commands returns pin and the commands under it.
func Commands(c *cli.Program) []*cobra.Command {
	pin := cli.Group("pin", "Keep Dat archives online, and serve them as sites",
		addPinCommand(c), setPinCommand(c), pinQuotaCommand(c),
		c.Command("list", "List the pins and their progress", cobra.NoArgs, listPins),
		onePinCommand(c, "show", "Show a pin's progress, sites and peers", showPin),
		onePinCommand(c, "wait", "Wait until all of a pin is on disk", awaitPin),
		onePinCommand(c, "verify", "Read a pin from disk, and fetch damaged blocks again", verifyPin),
		onePinCommand(c, "remove", "Unpin an archive, and delete it unless another account pins it", func(ctx context.Context, s *cli.Session, pin client.Pin) error {
			return s.Done(s.RemovePin(ctx, pin.Account, pin.Key), "Unpinned %s.", pinLabel(pin))
		}))
	pin.Aliases = []string{"pins"}
	return []*cobra.Command{pin}
}

func onePinCommand(c *cli.Program, verb, short string, act pinAction) *cobra.Command {
	var cmd *cobra.Command
	var account string
	cmd = c.Command(verb+" NAME|KEY", short, cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		pins, err := s.Pins(ctx)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("account") {
			pins = slices.DeleteFunc(pins, func(pin client.Pin) bool { return !strings.EqualFold(pin.Account, strings.TrimSpace(account)) })
		}
		pin, err := pinlookup.Pick(pins, args[0])
		if err != nil {
			return err
		}
		return act(ctx, s, pin)
	})
	cmd.Flags().StringVar(&account, "account", "", "whose pin, where several have the archive; \"\" is the device's own")
	return cmd
}

func addPinCommand(c *cli.Program) *cobra.Command {
	var name, account string
	var domains []string
	var wait bool
	cmd := c.Command("add KEY|URL", "Pin an archive", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		pin, err := s.AddPin(ctx, account, client.PinRequest{URL: args[0], Name: name, Domains: domains})
		if err != nil {
			return err
		}
		if wait {
			return awaitPin(ctx, s, pin)
		}
		return s.Show(pin, func() {
			s.Line(`Pinned %s. Follow it with "webdm pin wait %[1]s".`, pinLabel(pin))
			for _, site := range pin.Sites {
				s.Line("Site: %s", site)
			}
		})
	})
	cmd.Flags().StringVar(&name, "name", "", "serve it as a site at /`NAME`/")
	cmd.Flags().StringSliceVar(&domains, "domain", nil, "serve it as a site for these `hosts`, separated by commas")
	cmd.Flags().StringVar(&account, "account", "", "pin it for this account")
	cmd.Flags().BoolVar(&wait, "wait", false, "wait until all of it is on disk")
	return cmd
}

func setPinCommand(c *cli.Program) *cobra.Command {
	var name string
	domains := []string{}
	var cmd *cobra.Command
	cmd = onePinCommand(c, "set", "Change a pin's name or domains", func(ctx context.Context, s *cli.Session, pin client.Pin) error {
		var change client.PinChange
		if cmd.Flags().Changed("name") {
			change.Name = &name
		}
		if cmd.Flags().Changed("domain") {
			change.Domains = &domains
		}
		pin, err := s.ChangePin(ctx, pin.Account, pin.Key, change)
		if err != nil {
			return err
		}
		return showPin(ctx, s, pin)
	})
	cmd.Flags().StringVar(&name, "name", "", "the new `name`; \"\" removes it")
	cmd.Flags().StringSliceVar(&domains, "domain", domains, "all its `hosts`, separated by commas; \"\" removes them")
	cmd.MarkFlagsOneRequired("name", "domain")
	return cmd
}

func pinLabel(pin client.Pin) string { return cmp.Or(pin.Name, shortKey(pin)) }

func shortKey(pin client.Pin) string { return pin.Key[:min(len(pin.Key), shortKeyLength)] }

func pinProgress(pin client.Pin) string {
	switch {
	case pin.State == client.PinSynced:
		return bytesize.Format(pin.Bytes)
	case pin.Bytes == 0:
		return ""
	}
	return bytesize.Format(pin.HeldBytes) + " of " + bytesize.Format(pin.Bytes)
}

func listPins(ctx context.Context, s *cli.Session, _ []string) error {
	pins, err := s.Pins(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, pins, `Nothing is pinned. Pin an archive with "webdm pin add dat://KEY".`,
		[]string{"Key", "Name", "Account", "State", "Size", "Peers", "Title"}, func(pin client.Pin) []string {
			return []string{shortKey(pin), pin.Name, pin.Account, pin.State, pinProgress(pin), strconv.Itoa(len(pin.Peers)), pin.Title}
		})
}

func showPin(_ context.Context, s *cli.Session, pin client.Pin) error {
	return s.Show(pin, func() {
		facts := []string{
			"URL", pin.URL, "Name", pin.Name, "Account", pin.Account, "Title", pin.Title, "Description", pin.Description,
			"State", pin.State, "Reason", pin.Reason, "Size", pinProgress(pin), "Files", strconv.Itoa(pin.Files),
			"Version", strconv.FormatUint(pin.Version, 10), "On disk", bytesize.Format(pin.DiskUsage), "Domains", strings.Join(pin.Domains, ", "),
		}
		for _, site := range pin.Sites {
			facts = append(facts, "Site", site)
		}
		for _, peer := range pin.Peers {
			facts = append(facts, "Peer", fmt.Sprintf("%s (fetched %s, sent %s)", peer.Address, bytesize.Format(peer.Downloaded), bytesize.Format(peer.Uploaded)))
		}
		s.Facts(append(facts, "Warning", pin.Warning, "Last error", strings.TrimSpace(cli.FormatTime(pin.LastErrorAt)+" "+pin.LastError))...)
	})
}

func verifyPin(ctx context.Context, s *cli.Session, pin client.Pin) error {
	check, err := s.VerifyPin(ctx, pin.Account, pin.Key)
	if err != nil {
		return err
	}
	return s.Show(check, func() {
		if check.Damaged == 0 {
			s.Line("All %d blocks on disk are sound.", check.Checked)
			return
		}
		s.Line("%d of %d blocks were damaged. They are fetched again as soon as a peer has them.", check.Damaged, check.Checked)
	})
}

func awaitPin(ctx context.Context, s *cli.Session, pin client.Pin) error {
	said, saidAt := "", time.Now()
	pin, err := pinlookup.AwaitSynced(ctx, s.Client, pin, func(pin client.Pin) {
		if news := cmp.Or(pin.Reason, pinProgress(pin)); news != said && time.Since(saidAt) > time.Second {
			said, saidAt = news, time.Now()
			s.Remark("%s: %s", pin.State, news)
		}
	})
	if err != nil {
		return err
	}
	return showPin(ctx, s, pin)
}
