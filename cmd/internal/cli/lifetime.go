package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// Lifetime is a duration flag that also counts in days.
type Lifetime time.Duration

// Set reads the flag's text.
func (l *Lifetime) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	duration, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		duration = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || duration < time.Second {
		return errors.New("use a length of time such as 30m, 12h or 90d")
	}
	*l = Lifetime(duration)
	return nil
}

// String gives nothing for a flag that was not set.
func (l *Lifetime) String() string { return strings.TrimPrefix(time.Duration(*l).String(), "0s") }

// Type names the value in help.
func (l *Lifetime) Type() string { return "duration" }
