// Package screen points the device's own display at a shell, through the options of the snap that draws it.
// It keeps nothing of its own.
package screen

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

const (
	// The usual pair on Ubuntu Core: the display server, and the browser that draws on it.
	compositor, usualBrowser = "ubuntu-frame", "wpe-webkit-mir-kiosk"
	urlOption, wayland       = "url", "wayland"
	// ownName is what rules call the device's own screen.
	ownName = "local"
	jobWait = time.Minute
)

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Snaps  func(context.Context) (*snapops.Manager, error)
	Shells func(context.Context) ([]api.Shell, error)
	// Explain gives a refusal of the Manager its HTTP status.
	Explain func(error) error
}

// Service has no state.
type Service struct{ needs Needs }

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[service.NoSettings, *Service]{New: func(service.Env, service.NoSettings) *Service { return &Service{needs} }}
}

// Open has nothing to do.
func (*Service) Open() error { return nil }

// Close has nothing to do.
func (*Service) Close() error { return nil }

// Routes lists the service's rows. Both need the scope that a snap's options do, since a URL may hold a secret.
func (s *Service) Routes() route.Service {
	explained := func(handle func(http.ResponseWriter, *http.Request, *snapops.Manager) error) route.Handler {
		return func(w http.ResponseWriter, r *http.Request) error {
			snaps, err := s.needs.Snaps(r.Context())
			if err == nil {
				err = handle(w, r, snaps)
			}
			return s.needs.Explain(err)
		}
	}
	return route.Service{Name: "screen", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/screen", Access: route.Packages, Handle: explained(s.get)},
		{Method: http.MethodPut, Path: "/api/v2/screen", Access: route.Packages, Handle: explained(s.put), Audit: "pointed the screen at a shell"},
	}}
}

// browser is a snap with a url option.
type browser struct {
	api.ScreenBrowser
	// asleep is set when its option "daemon" keeps it from starting.
	asleep bool
}

func isOff(option json.RawMessage) bool { return strings.Trim(string(option), `"`) == "false" }

// survey finds the browsers, the usual one first.
func survey(ctx context.Context, snaps *snapops.Manager) (screen api.Screen, browsers []browser, err error) {
	screen = api.Screen{Supported: slices.Contains(snaps.Features(), "settings"), Browsers: []api.ScreenBrowser{}, Missing: []string{}}
	installed, _, err := snaps.List(ctx, snapops.Filter{InstalledOnly: true, Types: []string{"app"}})
	if err != nil || !screen.Supported {
		return screen, nil, err
	}
	var hasCompositor, compositorAsleep bool
	for _, snap := range installed {
		options, err := snaps.Settings(ctx, snap.Name)
		if snap.Name == compositor {
			hasCompositor, compositorAsleep = true, isOff(options["daemon"])
		}
		found := browser{ScreenBrowser: api.ScreenBrowser{Snap: snap.Name}, asleep: isOff(options["daemon"])}
		switch hasURL := err == nil && json.Unmarshal(options[urlOption], &found.URL) == nil; {
		case snap.Name == usualBrowser:
			browsers = slices.Insert(browsers, 0, found)
		case hasURL:
			browsers = append(browsers, found)
		}
	}
	if !hasCompositor && (len(browsers) == 0 || browsers[0].Snap == usualBrowser) {
		screen.Missing = append(screen.Missing, compositor)
	}
	if len(browsers) == 0 {
		screen.Missing = append(screen.Missing, usualBrowser)
	}
	for _, found := range browsers {
		// Starting it is left to the owner: on a desktop it would take the display away.
		if compositorAsleep {
			found.Advice = fmt.Sprintf(`%s does not start by itself here: on a machine with no desktop, set its option "daemon" to true`, compositor)
		}
		screen.Browsers = append(screen.Browsers, found.ScreenBrowser)
	}
	return screen, browsers, nil
}

func (s *Service) get(w http.ResponseWriter, r *http.Request, snaps *snapops.Manager) error {
	screen, _, err := survey(r.Context(), snaps)
	if err != nil {
		return err
	}
	shells, _ := s.needs.Shells(r.Context()) // Without the feeds, no browser shows a shell.
	for at, found := range screen.Browsers {
		for _, shell := range shells {
			if shown, err := url.Parse(found.URL); err == nil && shell.Port != 0 && slices.Contains(originsOf(shell), shown.Host) {
				screen.Browsers[at].Feed = shell.Feed
			}
		}
	}
	return route.JSON(w, http.StatusOK, screen)
}

