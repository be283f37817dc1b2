package device

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/storage"
)

// machine reads the kernel's and the distribution's files beneath a root.
type machine string

// text is empty for a file that this machine does not have.
func (m machine) text(path string) string {
	content, _ := os.ReadFile(filepath.Join(string(m), path))
	return strings.Trim(string(content), " \t\r\n\x00")
}

// field finds the rest of the line that starts with prefix.
func field(text, prefix string) string {
	for line := range strings.Lines(text) {
		if value, found := strings.CutPrefix(line, prefix); found {
			return strings.Trim(value, " \t\r\n\"'")
		}
	}
	return ""
}

// number reads the first word of text, and is 0 where there is none.
func number(text string) float64 {
	word, _, _ := strings.Cut(text, " ")
	value, _ := strconv.ParseFloat(word, 64)
	return value
}

func (m machine) facts(stateDir string) api.DeviceInfo {
	const dmi = "sys/class/dmi/id/"
	// A snap's own /etc/os-release describes its base.
	release := cmp.Or(m.text("var/lib/snapd/hostfs/etc/os-release"), m.text("etc/os-release"))
	info := api.DeviceInfo{
		Model:        cmp.Or(m.text("proc/device-tree/model"), strings.TrimSpace(m.text(dmi+"sys_vendor")+" "+m.text(dmi+"product_name"))),
		OS:           cmp.Or(field(release, "PRETTY_NAME="), "Linux"),
		Kernel:       m.text("proc/sys/kernel/osrelease"),
		Hostname:     m.text("proc/sys/kernel/hostname"),
		Architecture: runtime.GOARCH,
		Uptime:       int64(number(m.text("proc/uptime"))),
		Now:          time.Now().UTC(),
		DeviceUsage:  m.usage(),
	}
	info.DiskTotal, info.DiskFree, _ = storage.Space(stateDir) // Zeros say that it is unknown.
	_, err := os.Stat(filepath.Join(string(m), "run/reboot-required"))
	info.RebootDue = err == nil
	return info
}

// usage gives counters, so that nothing has to sample while no one is looking.
func (m machine) usage() api.DeviceUsage {
	memory := m.text("proc/meminfo")
	usage := api.DeviceUsage{
		MemoryTotal:     int64(number(field(memory, "MemTotal:"))) << 10,
		MemoryAvailable: int64(number(field(memory, "MemAvailable:"))) << 10,
	}
	// The columns after the eighth count guests, which the first two include.
	const idle, waitingForDisk, columns = 3, 4, 8
	ticks := strings.Fields(field(m.text("proc/stat"), "cpu "))
	for i, word := range ticks[:min(len(ticks), columns)] {
		usage.CPUTotal += int64(number(word))
		if i != idle && i != waitingForDisk {
			usage.CPUBusy += int64(number(word))
		}
	}
	zones, _ := os.ReadDir(filepath.Join(string(m), "sys/class/thermal"))
	for _, zone := range zones {
		reading := m.text("sys/class/thermal/" + zone.Name() + "/temp")
		if degrees := number(reading) / 1000; reading != "" && (usage.Temperature == nil || degrees > *usage.Temperature) {
			usage.Temperature = &degrees
		}
	}
	return usage
}
