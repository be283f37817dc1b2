package notify

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/internal/await"
	"webdm/snapops/atomicfile"
)

const (
	lookEvery = 30 * time.Second
	// burst lets a run of changes make one look.
	burst = 200 * time.Millisecond
	// A message that cannot be sent is tried again after firstRetry, and then twice as long each time.
	firstRetry, slowestRetry = 5 * time.Second, 5 * time.Minute
	// bootFolder holds a file for as long as the agent runs, and is no part of a backup.
	bootFolder = "boot"
)

// now is called with the lock held.
func (s *Service) now() moment {
	now := moment{wall: s.env.Clock.Now(), elapsed: s.env.Clock.Elapsed(), state: api.NotificationWaiting}
	if target, _ := parseTarget(s.current().URL); target == nil {
		now.state = api.NotificationListed
	}
	return now
}

func (s *Service) keepLooking(ctx context.Context) {
	for pause := time.Duration(0); s.env.Clock.Wait(ctx, pause, s.look); pause = lookEvery {
		sources := s.needs.Sources(ctx)
		if ctx.Err() != nil {
			return
		}
		if changed := s.hear(sources); changed {
			await.Wake(s.send)
		}
		if len(s.look) > 0 {
			await.Sleep(ctx, burst)
		}
	}
}

func (s *Service) hear(sources []Source) (changed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, well := s.now(), true
	for _, source := range sources {
		if source.Err == nil {
			changed = s.board.hear(source.Name, source.Alerts, now) || changed
		}
		well = well && !slices.ContainsFunc(source.Alerts, func(alert service.Alert) bool { return alert.Problem && !alert.Event })
	}
	if well && !s.well {
		await.Wake(s.beat)
	}
	if s.well = well; changed {
		_ = s.save()
	}
	return changed
}

// keepSending keeps the order. A message whose sending a power cut follows at once is sent again, with the same ID.
func (s *Service) keepSending(ctx context.Context) {
	const idle = 24 * time.Hour
	for pause, retry := time.Duration(0), firstRetry; s.env.Clock.Wait(ctx, pause, s.send); {
		if err := s.sendWaiting(ctx); err == nil {
			pause, retry = idle, firstRetry
		} else {
			pause, retry = retry, min(2*retry, slowestRetry)
		}
	}
}

func (s *Service) sendWaiting(ctx context.Context) error {
	for {
		s.mu.Lock()
		i := slices.IndexFunc(s.board.Messages, func(m api.Notification) bool { return m.State == api.NotificationWaiting })
		if i < 0 {
			s.mu.Unlock()
			return nil
		}
		message := s.board.Messages[i]
		s.mu.Unlock()

		err := s.deliver(ctx, message)
		switch _, refused := errors.AsType[refusal](err); {
		case err == nil:
			message.State = api.NotificationSent
		case errors.Is(err, errNoTarget):
			message.State, err = api.NotificationListed, nil
		case refused:
			message.State = api.NotificationRefused
		case ctx.Err() != nil:
			return ctx.Err()
		}
		if s.settle(message, err); message.State == api.NotificationWaiting {
			return err
		}
	}
}

func (s *Service) settle(message api.Notification, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil && s.sendErr == nil {
		s.env.Log.Warn("cannot send a notification", "error", err)
		s.env.Events.Changed("notifications", route.Admin)
	}
	s.sendErr = err
	if i := slices.IndexFunc(s.board.Messages, func(m api.Notification) bool { return m.ID == message.ID }); i >= 0 && message.State != api.NotificationWaiting {
		s.board.Messages[i] = message
		_ = s.save()
	}
}

func (s *Service) keepBeating(ctx context.Context) {
	for s.env.Clock.Wait(ctx, s.settings.HeartbeatInterval, s.beat) {
		s.mu.Lock()
		target, _ := parseTarget(s.current().HeartbeatURL) // It has been checked.
		well := s.well
		s.mu.Unlock()
		if target == nil || !well {
			continue
		}
		_, err := s.request(ctx, http.MethodGet, target.URL, nil)
		s.mu.Lock()
		s.beatErr = err
		s.mu.Unlock()
	}
}

func (s *Service) bootFile() string { return filepath.Join(s.env.Path(folder), bootFolder, "id") }

// noteBoot takes the file of another boot to mean that the device went down without stopping the agent.
func (s *Service) noteBoot() {
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return
	}
	last, err := os.ReadFile(s.bootFile())
	if string(last) == string(boot) {
		return
	}
	if err == nil {
		s.mu.Lock()
		s.board.post("power-cut", "The device is back after a power cut", "It went down without shutting down, as it does when it loses power or is reset.", true, s.now())
		_ = s.save()
		s.mu.Unlock()
	}
	if err := errors.Join(atomicfile.PrepareDir(filepath.Dir(s.bootFile()), 0o700), atomicfile.Write(s.bootFile(), boot, 0o600)); err != nil {
		s.env.Log.Warn("the next power cut will go unnoticed", "error", err)
	}
}

func (s *Service) noteCleanStop() {
	if os.Remove(s.bootFile()) == nil {
		_ = atomicfile.SyncDir(filepath.Dir(s.bootFile())) // At worst, a shutdown is taken for a power cut.
	}
}
