package notify

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
)

const (
	// maxMessages bounds the list, and with it the queue: past it, the oldest that is not waiting goes, or else the oldest.
	maxMessages = 200
	// These count characters. ntfy refuses a text of more than 4096 bytes.
	maxTitle, maxText = 200, 4000 / utf8.UTFMax
	// firstCalm is how long a problem has to stay away to be over. Each time that it comes
	// back within a day, that grows fourfold, so that a slow flapping goes quiet too.
	firstCalm, longestCalm = time.Minute, 24 * time.Hour
)

// board turns alerts into messages, and is the service's file. It reads no clock.
type board struct {
	Format   int `json:"format"`
	Settings struct {
		URL          string `json:"url,omitempty"`
		Format       string `json:"format,omitempty"`
		HeartbeatURL string `json:"heartbeat_url,omitempty"`
	} `json:"settings"`
	// Told has, for each source that has ever been heard, the keys that have made a message and are not over.
	Told     map[string]map[string]told `json:"told,omitempty"`
	LastID   uint64                     `json:"last_id"`
	Messages []api.Notification         `json:"messages,omitempty"`

	// timings is by source and key, on a clock that does not outlast the agent.
	timings map[[2]string]*timing
}

// told is what is needed to say that an alert is over.
type told struct {
	Kind string `json:"kind,omitempty"`
	Over string `json:"over,omitempty"`
}

type timing struct {
	// present says whether the alert was there at the last look, as it has been since since.
	present bool
	since   time.Duration
	calm    time.Duration
}

// moment is when a look is taken, and the state that its messages get.
type moment struct {
	wall    time.Time
	elapsed time.Duration
	state   string
}

// hear takes one source's alerts, and reports whether the board has to be stored.
func (b *board) hear(source string, alerts []service.Alert, now moment) (changed bool) {
	if b.Told == nil {
		b.Told = map[string]map[string]told{}
	}
	keys, heardBefore := b.Told[source]
	if !heardBefore {
		keys = map[string]told{}
		b.Told[source], changed = keys, true
	}
	for _, alert := range alerts {
		if _, known := keys[alert.Key]; alert.Unknown || b.track(source, alert.Key, true, now) < alert.Delay || known {
			continue
		}
		if keys[alert.Key], changed = (told{}), true; alert.Over != "" {
			keys[alert.Key] = told{alert.Kind, alert.Over}
		}
		if heardBefore || !alert.Event {
			b.post(alert.Kind, alert.Title, alert.Text, alert.Problem, now)
		}
	}
	stands := func(key string) bool {
		return slices.ContainsFunc(alerts, func(a service.Alert) bool { return a.Key == key || a.Unknown && strings.HasPrefix(key, a.Key) })
	}
	for key, was := range keys {
		if stands(key) {
			b.track(source, key, true, now)
		} else if gone := b.track(source, key, false, now); gone >= b.timings[[2]string{source, key}].calm {
			delete(keys, key)
			if changed = true; was.Over != "" {
				b.post(was.Kind+"-over", was.Over, "", false, now)
				b.timings[[2]string{source, key}].calm *= 4
			}
		}
	}
	for id, t := range b.timings {
		if _, known := keys[id[1]]; id[0] == source && !known && !stands(id[1]) {
			if t.calm = min(t.calm, longestCalm); b.track(source, id[1], false, now) >= longestCalm {
				delete(b.timings, id)
			}
		}
	}
	return changed
}

// track gives how long an alert has been there, or has been away.
func (b *board) track(source, key string, present bool, now moment) time.Duration {
	if b.timings == nil {
		b.timings = map[[2]string]*timing{}
	}
	t := b.timings[[2]string{source, key}]
	if t == nil {
		t = &timing{present: !present, calm: firstCalm}
		b.timings[[2]string{source, key}] = t
	}
	if t.present != present {
		t.present, t.since = present, now.elapsed
	}
	return now.elapsed - t.since
}

func (b *board) post(kind, title, text string, problem bool, now moment) {
	b.LastID++
	b.list(api.Notification{
		ID: b.LastID, Time: now.wall, Kind: kind, Title: plain(title, maxTitle), Text: plain(text, maxText), Problem: problem, State: now.state,
	})
}

func (b *board) list(message api.Notification) {
	if b.Messages = append(b.Messages, message); len(b.Messages) > maxMessages {
		oldest := max(0, slices.IndexFunc(b.Messages[:maxMessages], func(m api.Notification) bool { return m.State != api.NotificationWaiting }))
		b.Messages = slices.Delete(b.Messages, oldest, oldest+1)
	}
}

// plain makes one line of a text that a snap or a user may have written.
func plain(text string, limit int) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
	})
	if line := []rune(strings.Join(words, " ")); len(line) > limit {
		return string(line[:limit-1]) + "…"
	}
	return strings.Join(words, " ")
}
