package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/agent/fleetadmin"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
)

func fleetStatusCommand(c *cli.Program) *cobra.Command {
	var watch bool
	cmd := withGroupFlag(fleetCommand(c, "status", "List what the devices of a group, or with none set of all groups, have reported", cobra.NoArgs,
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, _ []string) error {
			if watch {
				return admin.WatchDevices(ctx, watchFleet(s))
			}
			devices, err := admin.Devices(ctx)
			if err != nil {
				return err
			}
			return showFleet(ctx, s, admin, devices)
		}))
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "go on, and print each device again when it changes; with --json, one on each line")
	return cmd
}

var fleetHeader = []string{"DEVICE", "GROUP", "HOST", "REVISION", "STATE", "SNAPS", "REPORTED", "NOTE"}

func fleetRow(device fleetadmin.Device) []string {
	state := device.State
	if !device.Online {
		state += ", away"
	}
	return []string{device.Device, device.Group, device.Hostname, fmt.Sprint(device.Revision), state, managedSnaps(device.FleetStatus), cli.FormatTime(device.ReportedAt), fleetNote(device.FleetStatus)}
}

func managedSnaps(status client.FleetStatus) string {
	var snaps []string
	for _, p := range status.Packages {
		if p.Managed {
			snaps = append(snaps, p.Name+" "+p.Version)
		}
	}
	return strings.Join(snaps, ", ")
}

func fleetNote(status client.FleetStatus) string {
	var notes []string
	for _, item := range slices.Sorted(maps.Keys(status.Failures)) {
		notes = append(notes, item+": "+status.Failures[item])
	}
	if len(status.Unhealthy) > 0 {
		notes = append(notes, "unhealthy: "+strings.Join(status.Unhealthy, ", "))
	}
	return cmp.Or(strings.Join(notes, "; "), status.Message)
}

func showFleet(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, devices []fleetadmin.Device) error {
	if err := cli.ShowTable(s, devices, "No device has reported. One does once it has fleet.url and fleet.group.", fleetHeader, fleetRow); err != nil || s.JSON {
		return err
	}
	for _, first := range slices.CompactFunc(devices, func(a, b fleetadmin.Device) bool { return a.Group == b.Group }) {
		rollout, err := admin.Rollout(ctx, first.Group)
		if err != nil {
			return err
		}
		s.Line("%s", describeRollout(rollout))
	}
	return nil
}

func describeRollout(rollout fleetadmin.Rollout) string {
	switch {
	case rollout.Revision == 0:
		return rollout.Group + " has no desired state."
	case rollout.Halted != "":
		return fmt.Sprintf("Revision %d of %s was halted at %d%%, because %s.", rollout.Revision, rollout.Group, rollout.Percent, cli.Plain(rollout.Halted))
	}
	return fmt.Sprintf("Revision %d of %s is for %d%% of its devices.", rollout.Revision, rollout.Group, rollout.Percent)
}

// watchFleet prints every device, and from then on those that have changed in more than their time.
func watchFleet(s *cli.Session) func([]fleetadmin.Device) error {
	shown, rows := map[string]string{}, [][]string{fleetHeader}
	return func(devices []fleetadmin.Device) error {
		for _, device := range devices {
			key := device.Group + "." + device.Device
			if now := fmt.Sprint(device.FleetStatus, device.Online); shown[key] != now {
				shown[key], rows = now, append(rows, fleetRow(device))
				if s.JSON {
					if err := json.NewEncoder(s.Out).Encode(device); err != nil {
						return err
					}
				}
			}
		}
		if !s.JSON {
			s.Columns(rows)
		}
		rows = nil
		return nil
	}
}

func showMembership(ctx context.Context, s *cli.Session, _ []string) error {
	membership, err := s.Fleet(ctx)
	if failure.HasStatus(err, http.StatusNotFound) {
		return errors.New("this device is in no fleet: give it the settings fleet.url and fleet.group")
	}
	if err != nil {
		return err
	}
	status := membership.Status
	return s.Show(membership, func() {
		s.Facts("group", status.Group, "device", status.Device, "connected", fmt.Sprint(membership.Connected), "problem", membership.Problem,
			"revision", fmt.Sprint(status.Revision), "state", status.State, "snaps", managedSnaps(status), "last result", status.LastResult, "note", fleetNote(status))
	})
}
