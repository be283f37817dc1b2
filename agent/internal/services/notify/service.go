// Package notify tells the owner what needs them, by ntfy, a webhook, Slack or e-mail, and sends a heartbeat while
// all is well. It touches its own folder and the addresses that the owner gave, and knows no other service.
package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
)

const folder, format = "notify", 1

// Settings is the settings of notifications.
type Settings struct {
	// URL is where messages go: an ntfy topic, a webhook, or `smtp://` or `smtps://` with `?to=`.
	URL string `yaml:"url"`
	// Format is what an `http` or `https` address expects: `ntfy`, `slack`, `json`, or `auto` to find out.
	Format string `yaml:"format"`
	// HeartbeatURL is fetched again and again while all is well, so that another service notices a device that has died.
	HeartbeatURL string `yaml:"heartbeat_url"`
	// HeartbeatInterval is the time between two of those, from a second to a day.
	HeartbeatInterval time.Duration `yaml:"heartbeat_interval"`
}

// validate repeats no address, since each holds a secret.
func (c *Settings) validate() error {
	c.URL, c.HeartbeatURL, c.Format = strings.TrimSpace(c.URL), strings.TrimSpace(c.HeartbeatURL), strings.ToLower(strings.TrimSpace(c.Format))
	var problems []error
	if _, err := parseTarget(c.URL); err != nil {
		problems = append(problems, fmt.Errorf("notify.url cannot be used: %w", err))
	}
	if beat, err := parseTarget(c.HeartbeatURL); err != nil || beat != nil && beat.isMail() {
		problems = append(problems, errors.New("notify.heartbeat_url has to be an http or https address"))
	}
	if !slices.Contains(formats, c.Format) {
		problems = append(problems, fmt.Errorf("notify.format cannot be %.40q: use one of %s", c.Format, strings.Join(formats, ", ")))
	}
	if c.HeartbeatInterval < time.Second || c.HeartbeatInterval > 24*time.Hour {
		problems = append(problems, fmt.Errorf("notify.heartbeat_interval cannot be %s: use from 1s to 24h", c.HeartbeatInterval))
	}
	return errors.Join(problems...)
}

