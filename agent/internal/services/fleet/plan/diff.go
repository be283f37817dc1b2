package plan

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"
)

// Diff describes each change from one state to another in a line. It shows no feed's credentials.
func Diff(from, to State) []string {
	before, after := from.facts(), to.facts()
	all := maps.Clone(before)
	maps.Copy(all, after)
	lines := []string{}
	for _, subject := range slices.Sorted(maps.Keys(all)) {
		switch old, now := before[subject], after[subject]; {
		case old == "":
			lines = append(lines, fmt.Sprintf("+ %s: %s", subject, now))
		case now == "" && subject == "window":
			lines = append(lines, fmt.Sprintf("- %s: %s", subject, old))
		case now == "":
			lines = append(lines, fmt.Sprintf("- %s: %s, which is left as it is", subject, old))
		case old != now:
			lines = append(lines, fmt.Sprintf("~ %s: %s -> %s", subject, old, now))
		}
	}
	return lines
}

func (s State) facts() map[string]string {
	facts := map[string]string{}
	for name, snap := range s.Snaps {
		wanted := "any version"
		if snap.Version != "" {
			wanted = "version " + snap.Version
		} else if snap.Channel != "" {
			wanted = "channel " + snap.Channel
		}
		if snap.Classic {
			wanted += " (classic)"
		}
		facts["snap "+name] = wanted
		for option, value := range snap.Settings {
			facts["snap "+name+" setting "+option] = string(value)
		}
	}
	if s.Window != "" {
		facts["window"] = s.Window
	}
	for _, name := range s.Absent {
		facts["snap "+name] = "absent"
	}
	for name, feed := range s.Feeds {
		upstream, _ := url.Parse(feed.Upstream) // Parse has checked it.
		subject := "feed " + name
		if facts[subject] = upstream.Redacted(); feed.Interval != 0 {
			facts[subject+" interval"] = (time.Duration(feed.Interval) * time.Second).String()
		}
		password, _ := upstream.User.Password()
		for what, secret := range map[string]string{" credentials": feed.Credentials, " password": password, " ca": feed.CA} {
			if secret != "" {
				facts[subject+what] = fmt.Sprintf("(digest %.4x)", sha256.Sum256([]byte(secret)))
			}
		}
	}
	return facts
}
