// Package window reads days and hours as people write them, and says whether a time is among them. It does no I/O.
package window

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/internal/usertext"
)

const (
	day, week = 24 * 60, 7 * 24 * 60
	maxLength = 500
)

// Window is some hours of each week, by the clock on the wall. The zero Window has none.
type Window struct{ spans []span }

// span begins at a minute of each of its days, and may run past midnight.
type span struct {
	days         [7]bool
	from, length int
}

var (
	dayNames = []string{"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"}
	groups   = map[string]string{
		"daily": "mon-sun", "everyday": "mon-sun", "day": "mon-sun", "night": "mon-sun", "nightly": "mon-sun",
		"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun",
	}
	fillers = []string{"every", "on", "from", "at", "and", "between"}
)

// Parse reads text such as "sun 02:00-04:00" or "Mon-Fri 11pm to 1am, Sat". Empty text and "off" give the zero Window.
func Parse(text string) (Window, error) {
	var w Window
	plain := strings.ToLower(strings.Trim(usertext.TrimMark(text), " \t\r\n\u00a0\"'"))
	if plain == "" || plain == "off" || plain == "none" {
		return w, nil
	}
	if len(plain) > maxLength {
		return w, fmt.Errorf("a window can have at most %d characters", maxLength)
	}
	if err := w.read(plain); err != nil {
		return Window{}, fmt.Errorf(`%w: write days and hours such as "sun 02:00-04:00" or "mon-fri 23:00-01:00"`, err)
	}
	return w, nil
}

func (w *Window) read(text string) error {
	text = regexp.MustCompile(`[\s\x{a0}]*(?:[-–—−]|\.\.|\b(?:to|until|till|through|thru)\b)[\s\x{a0}]*`).ReplaceAllString(text, "-")
	text = regexp.MustCompile(`(\d)[\s\x{a0}\x{202f}]*([ap])\.?m\b\.?`).ReplaceAllString(text, "$1${2}m")
	// Hours belong to the days before them or, at the very start, to those after them.
	var days [7]bool
	hoursFirst, hasDays, daysAreUsed := false, false, false
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" \t\r\n\u00a0,;&/", r) }) {
		switch isHours := word[0] >= '0' && word[0] <= '9' || strings.HasPrefix(word, "noon") || strings.HasPrefix(word, "midnight"); {
		case slices.Contains(fillers, word):
		case isHours && hoursFirst && hasDays:
			return errors.New("it is not clear which days go with which hours")
		case isHours:
			from, length, err := readHours(word)
			if err != nil {
				return err
			}
			hoursFirst, daysAreUsed = !hasDays, hasDays
			w.spans = append(w.spans, span{days, from, length})
		default:
			if daysAreUsed {
				days, daysAreUsed = [7]bool{}, false
			}
			if hasDays = true; !readDays(word, &days) {
				return fmt.Errorf("%.40q is not a day of the week", word)
			}
		}
	}
	switch {
	case hoursFirst:
		if !hasDays {
			readDays("daily", &days)
		}
		for i := range w.spans {
			w.spans[i].days = days
		}
	case hasDays && !daysAreUsed:
		w.spans = append(w.spans, span{days, 0, day})
	case len(w.spans) == 0:
		return errors.New("it names no day and no hours")
	}
	return nil
}

func readDays(word string, days *[7]bool) bool {
	word = strings.ReplaceAll(strings.TrimSuffix(word, ":"), ".", "")
	if group, known := groups[word]; known {
		word = group
	}
	index := func(name string) int {
		return slices.IndexFunc(dayNames, func(full string) bool { return len(name) >= 2 && (strings.HasPrefix(full, name) || name == full+"s") })
	}
	firstName, lastName, isRange := strings.Cut(word, "-")
	first, last := index(firstName), index(lastName)
	if !isRange {
		last = first
	}
	if first < 0 || last < 0 {
		return false
	}
	for days[first] = true; first != last; days[first] = true {
		first = (first + 1) % 7
	}
	return true
}

func readHours(word string) (from, length int, err error) {
	first, last, isRange := strings.Cut(word, "-")
	if !isRange {
		return 0, 0, fmt.Errorf("%.40q has no end", word)
	}
	to, toHalf, toValid := readTime(last)
	from, fromHalf, fromValid := readTime(first)
	if !fromValid || !toValid {
		return 0, 0, fmt.Errorf("%.40q is not two times of day", word)
	}
	// In "9-11pm" the start takes the half of the day that makes the span short.
	if !fromHalf && toHalf && from >= 60 && from < day/2+60 && (to-from+day)%day > day/2 {
		from = (from + day/2) % day
	}
	if length = (to - from + day) % day; to-from == day {
		length = day
	}
	if length == 0 || from == day {
		return 0, 0, fmt.Errorf("%.40q has no length", word)
	}
	return from, length, nil
}

// readTime gives minutes since midnight. half is set when the text says which half of the day it means.
func readTime(text string) (minutes int, half, valid bool) {
	if named, known := map[string]int{"midnight": 0, "noon": day / 2}[text]; known {
		return named, false, true
	}
	parts := regexp.MustCompile(`^(\d\d?)(?:[:.h]?(\d\d)(?::00)?|h)?(am|pm)?$`).FindStringSubmatch(text)
	if parts == nil {
		return 0, false, false
	}
	hour, _ := strconv.Atoi(parts[1])
	minute, _ := strconv.Atoi(parts[2])
	valid = minute < 60 && hour*60+minute <= day
	if half = parts[3] != ""; half {
		valid, hour = valid && hour >= 1 && hour <= 12, hour%12
	}
	if parts[3] == "pm" {
		hour += 12
	}
	return hour*60 + minute, half, valid
}

// IsZero reports whether there is no window.
func (w Window) IsZero() bool { return len(w.spans) == 0 }

// Contains goes by the wall clock in t's zone. An hour that summer time skips is therefore
// in no window that night, and one that it repeats is in it twice.
func (w Window) Contains(t time.Time) bool {
	minute := int(t.Weekday())*day + t.Hour()*60 + t.Minute()
	for _, s := range w.spans {
		for weekday, applies := range s.days {
			if applies && (minute-weekday*day-s.from+week)%week < s.length {
				return true
			}
		}
	}
	return false
}

// NextTurn gives the next minute after t at which the window opens or closes, and the zero time if it never does.
func (w Window) NextTurn(t time.Time) time.Time {
	// Summer time can take one week's window away.
	for open, next, left := w.Contains(t), t.Truncate(time.Minute), 2*week+day; left > 0 && !w.IsZero(); left-- {
		if next = next.Add(time.Minute); w.Contains(next) != open {
			return next
		}
	}
	return time.Time{}
}

// String gives the window in the plain form that Parse reads, so that its owner can see how it was understood.
func (w Window) String() string {
	var spans []string
	for _, s := range w.spans {
		end := s.from + s.length
		if end > day {
			end -= day
		}
		spans = append(spans, fmt.Sprintf("%s %02d:%02d-%02d:%02d", describeDays(s.days), s.from/60, s.from%60, end/60, end%60))
	}
	return strings.Join(spans, "; ")
}

func describeDays(days [7]bool) string {
	var runs []string
	name := func(number int) string { return dayNames[number%7][:3] }
	// The week is written from Monday, which is 1, to Sunday, which is 7.
	for first := 1; first <= 7; first++ {
		last := first - 1
		for last < 7 && days[(last+1)%7] {
			last++
		}
		if last == first {
			runs = append(runs, name(first))
		} else if last > first {
			runs, first = append(runs, name(first)+"-"+name(last)), last
		}
	}
	return strings.Join(runs, ",")
}
