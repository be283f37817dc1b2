package schedule

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

const day = 24 * time.Hour

var today = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func TestWhenTheNextBackupIsDue(t *testing.T) {
	now := Moment{today, time.Hour}
	for name, c := range map[string]struct {
		history History
		wait    time.Duration
		overdue bool
	}{
		"the first":                        {History{Began: now}, 0, false},
		"never, since two days":            {History{Began: Moment{Wall: today.Add(-2 * day)}}, 0, true},
		"ten hours ago, in an earlier run": {History{LastGood: Moment{Wall: today.Add(-10 * time.Hour)}}, 14 * time.Hour, false},
		"the device was off for a week":    {History{LastGood: Moment{Wall: today.Add(-7 * day)}}, 0, true},
		"the date has gone back":           {History{LastGood: Moment{Wall: today.Add(999 * day)}}, 0, false},
		"the date was set after a backup":  {History{LastGood: Moment{time.Unix(1, 0), time.Hour / 2}}, day - time.Hour/2, false},
		"an attempt has just failed":       {History{Began: now, LastTry: Moment{today, 50 * time.Minute}}, 50 * time.Minute, false},
	} {
		c.history.Every = day
		if wait, planned := c.history.Wait(now); !planned || wait != c.wait || c.history.Overdue(now) != c.overdue {
			t.Errorf("%s: it waits %s, and overdue is %t", name, wait, c.history.Overdue(now))
		}
	}
	if _, planned := (History{}).Wait(now); planned || (History{}).Overdue(now) {
		t.Error("with no schedule, a backup is planned or overdue")
	}
}

func TestHoweverTheDateJumpsARunningAgentBacksUpOnceADay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		jump := rapid.Map(rapid.IntRange(-20000, 20000), func(days int) time.Duration { return time.Duration(days) * day })
		history := History{Every: day, LastGood: Moment{Wall: today.Add(jump.Draw(t, "last"))}}
		jumps := rapid.MapOfN(rapid.IntRange(1, 5*24*60), jump, 0, 20).Draw(t, "jumps")
		var offset time.Duration
		for minute := 1; minute <= 5*24*60; minute++ {
			if to, jumped := jumps[minute]; jumped {
				offset = to
			}
			uptime := time.Duration(minute) * time.Minute
			now, gap := Moment{today.Add(uptime + offset), uptime}, uptime-history.LastGood.Uptime
			wait, _ := history.Wait(now)
			if gap > day || wait == 0 && gap < day && history.LastGood.Uptime > 0 {
				t.Fatalf("%s after the last backup, it waits %s", gap, wait)
			}
			if wait == 0 {
				history.LastGood, history.LastTry = now, now
			}
		}
	})
}
