package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
)

const (
	pinPollInterval = 100 * time.Millisecond
	// shortKeyLength is how much of a key a list shows, and shortestKey how much picks a pin.
	shortKeyLength, shortestKey = 8, 6
)

// pinAction is the body of a command whose first argument picks a pin.
type pinAction func(ctx context.Context, s *session, pin client.Pin) error

func (c *cli) pinCommands() []*cobra.Command {
	pin := group("pin", "Keep Dat archives online, and serve them as sites",
		c.addPinCommand(), c.setPinCommand(), c.pinQuotaCommand(),
		c.command("list", "List the pins and their progress", cobra.NoArgs, listPins),
		c.onePinCommand("show", "Show a pin's progress, sites and peers", showPin),
		c.onePinCommand("wait", "Wait until all of a pin is on disk", awaitPin),
		c.onePinCommand("verify", "Read a pin from disk, and fetch damaged blocks again", verifyPin),
		c.onePinCommand("remove", "Unpin an archive, and delete it unless another account pins it", func(ctx context.Context, s *session, pin client.Pin) error {
			return s.done(s.RemovePin(ctx, pin.Account, pin.Key), "Unpinned %s.", pinLabel(pin))
		}))
	pin.Aliases = []string{"pins"}
	return []*cobra.Command{pin}
}

func (c *cli) onePinCommand(verb, short string, act pinAction) *cobra.Command {
	var cmd *cobra.Command
	var account string
	cmd = c.command(verb+" NAME|KEY", short, cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		pins, err := s.Pins(ctx)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("account") {
			pins = slices.DeleteFunc(pins, func(pin client.Pin) bool { return !strings.EqualFold(pin.Account, strings.TrimSpace(account)) })
		}
		pin, err := pickPin(pins, args[0])
		if err != nil {
			return err
		}
		return act(ctx, s, pin)
	})
	cmd.Flags().StringVar(&account, "account", "", "whose pin, where several have the archive; \"\" is the device's own")
	return cmd
}

// pickPin finds a pin by its name, its URL, or the start of its key.
func pickPin(pins []client.Pin, typed string) (client.Pin, error) {
	wanted := strings.ToLower(strings.TrimSpace(typed))
	key := strings.TrimPrefix(strings.TrimPrefix(wanted, "dat://"), "hyper://")
	key = key[:strings.IndexAny(key+"/", "/+?#")]
	matches := slices.DeleteFunc(slices.Clone(pins), func(pin client.Pin) bool { return wanted == "" || pin.Name != wanted })
	if len(matches) == 0 && len(key) >= shortestKey {
		matches = slices.DeleteFunc(pins, func(pin client.Pin) bool { return !strings.HasPrefix(pin.Key, key) })
	}
	switch len(matches) {
	case 0:
		return client.Pin{}, errors.New(`no pin has that name or key: see "webdm pin list"`)
	case 1:
		return matches[0], nil
	}
	return client.Pin{}, usagef("%d pins match: give more of the key, or choose with --account", len(matches))
}

func (c *cli) addPinCommand() *cobra.Command {
	var name, account string
	var domains []string
	var wait bool
	cmd := c.command("add KEY|URL", "Pin an archive", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		pin, err := s.AddPin(ctx, account, client.PinRequest{URL: args[0], Name: name, Domains: domains})
		if err != nil {
			return err
		}
		if wait {
			return awaitPin(ctx, s, pin)
		}
		return s.show(pin, func() {
			s.println(`Pinned %s. Follow it with "webdm pin wait %[1]s".`, pinLabel(pin))
			for _, site := range pin.Sites {
				s.println("Site: %s", site)
			}
		})
	})
	cmd.Flags().StringVar(&name, "name", "", "serve it as a site at /`NAME`/")
	cmd.Flags().StringSliceVar(&domains, "domain", nil, "serve it as a site for these `hosts`, separated by commas")
	cmd.Flags().StringVar(&account, "account", "", "pin it for this account")
	cmd.Flags().BoolVar(&wait, "wait", false, "wait until all of it is on disk")
	return cmd
}

