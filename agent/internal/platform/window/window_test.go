package window

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func parse(t *testing.T, text string) Window {
	t.Helper()
	w, err := Parse(text)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return w
}

func TestWindowsAreReadAsPeopleWriteThem(t *testing.T) {
	for want, texts := range map[string][]string{
		"":                                 {"", " Off\r\n", "none"},
		"sun 02:00-04:00":                  {"sun 02:00-04:00", "\ufeffSunday, 2:00 – 4:00\r\n", "'Sundays 2am to 4am'", "sun,02:00-04:00", "2-4 on Sun.", "SUN 0200-0400", "su 2h-4h", "sun 2.00-4.00"},
		"mon-fri 23:00-01:00":              {"mon-fri 23:00-01:00", "weekdays 11pm-1am", "Monday to Friday from 11 p.m. until 1 a.m.", "mon,tue,wed,thu,fri 23-1"},
		"mon,fri-sun 21:00-23:00":          {"fri-mon 9-11pm"},
		"mon-sun 00:00-12:00":              {"midnight-noon", "every day 12am-12pm"},
		"sat 22:00-24:00":                  {"sat 22:00-00:00", "sat 22:00-24:00"},
		"sat-sun 00:00-24:00":              {"weekends"},
		"tue 01:00-02:00; thu 03:00-04:00": {"tues 1-2, thurs 3-4"},
	} {
		for _, text := range texts {
			if got := parse(t, text).String(); got != want {
				t.Errorf("%q was read as %q, want %q", text, got, want)
			}
		}
	}
}

func TestABadWindowNamesItsFault(t *testing.T) {
	for text, want := range map[string]string{
		"someday 2-4": "not a day", "s 2-4": "not a day", "sun 02:00": "has no end", "sun 2-2": "has no length",
		"sun 25:00-26:00": "not two times", "sun 02:60-04:00": "not two times", "sun 13pm-2am": "not two times",
		"2-4 sun 5-6": "not clear", "every": "no day and no hours", strings.Repeat("sun ", 200): "at most 500",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q gave %v, want %q", text, err, want)
		}
	}
}

func TestAWindowGoesByTheWallClock(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		text, from, opens string
		length            time.Duration
	}{
		{"mon-fri 23:00-01:00", "2027-01-08 12:00", "2027-01-08 23:00", 2 * time.Hour},
		{"mon-fri 23:00-01:00", "2027-01-09 01:00", "2027-01-11 23:00", 2 * time.Hour},
		{"sat 23:00-01:00", "2027-01-09 12:00", "2027-01-09 23:00", 2 * time.Hour},
		{"sun 02:00-04:00", "2027-03-27 12:00", "2027-03-28 03:00", time.Hour},
		{"sun 02:00-03:00", "2027-03-27 12:00", "2027-04-04 02:00", time.Hour},
		{"sun 02:00-04:00", "2027-10-30 12:00", "2027-10-31 02:00", 3 * time.Hour},
	} {
		const layout = "2006-01-02 15:04"
		w := parse(t, c.text)
		from, _ := time.ParseInLocation(layout, c.from, berlin)
		opens := w.NextTurn(from)
		if length := w.NextTurn(opens).Sub(opens); w.Contains(from) || opens.Format(layout) != c.opens || length != c.length {
			t.Errorf("after %s, %q opens at %s for %s", c.from, c.text, opens, length)
		}
	}
	if turn := parse(t, "daily").NextTurn(time.Now()); !turn.IsZero() {
		t.Errorf("a window that is always open closes at %s", turn)
	}
}

func TestWhateverIsReadIsWrittenBackToTheSameWindow(t *testing.T) {
	random, read := rand.New(rand.NewPCG(1, 2)), 0
	words := strings.Fields("mon fri-tue Sat weekend 2-4 23:00-1:30 11pm-1am 0-24 9-11pm noon-midnight to - , ; 24:00 am é")
	for range 2000 {
		var text string
		for range 1 + random.IntN(4) {
			text += words[random.IntN(len(words))] + " "
		}
		w, err := Parse(text)
		if err != nil {
			continue
		}
		read++
		again := parse(t, w.String())
		for range 50 {
			if at := time.Unix(random.Int64N(1e9), 0); w.Contains(at) != again.Contains(at) {
				t.Fatalf("%q and its plain form %q differ at %s", text, w, at)
			}
		}
	}
	if read < 300 {
		t.Errorf("only %d texts were windows", read)
	}
}
