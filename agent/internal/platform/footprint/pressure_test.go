package footprint

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestPressureComesFromTheOwnGroup(t *testing.T) {
	var got strings.Builder
	WritePressure(&got, fstest.MapFS{
		"proc/self/cgroup":                    {Data: []byte("1:cpu:/\n0::/a.service\n")},
		"sys/fs/cgroup/a.service/io.pressure": {Data: []byte("some avg10=0.00 total=1500000\nfull avg10=0.00 total=250000\n")},
		"sys/fs/cgroup/a.service/cpu.stat":    {Data: []byte("usage_usec 9\nthrottled_usec 2000000\n")},
	})
	const want = "process_pressure_io_waiting_seconds_total 1.5\nprocess_pressure_io_stalled_seconds_total 0.25\nprocess_cgroup_cpu_throttled_seconds_total 2\n"
	if got.String() != want {
		t.Errorf("got\n%s", got.String())
	}
}