func (c *cli) setPinCommand() *cobra.Command {
	var name string
	domains := []string{}
	var cmd *cobra.Command
	cmd = c.onePinCommand("set", "Change a pin's name or domains", func(ctx context.Context, s *session, pin client.Pin) error {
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

func (c *cli) pinQuotaCommand() *cobra.Command {
	var account string
	cmd := c.command("quota [SIZE|default]", "Show the quotas, or set one", cobra.MaximumNArgs(1), func(ctx context.Context, s *session, args []string) error {
		if len(args) == 0 {
			return listPinQuotas(ctx, s, account)
		}
		var size agent.Size
		if !strings.EqualFold(strings.TrimSpace(args[0]), "default") && (size.UnmarshalText([]byte(args[0])) != nil || size == 0) {
			return usagef(`%q is not a quota: use a size such as 500MB or 2GiB, or "default"`, args[0])
		}
		quota, err := s.SetPinQuota(ctx, account, int64(size))
		if err != nil {
			return err
		}
		return s.show(quota, func() {
			s.println("The quota of %s is now %s.", cmp.Or(quota.Account, "the device"), formatBytes(quota.Quota))
		})
	})
	cmd.Flags().StringVar(&account, "account", "", "whose quota (default the device's own)")
	return cmd
}

func listPinQuotas(ctx context.Context, s *session, account string) error {
	quotas, err := s.PinQuotas(ctx)
	if err != nil {
		return err
	}
	quotas = slices.DeleteFunc(quotas, func(q client.PinQuota) bool { return account != "" && !strings.EqualFold(q.Account, account) })
	return showTable(s, quotas, "No account of that name may pin.", []string{"Account", "Pins", "Used", "Quota"}, func(q client.PinQuota) []string {
		return []string{cmp.Or(q.Account, "(device)"), strconv.Itoa(q.Pins), formatBytes(q.Usage), formatBytes(q.Quota)}
	})
}

func pinLabel(pin client.Pin) string { return cmp.Or(pin.Name, shortKey(pin)) }

func shortKey(pin client.Pin) string { return pin.Key[:min(len(pin.Key), shortKeyLength)] }

func pinProgress(pin client.Pin) string {
	switch {
	case pin.State == client.PinSynced:
		return formatBytes(pin.Bytes)
	case pin.Bytes == 0:
		return ""
	}
	return formatBytes(pin.HeldBytes) + " of " + formatBytes(pin.Bytes)
}

func listPins(ctx context.Context, s *session, _ []string) error {
	pins, err := s.Pins(ctx)
	if err != nil {
		return err
	}
	return showTable(s, pins, `Nothing is pinned. Pin an archive with "webdm pin add dat://KEY".`,
		[]string{"Key", "Name", "Account", "State", "Size", "Peers", "Title"}, func(pin client.Pin) []string {
			return []string{shortKey(pin), pin.Name, pin.Account, pin.State, pinProgress(pin), strconv.Itoa(len(pin.Peers)), pin.Title}
		})
}

func showPin(_ context.Context, s *session, pin client.Pin) error {
	return s.show(pin, func() {
		facts := []string{
			"URL", pin.URL, "Name", pin.Name, "Account", pin.Account, "Title", pin.Title, "Description", pin.Description,
			"State", pin.State, "Reason", pin.Reason, "Size", pinProgress(pin), "Files", strconv.Itoa(pin.Files),
			"Version", strconv.FormatUint(pin.Version, 10), "On disk", formatBytes(pin.DiskUsage), "Domains", strings.Join(pin.Domains, ", "),
		}
		for _, site := range pin.Sites {
			facts = append(facts, "Site", site)
		}
		for _, peer := range pin.Peers {
			facts = append(facts, "Peer", fmt.Sprintf("%s (fetched %s, sent %s)", peer.Address, formatBytes(peer.Downloaded), formatBytes(peer.Uploaded)))
		}
		s.facts(append(facts, "Warning", pin.Warning, "Last error", strings.TrimSpace(formatTime(pin.LastErrorAt)+" "+pin.LastError))...)
	})
}

// awaitPin gives up on a pin that cannot go on without someone's help.
func awaitPin(ctx context.Context, s *session, pin client.Pin) (err error) {
	var said string
	for saidAt := time.Now(); pin.State != client.PinSynced; {
		if pin.State == client.PinPaused || pin.State == client.PinFailed {
			return fmt.Errorf("the pin stays, but has %s: %s", pin.State, pin.Reason)
		}
		if news := cmp.Or(pin.Reason, pinProgress(pin)); news != said && time.Since(saidAt) > time.Second {
			said, saidAt = news, time.Now()
			s.remark("%s: %s", pin.State, news)
		}
		select {
		case <-time.After(pinPollInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
		if pin, err = s.Pin(ctx, pin.Account, pin.Key); err != nil {
			return err
		}
	}
	return showPin(ctx, s, pin)
}

func verifyPin(ctx context.Context, s *session, pin client.Pin) error {
	check, err := s.VerifyPin(ctx, pin.Account, pin.Key)
	if err != nil {
		return err
	}
	return s.show(check, func() {
		if check.Damaged == 0 {
			s.println("All %d blocks on disk are sound.", check.Checked)
			return
		}
		s.println("%d of %d blocks were damaged. They are fetched again as soon as a peer has them.", check.Damaged, check.Checked)
	})
}
