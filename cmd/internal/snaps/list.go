package snaps

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

func listCommand(c *cli.Program) *cobra.Command {
	var types []string
	var all, check bool
	cmd := c.Command("list", "List the installed snaps", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		if check {
			if err := s.CheckUpdates(ctx); err != nil {
				return err
			}
		}
		return showPackages(ctx, s, snapops.Filter{Types: types, InstalledOnly: !all}, `There are none. See what can be installed with "webdm find".`)
	})
	cmd.Flags().StringSliceVar(&types, "types", nil, "only these `types`: app, framework, oem, device")
	cmd.Flags().BoolVar(&all, "all", false, "also the catalogue and the store's featured snaps")
	cmd.Flags().BoolVar(&check, "check", false, "ask the store for updates first")
	return cmd
}

func showPackages(ctx context.Context, s *cli.Session, filter snapops.Filter, whenEmpty string) error {
	list, store, err := s.Packages(ctx, filter)
	if err != nil {
		return err
	}
	if store == snapops.StoreUnreachable && !filter.InstalledOnly {
		s.Remark("The Snap Store does not answer, so its snaps may be missing.")
	}
	if store == snapops.StoreSlow && !filter.InstalledOnly {
		s.Remark("The Snap Store has not answered yet, so its snaps may be missing. Ask again in a moment.")
	}
	return cli.ShowTable(s, list, whenEmpty, []string{"NAME", "VERSION", "STATUS", "VENDOR", "NOTES"}, func(p snapops.Package) []string {
		return []string{p.Name, p.Version, p.Status, p.Vendor, notes(p)}
	})
}

func notes(p snapops.Package) string {
	var notes []string
	note := func(applies bool, text string) {
		if applies {
			notes = append(notes, text)
		}
	}
	note(p.Health.State == snapops.HealthFailing || p.Health.State == snapops.HealthStarting, p.Health.State)
	note(!p.ProbationUntil.IsZero(), "on probation")
	note(p.Source != "", p.Source)
	note(p.UpdateAvailable && !p.UpdateRejected, "update "+p.UpdateVersion)
	note(p.UpdateRejected, p.UpdateVersion+" rolled back")
	note(p.Held && p.HeldUntil.IsZero(), "held")
	note(!p.HeldUntil.IsZero(), "held until "+cli.FormatTime(p.HeldUntil))
	note(p.Disabled, "disabled")
	note(p.Confinement == "classic" || p.Confinement == "devmode", p.Confinement)
	note(p.ManagedBy != "", "managed by the "+p.ManagedBy)
	note(p.FailedJob != "", "job "+p.FailedJob+" failed")
	return strings.Join(notes, ", ")
}

func showPackage(ctx context.Context, s *cli.Session, args []string) error {
	p, err := s.Package(ctx, args[0])
	if err != nil {
		return err
	}
	var services, ports []string
	for _, service := range p.Services {
		services = append(services, service.Name+" ("+service.State+")")
	}
	for _, port := range p.External {
		ports = append(ports, fmt.Sprintf("%d (%s)", port.Port, port.Protocol))
	}
	return s.Show(p, func() {
		s.Facts("name", p.Name, "summary", cmp.Or(p.Summary, p.Title), "vendor", p.Vendor, "type", p.SnapType, "status", p.Status,
			"version", p.Version, "versions", strings.Join(p.Versions, ", "), "channel", p.Channel, "size", bytesize.Format(p.Size),
			"health", healthOf(p), "not offered", p.UpdateBlocked, "used by", strings.Join(p.UsedBy, ", "),
			"services", strings.Join(services, ", "), "ports", strings.Join(ports, ", "), "notes", notes(p), "error", p.Error)
		if p.Description != "" {
			s.Line("\n%s", strings.TrimSpace(p.Description))
		}
	})
}
