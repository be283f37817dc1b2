package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

func (c *cli) machineCommands() []*cobra.Command {
	set := func(use, short string, change func(word string) (client.DeviceChange, error)) *cobra.Command {
		return c.command(use, short, cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
			wanted, err := change(args[0])
			if err != nil {
				return err
			}
			return s.done(s.ChangeDevice(ctx, wanted), "Done.")
		})
	}
	power := func(use, short string, call func(*client.Client, context.Context, bool) error, result string) *cobra.Command {
		var force bool
		cmd := c.command(use, short, cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
			return s.done(call(s.Client, ctx, force), "%s", result)
		})
		cmd.Flags().BoolVar(&force, "force", false, "even while a job is running")
		return cmd
	}
	device := c.command("device", "Describe the device, and set its name, time and power", cobra.NoArgs, showDevice)
	device.AddCommand(
		c.command("time", "Describe the device's clock", cobra.NoArgs, showDeviceTime),
		set("hostname NAME", "Set the host name", func(word string) (client.DeviceChange, error) { return client.DeviceChange{Hostname: word}, nil }),
		set("timezone ZONE", "Set the time zone, such as Europe/Paris", func(word string) (client.DeviceChange, error) { return client.DeviceChange{Timezone: word}, nil }),
		set("ntp on|off", "Switch network time on or off", func(word string) (client.DeviceChange, error) {
			on, known := map[string]bool{"on": true, "true": true, "off": false, "false": false}[strings.ToLower(strings.TrimSpace(word))]
			if !known {
				return client.DeviceChange{}, usagef("%q is neither on nor off", word)
			}
			return client.DeviceChange{NTP: &on}, nil
		}),
		power("reboot", "Reboot the device", (*client.Client).Reboot, "The device is rebooting."),
		power("poweroff", "Power the device off", (*client.Client).PowerOff, "The device is powering off."),
	)
	return []*cobra.Command{device}
}

func yesOrNo(value bool) string { return map[bool]string{true: "yes", false: "no"}[value] }

func showDevice(ctx context.Context, s *session, _ []string) error {
	info, err := s.DeviceInfo(ctx)
	if err != nil {
		return err
	}
	temperature := ""
	if info.Temperature != nil {
		temperature = fmt.Sprintf("%.0f °C", *info.Temperature)
	}
	return s.show(info, func() {
		s.facts("host name", info.Hostname, "model", info.Model, "system", info.OS, "kernel", info.Kernel+" ("+info.Architecture+")",
			"addresses", strings.Join(info.Addresses, ", "), "uptime", (time.Duration(info.Uptime) * time.Second).String(),
			"memory", formatBytes(info.MemoryAvailable)+" free of "+formatBytes(info.MemoryTotal),
			"disk", formatBytes(info.DiskFree)+" free of "+formatBytes(info.DiskTotal),
			"temperature", temperature, "store", string(info.Store), "reboot due", yesOrNo(info.RebootDue))
	})
}

func showDeviceTime(ctx context.Context, s *session, _ []string) error {
	clock, err := s.DeviceTime(ctx)
	if err != nil {
		return err
	}
	return s.show(clock, func() {
		s.facts("time", clock.Now.Format(time.RFC3339), "time zone", clock.Timezone, "network time", yesOrNo(clock.NTP), "synchronized", yesOrNo(clock.Synchronized))
	})
}
