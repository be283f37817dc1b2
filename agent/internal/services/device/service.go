// Package device tells what the machine is and how it fares, and sets its power, name and time. It reads
// /proc, /sys and /etc, calls systemd over D-Bus, and stores only a mark while it sets the clock.
package device

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/systembus"
	"webdm/internal/lazy"
)

var (
	logind    = systembus.Daemon{Name: "systemd's logind", Bus: "org.freedesktop.login1", Methods: "org.freedesktop.login1.Manager", Plug: "shutdown"}
	hostnamed = systembus.Daemon{Name: "systemd's hostnamed", Bus: "org.freedesktop.hostname1", Methods: "org.freedesktop.hostname1", Plug: "hostname-control"}
	timedated = systembus.Daemon{
		Name: "systemd's timedated", Bus: "org.freedesktop.timedate1", Methods: "org.freedesktop.timedate1",
		Plug: "time-control, timezone-control and timeserver-control",
	}
)

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Complete adds what other services know: addresses, the store, a reboot that a job waits for.
	Complete func(context.Context, *api.DeviceInfo)
	// CheckIdle refuses while a shutdown would interrupt work.
	CheckIdle func(context.Context) error
	// Inhibitor is released before a shutdown that the owner forces.
	Inhibitor *Inhibitor
	OnRename  func()
}

// Service serves the routes of the machine.
type Service struct {
	env     service.Env
	needs   Needs
	machine machine

	settingClock sync.Mutex
	resuming     sync.WaitGroup
}

// Open finishes a setting of the clock that was cut short.
func (s *Service) Open() error {
	s.resuming.Go(func() {
		s.settingClock.Lock()
		defer s.settingClock.Unlock()
		if err := s.resumeNetworkTime(context.Background()); err != nil {
			s.env.Log.Warn("cannot switch network time on again", "error", err)
		}
	})
	return nil
}

// Close waits for that.
func (s *Service) Close() error {
	s.resuming.Wait()
	return nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const base = "/api/v2/device"
	return route.Service{Name: "device", Rows: []route.Row{
		{Method: http.MethodGet, Path: base, Access: route.Read, Handle: s.get},
		{Method: http.MethodPatch, Path: base, Access: route.Admin, Handle: s.patch, Audit: "changed the device"},
		{Method: http.MethodGet, Path: base + "/usage", Access: route.Read, Handle: s.getUsage},
		{Method: http.MethodGet, Path: base + "/time", Access: route.Read, Handle: getTime},
		{Method: http.MethodPut, Path: base + "/time", Access: route.Admin, Handle: s.putTime, Audit: "set the clock"},
		{Method: http.MethodGet, Path: base + "/timezones", Access: route.Read, Handle: getTimezones},
		{Method: http.MethodPost, Path: base + "/reboot", Access: route.Admin, Handle: s.power("Reboot"), Audit: "rebooted the device"},
		{Method: http.MethodPost, Path: base + "/poweroff", Access: route.Admin, Handle: s.power("PowerOff"), Audit: "powered the device off"},
	}}
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	info := s.machine.facts(s.env.StateDir)
	s.needs.Complete(r.Context(), &info)
	return route.JSON(w, http.StatusOK, info)
}

func (s *Service) getUsage(w http.ResponseWriter, _ *http.Request) error {
	return route.JSON(w, http.StatusOK, s.machine.usage())
}

func getTimezones(w http.ResponseWriter, r *http.Request) error {
	var zones []string
	if err := timedated.Call(r.Context(), "ListTimezones", &zones); err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, zones)
}

var hostnamePattern = lazy.Regexp(`^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$`)

// noPrompt is the last argument of systemd's setters: there is no one at the device to type a password.
const noPrompt = false

func (s *Service) patch(w http.ResponseWriter, r *http.Request) error {
	var change api.DeviceChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	ctx, hostname := r.Context(), strings.ToLower(strings.TrimSpace(change.Hostname))
	if change == (api.DeviceChange{}) {
		return route.BadRequest("give a hostname, a timezone or ntp")
	}
	if change.Hostname != "" && (len(hostname) > 64 || !hostnamePattern().MatchString(hostname)) {
		return route.BadRequest("%q cannot be a host name: use up to 64 letters, digits and inner hyphens", change.Hostname)
	}
	defer s.env.Events.Changed("device", route.Read)
	var done []string
	if change.Timezone != "" {
		zone := spellZone(ctx, change.Timezone)
		if err := timedated.Call(ctx, "SetTimezone", nil, zone, noPrompt); err != nil {
			return err
		}
		done = append(done, "the time zone to "+zone)
	}
	if change.NTP != nil {
		if err := timedated.Call(ctx, "SetNTP", nil, *change.NTP, noPrompt); err != nil {
			return err
		}
		done = append(done, "network time "+map[bool]string{true: "on", false: "off"}[*change.NTP])
	}
	if hostname != "" {
		if err := hostnamed.Call(ctx, "SetStaticHostname", nil, hostname, noPrompt); err != nil {
			return err
		}
		s.needs.OnRename()
		done = append(done, "the host name to "+hostname)
	}
	route.Describe(r, "set "+strings.Join(done, " and "))
	return route.NoContent(w, nil)
}

// spellZone forgives letter case, and spaces for underscores.
func spellZone(ctx context.Context, typed string) string {
	zone := strings.ReplaceAll(strings.TrimSpace(typed), " ", "_")
	var zones []string
	_ = timedated.Call(ctx, "ListTimezones", &zones) // Without the list, timedated judges the zone as typed.
	if i := slices.IndexFunc(zones, func(known string) bool { return strings.EqualFold(known, zone) }); i >= 0 {
		return zones[i]
	}
	return zone
}

func (s *Service) power(method string) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		force, err := route.QueryBool(r, "force")
		if err == nil && !force {
			err = s.needs.CheckIdle(r.Context())
		}
		if err != nil {
			return err
		}
		return route.NoContent(w, s.shutDown(r.Context(), method))
	}
}

// Reboot restarts the device, whatever is running.
func (s *Service) Reboot(ctx context.Context) error { return s.shutDown(ctx, "Reboot") }

func (s *Service) shutDown(ctx context.Context, method string) error {
	s.needs.Inhibitor.Release()
	return logind.Call(ctx, method, nil, noPrompt)
}
