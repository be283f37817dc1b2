package device

import (
	"os"
	"path/filepath"
	"testing"
)

func TestFactsOfABoard(t *testing.T) {
	root := t.TempDir()
	for path, content := range map[string]string{
		"proc/device-tree/model":                "Raspberry Pi 4 Model B\x00",
		"etc/os-release":                        "NAME=x\nPRETTY_NAME=\"Ubuntu Core 24\"\n",
		"proc/uptime":                           "90.50 300.00\n",
		"proc/meminfo":                          "MemTotal:  1000 kB\nMemFree: 1 kB\nMemAvailable:   400 kB\n",
		"proc/stat":                             "cpu  1 2 3 40 50 6 7 8 900 900\ncpu0 1 1 1 1\n",
		"sys/class/thermal/thermal_zone0/temp":  "41500\n",
		"sys/class/thermal/thermal_zone1/temp":  "39000\n",
		"sys/class/thermal/cooling_device0/max": "1\n",
		"run/reboot-required":                   "",
	} {
		path = filepath.Join(root, path)
		_ = os.MkdirAll(filepath.Dir(path), 0o755)
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	got := machine(root).facts(root)
	if got.Model != "Raspberry Pi 4 Model B" || got.OS != "Ubuntu Core 24" || got.Uptime != 90 || !got.RebootDue || got.DiskTotal == 0 ||
		got.MemoryAvailable != 400<<10 || got.CPUBusy != 27 || got.CPUTotal != 117 || *got.Temperature != 41.5 {
		t.Errorf("got %+v", got)
	}
	if bare := machine(t.TempDir()).facts(root); bare.Temperature != nil || bare.RebootDue || bare.Model != "" {
		t.Errorf("a machine with no files gave %+v", bare)
	}
}
