package notify

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
)

var failing = service.Alert{Key: "snap a ", Kind: "failing", Title: "a is failing", Over: "a is well", Problem: true}

func at(elapsed time.Duration) moment {
	return moment{elapsed: elapsed, state: api.NotificationWaiting}
}

func (b *board) titles() (titles []string) {
	for _, message := range b.Messages {
		titles = append(titles, message.Title)
	}
	return titles
}

func TestFlappingAtAnyPaceMakesFewMessages(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, longest := range []time.Duration{time.Minute, 10 * time.Minute, time.Hour} {
		var b board
		var alerts []service.Alert
		now := time.Duration(0)
		for turn := now; now < 48*time.Hour; now += lookEvery {
			if now >= turn {
				turn = now + time.Duration(random.Int64N(int64(longest)))
				alerts = []service.Alert{failing}[len(alerts):]
			}
			b.hear("packages", alerts, at(now))
		}
		if most := map[bool]int{true: 1, false: 7}[longest == time.Minute]; len(b.Messages) == 0 || len(b.Messages) > most {
			t.Errorf("turns of up to %s made %q", longest, b.titles())
		}
		for end := now + longestCalm + time.Minute; now < end; now += lookEvery {
			b.hear("packages", nil, at(now))
		}
		for i, title := range b.titles() {
			if title != []string{failing.Title, failing.Over}[i%2] || len(b.Messages)%2 != 0 {
				t.Fatalf("the messages are %q", b.titles())
			}
		}
	}
}

func TestNothingIsToldTwiceOrTooSoon(t *testing.T) {
	var b board
	old, fresh := service.Alert{Key: "1", Title: "old", Event: true}, service.Alert{Key: "2", Title: "fresh", Event: true}
	slow := service.Alert{Key: "slow", Title: "slow", Delay: time.Hour}
	b.hear("s", []service.Alert{old, failing, slow}, at(0))
	b.hear("s", []service.Alert{old, fresh, failing, slow}, at(59*time.Minute))
	stored, _ := json.Marshal(b)
	var restarted board
	if err := json.Unmarshal(stored, &restarted); err != nil {
		t.Fatal(err)
	}
	unknown := service.Alert{Key: "snap a ", Unknown: true}
	for now := time.Duration(0); now < time.Hour; now += time.Minute {
		if restarted.hear("s", []service.Alert{old, fresh, unknown, slow}, at(now)) {
			t.Fatalf("the board changed after %s", now)
		}
	}
	restarted.hear("s", []service.Alert{old, fresh, failing, slow}, at(time.Hour))
	if want := []string{failing.Title, "fresh", "slow"}; !slices.Equal(restarted.titles(), want) {
		t.Errorf("the messages are %q, want %q", restarted.titles(), want)
	}
}

func TestAFullListDropsWhatWasSentBeforeWhatWaits(t *testing.T) {
	var b board
	b.post("k", "waits", "", false, at(0))
	for i := range 2 * maxMessages {
		b.post("k", strconv.Itoa(i), "", false, moment{state: api.NotificationSent})
	}
	if len(b.Messages) != maxMessages || b.Messages[0].Title != "waits" {
		t.Errorf("of %d messages, the first is %+v", len(b.Messages), b.Messages[0])
	}
	for range 2 * maxMessages {
		b.post("k", "two\r\nlines\x1b\u202e", strings.Repeat("é", 2*maxText), false, at(0))
	}
	if last := b.Messages[maxMessages-1]; len(b.Messages) != maxMessages || last.ID != b.LastID || last.Title != "two lines" || len([]rune(last.Text)) != maxText {
		t.Errorf("of %d messages, the last is %.40v", len(b.Messages), last)
	}
}

func TestTheLongestTextFitsNtfy(t *testing.T) {
	var b board
	b.post("k", "title", strings.Repeat("😀", 5000), false, at(0))
	if size := len(b.Messages[0].Text); size == 0 || size >= 4096 {
		t.Errorf("the text has %d bytes", size)
	}
}
