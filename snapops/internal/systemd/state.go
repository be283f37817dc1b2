package systemd

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"webdm/internal/confined"
	"webdm/snapops/internal/engine"
)

// State gives a service unit's live state, with Name left empty. A unit that
// does not exist is stopped. It only reads properties, which confinement allows.
func (c *Client) State(ctx context.Context, unit string) (engine.ServiceState, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	conn, err := c.connection(ctx)
	if err != nil {
		return engine.ServiceState{}, err
	}
	properties, err := conn.GetAllPropertiesContext(ctx, unit)
	if err != nil {
		return engine.ServiceState{}, fmt.Errorf("cannot read the state of %s: %w", unit, err)
	}
	active, _ := properties["ActiveState"].(string)
	sub, _ := properties["SubState"].(string)
	restarts, _ := properties["NRestarts"].(uint32)
	state := engine.ServiceState{State: stateOf(active, sub), Restarts: int(restarts)}
	describeRun(&state, active, properties)
	if clean, _ := c.restartedClean.Load(unit); clean == true && restarts > 0 && !state.Quit && active != "inactive" && active != "failed" {
		state.Clean = true
	}

	if group, _ := properties["ControlGroup"].(string); group != "" {
		state.PIDs = groupMembers(group)
	}
	if main, _ := properties["MainPID"].(uint32); main != 0 && !slices.Contains(state.PIDs, int(main)) {
		state.PIDs = append(state.PIDs, int(main))
	}
	if memory, _ := properties["MemoryCurrent"].(uint64); memory > 0 && memory <= math.MaxInt64 && state.PIDs != nil {
		state.Memory = int64(memory)
	} else {
		// Many boards boot without the kernel's memory controller.
		state.Memory = ResidentBytes(state.PIDs)
	}
	return state, nil
}

// describeRun tells a process that ended from one that was ended. A stop on
// request leaves the active state first, and an exit is what causes that.
func describeRun(state *engine.ServiceState, active string, properties map[string]any) {
	stamp := func(name string) time.Duration {
		microseconds, _ := properties[name+"TimestampMonotonic"].(uint64)
		return time.Duration(microseconds) * time.Microsecond
	}
	start := "ExecMainStart"
	began, ended, left := stamp(start), stamp("ExecMainExit"), stamp("ActiveExit")
	// A daemon that forks into several processes and names none has no main one, so the unit's own times stand in.
	mainless := began == 0 && stamp("ActiveEnter") >= stamp("InactiveExit")
	if mainless {
		start = "ActiveEnter"
		began, ended = stamp(start), stamp("InactiveEnter")
	}
	if state.Run = int64(began); began == 0 {
		state.Quit = state.State == engine.StateFailed
		return
	}
	if microseconds, _ := properties[start+"Timestamp"].(uint64); microseconds > 0 {
		state.Began = time.UnixMicro(int64(microseconds))
	}
	if ended < began {
		var now unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // Linux always has this clock.
		state.Ran = max(time.Duration(now.Nano())-began, 0)
		return
	}
	state.Ran = ended - began
	const exited, killed = 1, 2
	code, _ := properties["ExecMainCode"].(int32)
	status, _ := properties["ExecMainStatus"].(int32)
	result, _ := properties["Result"].(string)
	// SIGTERM alone proves nothing, since a script that ends its own process group dies of it too.
	stoppedStarting := left < began && code == killed && unix.Signal(status) == unix.SIGTERM
	// A crash leaves a unit failed, unless a stop has called its restart off.
	stoppedWaiting := active == "inactive" && result != "success"
	stopped := began < left && left < ended || stoppedStarting || stoppedWaiting
	// A watchdog, a slow start and a lack of memory make systemd stop a service too.
	state.Quit = !stopped || slices.Contains([]string{"watchdog", "oom-kill", "protocol"}, result) || result == "timeout" && left < began
	state.Clean = state.Quit && (code == exited && status == 0 || mainless) && active != "failed"
}

func stateOf(active, sub string) string {
	switch {
	case strings.Contains(sub, "auto-restart"):
		return engine.StateRestarting
	case active == "failed":
		return engine.StateFailed
	case active == "activating":
		return engine.StateStarting
	case active == "inactive", active == "deactivating":
		return engine.StateStopped
	}
	return engine.StateRunning
}

// groupMembers lists the processes of a control group and of those beneath it.
func groupMembers(group string) (pids []int) {
	if confined.Is() {
		return membersByProcess(group)
	}
	for _, hierarchy := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified", "/sys/fs/cgroup/systemd"} {
		_ = filepath.WalkDir(filepath.Join(hierarchy, group), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() {
				members, _ := os.ReadFile(filepath.Join(path, "cgroup.procs"))
				for member := range strings.FieldsSeq(string(members)) {
					if pid, _ := strconv.Atoi(member); pid > 0 {
						pids = append(pids, pid)
					}
				}
			}
			return nil
		})
		if pids != nil {
			break
		}
	}
	return pids
}

// ResidentBytes sums the resident memory of those processes that can be seen.
func ResidentBytes(pids []int) (total int64) {
	for _, pid := range pids {
		var size, resident int64
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
		if _, err := fmt.Sscan(string(text), &size, &resident); err == nil {
			total += resident * int64(os.Getpagesize())
		}
	}
	return total
}
