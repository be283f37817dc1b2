//go:build e2e

package rig

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"
)

// CapMemory has the agent start in a cgroup with that limit and no swap.
func (a *Agent) CapMemory(t testing.TB, bytes int) {
	group := filepath.Join("/sys/fs/cgroup", a.Host.Name)
	limits := [][2]string{{"memory.max", fmt.Sprint(bytes)}, {"memory.swap.max", "0"}}
	own, _ := os.ReadFile("/proc/self/cgroup")
	if version1 := regexp.MustCompile(`:memory:(.*)`).FindSubmatch(own); version1 != nil {
		group = filepath.Join("/sys/fs/cgroup/memory", string(version1[1]), a.Host.Name)
		limits = [][2]string{{"memory.limit_in_bytes", fmt.Sprint(bytes)}, {"memory.swappiness", "0"}}
	}
	Must(t, os.Mkdir(group, 0o755))
	t.Cleanup(func() { Eventually(t, time.Minute, func() error { return os.Remove(group) }) })
	for _, limit := range limits {
		Must(t, os.WriteFile(filepath.Join(group, limit[0]), []byte(limit[1]), 0))
	}
	a.Program = append([]string{"sh", "-ec", `echo $$ >"$0/cgroup.procs"; exec "$@"`, group}, a.Program...)
}
