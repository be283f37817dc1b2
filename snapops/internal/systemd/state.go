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
