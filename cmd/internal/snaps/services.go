package snaps

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

func serviceCommands(c *cli.Program) []*cobra.Command {
	control := func(action snapops.Action, short string) *cobra.Command {
		return jobCommand(c, string(action)+" NAME[.SERVICE]", short, cobra.ExactArgs(1), single(action, func(request *snapops.Request, _ []string) error {
			request.Package, request.Service, _ = strings.Cut(request.Package, ".")
			return nil
		}))
	}
	return []*cobra.Command{
		c.Command("services [NAME]", "List the snaps' services", cobra.MaximumNArgs(1), listServices),
		control(snapops.Start, "Start a snap's services, now and at each boot"),
		control(snapops.Stop, "Stop a snap's services, until they are started"),
		control(snapops.Restart, "Restart a snap's services"),
		logsCommand(c),
		c.Command("ui NAME PORT|auto [http|https|ssh]", "Say where a snap's page is", cobra.RangeArgs(2, 3), setUI),
	}
}

func listServices(ctx context.Context, s *cli.Session, names []string) error {
	if len(names) == 0 {
		installed, _, err := s.Packages(ctx, snapops.Filter{InstalledOnly: true})
		if err != nil {
			return err
		}
		for _, p := range installed {
			if len(p.Services) > 0 {
				names = append(names, p.Name)
			}
		}
	}
	services := []snapops.Service{}
	for _, name := range names {
		p, err := s.Package(ctx, name) // A single package has its memory read afresh.
		if err != nil {
			return err
		}
		for _, service := range p.Services {
			service.Name = p.Name + "." + service.Name
			services = append(services, service)
		}
	}
	return cli.ShowTable(s, services, "There are no services.", []string{"SERVICE", "STATE", "RESTARTS", "MEMORY"}, func(service snapops.Service) []string {
		memory := ""
		if service.Memory > 0 {
			memory = bytesize.Format(service.Memory)
		}
		return []string{service.Name, service.State, strconv.Itoa(service.Restarts), memory}
	})
}

func logsCommand(c *cli.Program) *cobra.Command {
	var flags snapops.LogQuery
	cmd := c.Command("logs NAME[.SERVICE]", "Print a snap's log", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		query := flags
		name, service, _ := strings.Cut(args[0], ".")
		query.Service = service
		err := s.Logs(ctx, name, query, func(line snapops.LogLine) error {
			if s.JSON {
				return json.NewEncoder(s.Out).Encode(line)
			}
			s.Line("%s %s: %s", line.Time.Local().Format(time.DateTime), line.Service, line.Message)
			return nil
		})
		if err == nil && query.Follow {
			return errors.New("the agent ended the log")
		}
		return err
	})
	cmd.Flags().IntVarP(&flags.Lines, "lines", "n", 100, "how many of the last lines")
	cmd.Flags().BoolVarP(&flags.Follow, "follow", "f", false, "go on with new lines")
	return cmd
}

func setUI(ctx context.Context, s *cli.Session, args []string) error {
	if strings.EqualFold(args[1], "auto") {
		return s.Done(s.SetUI(ctx, args[0], snapops.UIOverride{}), "The page of %s will be found by its ports.", args[0])
	}
	port, err := strconv.Atoi(strings.TrimSpace(args[1]))
	if err != nil || port == 0 {
		return failure.Usagef("%q is neither a port nor auto", args[1])
	}
	override := snapops.UIOverride{Port: port, URI: strings.Join(args[2:], "")}
	return s.Done(s.SetUI(ctx, args[0], override), "The page of %s is on port %d.", args[0], port)
}
