package builtin

import (
	"bytes"
	"fmt"
	"os"
	"sync"
	"time"
)

const markerVariable = "SNAP_SUPERVISOR="

// markerOf gives the marker in a process's environment, if it has one.
func markerOf(pid int) string {
	environment, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))
	for variable := range bytes.SplitSeq(environment, []byte{0}) {
		if bytes.HasPrefix(variable, []byte(markerVariable)) {
			return string(variable)
		}
	}
	return ""
}

// recentMarkers spares reading every process's environment once for each service. It is too stale to kill by.
type recentMarkers struct {
	mu    sync.Mutex
	since time.Time
	byPID map[int]string
}

func (r *recentMarkers) of(pid int) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > 200*time.Millisecond {
		r.since, r.byPID = time.Now(), map[int]string{}
	}
	marker, known := r.byPID[pid]
	if !known {
		marker = markerOf(pid)
		r.byPID[pid] = marker
	}
	return marker
}