// Source is one service's alerts. With an error, what it said before still holds.
type Source struct {
	Name   string
	Alerts []service.Alert
	Err    error
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Sources func(context.Context) []Source
	// DeviceName is what the messages call this device.
	DeviceName func() string
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "notify",
		Defaults: Settings{Format: "auto", HeartbeatInterval: 5 * time.Minute},
		Validate: (*Settings).validate,
		New: func(env service.Env, c Settings) *Service {
			return &Service{env: env, needs: needs, settings: c, look: make(chan struct{}, 1), send: make(chan struct{}, 1), beat: make(chan struct{}, 1)}
		},
		Files:    storage.Files{Paths: []string{folder}, Local: []string{folder + "/" + bootFolder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		Check:    (*Service).check,
	}
}

// Service has three goroutines, so that a slow address holds nothing else up: to look, to send, and for the heartbeat.
type Service struct {
	env              service.Env
	needs            Needs
	settings         Settings
	look, send, beat chan struct{}
	stop             context.CancelFunc
	running          sync.WaitGroup

	mu    sync.Mutex
	board board
	// well is set while the last look found no problem.
	well             bool
	sendErr, beatErr error
	// itsFormat is what the server at knownAddress was found to expect.
	knownAddress, itsFormat string
}

func (s *Service) path() string { return filepath.Join(s.env.Path(folder), "messages.json") }

// Open starts the goroutines.
func (s *Service) Open() error {
	if err := storage.ReadDocument(s.path(), format, &s.board, s.env.Log); err != nil {
		return err
	}
	s.noteBoot()
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	for _, task := range []func(context.Context){s.keepLooking, s.keepSending, s.keepBeating} {
		s.running.Go(func() { task(ctx) })
	}
	return nil
}

// Close ends them.
func (s *Service) Close() error {
	s.stop()
	s.running.Wait()
	s.noteCleanStop()
	return nil
}

// Wake has the service look at the alerts soon. It does not block.
func (s *Service) Wake() { await.Wake(s.look) }

// current lays what the owner has set over the settings. The caller holds the lock.
func (s *Service) current() Settings {
	c, own := s.settings, s.board.Settings
	c.URL, c.Format, c.HeartbeatURL = cmp.Or(own.URL, c.URL), cmp.Or(own.Format, c.Format), cmp.Or(own.HeartbeatURL, c.HeartbeatURL)
	return c
}

// save is called with the lock held. On a full disk the messages still go out, which is when they matter most.
func (s *Service) save() error {
	s.board.Format = format
	s.env.Events.Changed("notifications", route.Admin)
	err := storage.WriteDocument(s.path(), s.board)
	if err != nil {
		s.env.Log.Warn("cannot store the notifications", "error", err)
	}
	return err
}

func (s *Service) check(context.Context) (findings []api.Finding) {
	s.mu.Lock()
	defer s.mu.Unlock()
	const fix = `check the address and the network, and run "webdm notify test"`
	if s.sendErr != nil {
		findings = append(findings, doctor.Unwell("notifications", fix, "messages cannot be sent: %v", s.sendErr))
	}
	if s.beatErr != nil {
		findings = append(findings, doctor.Unwell("heartbeat", "check notify.heartbeat_url and the network", "the heartbeat cannot be sent: %v", s.beatErr))
	}
	return findings
}

// Routes lists the service's rows. The messages name tokens, so all of them are for admins.
func (s *Service) Routes() route.Service {
	const path = "/api/v2/notifications"
	return route.Service{Name: "notify", Rows: []route.Row{
		{Method: http.MethodGet, Path: path, Access: route.Admin, Handle: s.get},
		{Method: http.MethodPatch, Path: path, Access: route.Admin, Handle: s.patch, Audit: "changed where notifications go"},
		{Method: http.MethodPost, Path: path + "/test", Access: route.Admin, Handle: s.test},
	}}
}

func (s *Service) get(w http.ResponseWriter, _ *http.Request) error {
	text := func(err error) string {
		if err == nil {
			return ""
		}
		return err.Error()
	}
	s.mu.Lock()
	c := s.current()
	described := api.Notifications{
		Target: describeAddress(c.URL), Format: c.Format, Heartbeat: describeAddress(c.HeartbeatURL),
		Error: text(s.sendErr), HeartbeatError: text(s.beatErr), Messages: append([]api.Notification{}, s.board.Messages...),
	}
	s.mu.Unlock()
	slices.Reverse(described.Messages)
	return route.JSON(w, http.StatusOK, described)
}

func (s *Service) patch(w http.ResponseWriter, r *http.Request) error {
	var change api.NotifyChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	if err := s.change(change); err != nil {
		return err
	}
	await.Wake(s.send)
	await.Wake(s.beat)
	return s.get(w, r)
}

func (s *Service) change(change api.NotifyChange) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.board.Settings
	own := &s.board.Settings
	own.URL, own.HeartbeatURL = strings.TrimSpace(*cmp.Or(change.URL, &own.URL)), strings.TrimSpace(*cmp.Or(change.HeartbeatURL, &own.HeartbeatURL))
	own.Format = strings.ToLower(strings.TrimSpace(*cmp.Or(change.Format, &own.Format)))
	c := s.current()
	err := c.validate()
	if err != nil {
		err = route.BadRequest("%v", err)
	} else {
		err = s.save()
	}
	if err != nil {
		s.board.Settings = before
		return err
	}
	s.sendErr, s.beatErr = nil, nil
	return nil
}

// test goes past the queue, so that its answer says whether the address works.
func (s *Service) test(w http.ResponseWriter, r *http.Request) error {
	s.mu.Lock()
	target, _ := parseTarget(s.current().URL) // It has been checked.
	message := api.Notification{Time: s.env.Clock.Now(), Kind: "test", Title: "This is a test", Text: "Notifications from this device arrive here.", State: api.NotificationSent}
	if target != nil {
		s.board.LastID++
		message.ID = s.board.LastID
	}
	s.mu.Unlock()
	if target == nil {
		return route.Conflict(`there is nowhere to send it: set an address first, as with "webdm notify set --to URL"`)
	}
	if err := s.deliver(r.Context(), message); err != nil {
		return route.Errorf(http.StatusBadGateway, route.KindUnavailable, "cannot send the test: %v", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.board.list(message)
	s.sendErr = nil
	_ = s.save()
	await.Wake(s.send)
	return route.NoContent(w, nil)
}
