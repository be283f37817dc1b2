package footprint

import (
	"fmt"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// WritePressure writes, as metrics, how long the process's cgroup has had to wait for the machine. Newer releases of the
// metrics library do this themselves, but they read these files at every start, which no plug allows the snap.
func WritePressure(to io.Writer, root fs.FS) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	_, group, isUnified := strings.Cut("\n"+string(groups), "\n0::")
	if group, _, _ = strings.Cut(group, "\n"); !isUnified {
		return
	}
	write := func(name, file, prefix string) {
		text, _ := fs.ReadFile(root, path.Join("sys/fs/cgroup", group, file))
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSpace(line)
			if microseconds, err := strconv.ParseFloat(line[strings.LastIndexAny(line, "= ")+1:], 64); err == nil && strings.HasPrefix(line, prefix) {
				_, _ = fmt.Fprintf(to, "process_%s_seconds_total %g\n", name, microseconds/1e6)
			}
		}
	}
	for _, resource := range []string{"cpu", "io", "memory"} {
		write("pressure_"+resource+"_waiting", resource+".pressure", "some ")
		write("pressure_"+resource+"_stalled", resource+".pressure", "full ")
	}
	write("cgroup_cpu_throttled", "cpu.stat", "throttled_usec ")
}
