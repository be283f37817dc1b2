package systemd

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// runsDir has a link for each unit that is running, which systemd replaces at each start.
	runsDir = "/run/systemd/units"
	// linkLead is how far a link may come before the state that it stands for.
	linkLead = 50 * time.Millisecond
	// quietPoll catches a change that leaves no trace in runsDir.
	quietPoll = time.Minute
)

// followRuns is for the snap, which no plug lets subscribe to systemd. It asks again when a unit's link changes,
// and often while a unit is on its way somewhere. It reports false if it cannot watch the links.
func (w *watch) followRuns(conn *connection) bool {
	links, err := fsnotify.NewWatcher()
	if err != nil {
		return false
	}
	defer links.Close()
	if links.Add(runsDir) != nil {
		return false
	}
	due := time.NewTimer(0)
	defer due.Stop()
	for first, stirred := true, false; ; {
		select {
		case <-conn.alive.Done():
			return true
		case event := <-links.Events:
			if !strings.Contains(event.Name, ":"+w.prefix) || stirred {
				continue
			}
			stirred = true
			due.Reset(linkLead)
		case <-links.Errors: //nolint:errcheck // It only says that events were lost.
			due.Reset(0)
		case <-due.C:
			if w.compare(conn, first) != nil {
				return true
			}
			if due.Reset(quietPoll); stirred || w.inMotion() {
				due.Reset(pollInterval)
			}
			first, stirred = false, false
		}
	}
}

func (w *watch) inMotion() bool {
	for _, state := range w.states {
		if !slices.Contains([]string{"running", "exited", "failed", "waiting", "listening", "elapsed"}, state) {
			return true
		}
	}
	return false
}

// membersByProcess asks each process for its group, since no plug lets the snap read the group's own list.
func membersByProcess(group string) (pids []int) {
	processes, _ := os.ReadDir("/proc")
	for _, process := range processes {
		pid, err := strconv.Atoi(process.Name())
		if err != nil {
			continue
		}
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/cgroup", pid))
		if os.IsPermission(err) {
			return nil
		}
		if groups := string(text); strings.Contains(groups, ":"+group+"\n") || strings.Contains(groups, ":"+group+"/") {
			pids = append(pids, pid)
		}
	}
	return pids
}