func originsOf(shell api.Shell) []string {
	return []string{strings.Trim(strings.TrimPrefix(shell.LocalURL, "http:"), "/"), fmt.Sprint("127.0.0.1:", shell.Port)}
}

func (s *Service) put(w http.ResponseWriter, r *http.Request, snaps *snapops.Manager) error {
	var change api.ScreenChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	ctx, feed := r.Context(), cmp.Or(strings.ToLower(strings.TrimSpace(change.Feed)), api.DefaultFeed)
	shells, err := s.needs.Shells(ctx)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(shells, func(shell api.Shell) bool { return shell.Feed == feed && shell.LocalURL != "" })
	if at < 0 {
		return route.NotFound(`the feed %.100q has no shell that is served: see "webdm shell list"`, feed)
	}
	named := strings.ToLower(strings.TrimSpace(change.Snap))
	awaitJobs(ctx, snaps, compositor, cmp.Or(named, usualBrowser))
	chosen, err := choose(ctx, snaps, named)
	if err != nil {
		return err
	}
	by := route.Caller(r).Name
	if err := connectDisplay(ctx, snaps, chosen.Snap, by); err != nil {
		return err
	}
	options := map[string]json.RawMessage{}
	options[urlOption], _ = json.Marshal(shells[at].LocalURL + "?screen=" + ownName)
	if chosen.asleep {
		options["daemon"] = json.RawMessage("true")
	}
	job, err := snaps.Do(ctx, snapops.Request{Action: snapops.Configure, Package: chosen.Snap, Settings: options, By: by})
	if err != nil {
		return err
	}
	route.Describe(r, fmt.Sprintf("pointed %s at the shell of the feed %s (job %s)", chosen.Snap, feed, job.ID))
	w.Header().Set("Location", route.Mount(r)+"/api/v2/jobs/"+job.ID)
	return route.JSON(w, http.StatusAccepted, job)
}

// awaitJobs is for a tap that follows an install closely: a snap is listed before it can be connected or configured.
func awaitJobs(ctx context.Context, snaps *snapops.Manager, names ...string) {
	ctx, cancel := context.WithTimeout(ctx, jobWait)
	defer cancel()
	for _, job := range snaps.Jobs() {
		if job.EndedAt.IsZero() && slices.Contains(names, job.Package) {
			_, _ = snaps.Wait(ctx, job.ID) // One that outlasts the wait is named when the change is refused.
		}
	}
}

func choose(ctx context.Context, snaps *snapops.Manager, named string) (browser, error) {
	screen, browsers, err := survey(ctx, snaps)
	at := slices.IndexFunc(browsers, func(found browser) bool { return found.Snap == named })
	switch {
	case err != nil:
		return browser{}, err
	case !screen.Supported:
		return browser{}, route.Errorf(http.StatusNotImplemented, route.KindUnsupported, "the %s engine cannot set a snap's options: open the shell's address in the device's browser instead", snaps.Engine())
	case at >= 0:
		return browsers[at], nil
	case named != "":
		return browser{}, route.NotFound(`no installed snap named %.100q has a "url" option: see "webdm screen status"`, named)
	case len(browsers) == 0:
		return browser{}, route.Conflict("no installed snap can show a page: install %s", strings.Join(screen.Missing, " and "))
	case len(browsers) > 1 && browsers[0].Snap != usualBrowser:
		return browser{}, route.Conflict(`several snaps have a "url" option: name one, such as %s`, browsers[0].Snap)
	}
	return browsers[0], nil
}

// connectDisplay connects the browser's wayland plug, which snapd leaves open for snaps that came from files.
func connectDisplay(ctx context.Context, snaps *snapops.Manager, snap, by string) error {
	plugs, err := snaps.Plugs(ctx, snap)
	for _, plug := range plugs {
		if plug.Interface != wayland || len(plug.Connected) > 0 || len(plug.Slots) == 0 {
			continue
		}
		frames := slices.IndexFunc(plug.Slots, func(slot string) bool { return strings.HasPrefix(slot, compositor+":") })
		job, err := snaps.Do(ctx, snapops.Request{Action: snapops.Connect, Package: snap, Plug: plug.Name, Slot: plug.Slots[max(frames, 0)], By: by})
		if err == nil {
			job, err = snaps.Wait(ctx, job.ID)
		}
		if err == nil && job.Error != "" {
			err = route.Conflict("cannot connect %s to the display: %s", snap, job.Error)
		}
		return err
	}
	return err
}
