package device

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/bytesize"
)

func machineCommand(c *cli.Program) *cobra.Command {
	set := func(use, short string, change func(word string) (client.DeviceChange, error)) *cobra.Command {
		return c.Command(use, short, cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			wanted, err := change(args[0])
			if err != nil {
				return err
			}
			return s.Done(s.ChangeDevice(ctx, wanted), "Done.")
		})
	}
	power := func(use, short string, call func(*client.Client, context.Context, bool) error, result string) *cobra.Command {
		var force bool
		cmd := c.Command(use, short, cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			return s.Done(call(s.Client, ctx, force), "%s", result)
		})
		cmd.Flags().BoolVar(&force, "force", false, "even while a job is running")
		return cmd
	}
	device := c.Command("device", "Describe the device, and set its name, time and power", cobra.NoArgs, showDevice)
	device.AddCommand(
		c.Command("time", "Describe the device's clock", cobra.NoArgs, showDeviceTime),
		c.Command("set-time [TIME]", "Set the clock to this computer's, or to a time such as \"2027-03-01 09:30\" in this computer's zone", cobra.ArbitraryArgs, setClock),
		set("hostname NAME", "Set the host name", func(word string) (client.DeviceChange, error) { return client.DeviceChange{Hostname: word}, nil }),
		set("timezone ZONE", "Set the time zone, such as Europe/Paris", func(word string) (client.DeviceChange, error) { return client.DeviceChange{Timezone: word}, nil }),
		set("ntp on|off", "Switch network time on or off", func(word string) (client.DeviceChange, error) {
			on, known := map[string]bool{"on": true, "true": true, "off": false, "false": false}[strings.ToLower(strings.TrimSpace(word))]
			if !known {
				return client.DeviceChange{}, failure.Usagef("%q is neither on nor off", word)
			}
			return client.DeviceChange{NTP: &on}, nil
		}),
		power("reboot", "Reboot the device", (*client.Client).Reboot, "The device is rebooting."),
		power("poweroff", "Power the device off", (*client.Client).PowerOff, "The device is powering off."),
	)
	return device
}

func showDevice(ctx context.Context, s *cli.Session, _ []string) error {
	info, err := s.DeviceInfo(ctx)
	if err != nil {
		return err
	}
	temperature := ""
	if info.Temperature != nil {
		temperature = fmt.Sprintf("%.0f °C", *info.Temperature)
	}
	return s.Show(info, func() {
		s.Facts("host name", info.Hostname, "model", info.Model, "system", info.OS, "kernel", info.Kernel+" ("+info.Architecture+")",
			"addresses", strings.Join(info.Addresses, ", "), "uptime", (time.Duration(info.Uptime) * time.Second).String(),
			"memory", bytesize.Format(info.MemoryAvailable)+" free of "+bytesize.Format(info.MemoryTotal),
			"disk", bytesize.Format(info.DiskFree)+" free of "+bytesize.Format(info.DiskTotal),
			"temperature", temperature, "store", string(info.Store), "reboot due", cli.YesOrNo(info.RebootDue))
	})
}

func showDeviceTime(ctx context.Context, s *cli.Session, _ []string) error {
	clock, err := s.DeviceTime(ctx)
	if err != nil {
		return err
	}
	return s.Show(clock, func() {
		s.Facts("time", clock.Now.Format(time.RFC3339), "time zone", clock.Timezone, "network time", cli.YesOrNo(clock.NTP), "synchronized", cli.YesOrNo(clock.Synchronized))
	})
}

func setClock(ctx context.Context, s *cli.Session, words []string) error {
	now, typed := time.Now(), strings.ToUpper(strings.Join(strings.Fields(strings.Join(words, " ")), "T"))
	if typed == "" && s.Local {
		return failure.Usagef("this is the device itself, so give the time, or run this on another computer with --device")
	}
	var err error
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if typed == "" {
			break
		}
		if now, err = time.ParseInLocation(layout, typed, time.Local); err == nil {
			break
		}
	}
	if err != nil {
		return failure.Usagef("%q is not a time: write it as 2027-03-01 09:30", strings.Join(words, " "))
	}
	return s.Done(s.SetClock(ctx, now), "The clock is set.")
}
