// Package hardware tells one board from another. A false alarm locks the owner out, so whatever is in doubt
// counts for nothing. It only reads, in /proc and /sys.
package hardware

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/internal/confined"
	"webdm/internal/lazy"
)

// Signals are the marks of a board that could be read, by their source.
type Signals map[string]string

const (
	deviceTree = "device-tree"
	cpuInfo    = "cpuinfo"
	dmi        = "dmi"
	// macPrefix is followed by the adapter's place on its bus, which outlasts a change of the link's name.
	macPrefix = "mac:"
)

// Read gives the signals of the machine whose files are under root.
func Read(root string) Signals {
	signals := Signals{}
	if inContainer(root) {
		return signals
	}
	for source, value := range map[string]string{
		deviceTree: serial(text(root, "sys/firmware/devicetree/base/serial-number")),
		cpuInfo:    serial(cpuSerial(text(root, "proc/cpuinfo"))),
		dmi:        uuid(text(root, "sys/class/dmi/id/product_uuid")),
	} {
		if value != "" {
			signals[source] = value
		}
	}
	links, _ := filepath.Glob(filepath.Join(root, "sys/class/net/*"))
	for _, link := range links {
		if place, address := permanentMAC(link); address != "" {
			signals[macPrefix+place] = address
		}
	}
	return signals
}

func text(path ...string) string {
	content, _ := os.ReadFile(filepath.Join(path...))
	return strings.ToLower(strings.Trim(string(content), "\x00 \t\r\n"))
}

// inContainer matters because a container shows its host's signals, and moves between hosts.
func inContainer(root string) bool {
	return slices.ContainsFunc([]string{"run/systemd/container", "run/.containerenv", ".dockerenv", "run/secrets/kubernetes.io", "dev/.lxc", "dev/lxd"}, func(mark string) bool {
		_, err := os.Lstat(filepath.Join(root, mark))
		return err == nil
	}) || !confined.Is() && strings.Contains("\x00"+text(root, "proc/1/environ"), "\x00container=")
}

var (
	serialLine = lazy.Regexp(`(?m)^serial\s*:\s*(\S+)`)
	uuidForm   = lazy.Regexp(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

func cpuSerial(info string) string {
	if found := serialLine().FindStringSubmatch(info); found != nil {
		return found[1]
	}
	return ""
}

// serial drops what firmware gives when it has no number.
func serial(value string) string {
	if strings.Trim(value, "0") == "" || strings.Trim(value, "f") == "" || !strings.ContainsAny(value, "0123456789") || strings.HasPrefix("0123456789abcdef", value) {
		return ""
	}
	return value
}

// uuid leaves out the order of the first three groups' bytes, which changes with the firmware and the kernel.
func uuid(value string) string {
	const sample = "-0006-000700080009" // Many boards are sold with this one.
	if !uuidForm().MatchString(value) || strings.Trim(value, "0f-") == "" || strings.HasSuffix(value, sample) {
		return ""
	}
	groups := strings.Split(value, "-")
	for i, group := range groups[:3] {
		reversed := ""
		for pair := range slices.Chunk([]byte(group), 2) {
			reversed = string(pair) + reversed
		}
		groups[i] = min(group, reversed)
	}
	return strings.Join(groups, "-")
}

// permanentMAC gives the address that its maker gave to an adapter that is part of the board.
func permanentMAC(link string) (place, address string) {
	const assignedByMaker, localOrGroup = "0", 0b11
	device, err := filepath.EvalSymlinks(filepath.Join(link, "device"))
	_, place, _ = strings.Cut(device, "/sys/devices/")
	if err != nil || strings.Contains(place, "/usb") || text(device, "removable") == "removable" || text(link, "addr_assign_type") != assignedByMaker {
		return "", ""
	}
	// A boot loader passes a random address off as permanent, but marks it as local.
	mac, err := net.ParseMAC(text(link, "address"))
	if err != nil || mac[0]&localOrGroup != 0 || slices.Max(mac) == 0 {
		return "", ""
	}
	return place, mac.String()
}

// Verdict is what two readings say of each other.
type Verdict int

// Unknown means that the readings have no source in common.
const (
	Unknown Verdict = iota
	Same
	Other
)

// Compare lets a serial number decide, since a boot loader may keep the MAC address on the card. Without one,
// any signal that is unchanged shows the same board.
func Compare(before, now Signals) Verdict {
	verdict := Unknown
	for _, source := range []string{deviceTree, cpuInfo} {
		if was, is := before[source], now[source]; was != "" && is != "" {
			if sameSerial(was, is) {
				return Same
			}
			verdict = Other
		}
	}
	if verdict == Other {
		return Other
	}
	for source, was := range before {
		for other, is := range now {
			if was == is {
				return Same
			}
			if source == other {
				verdict = Other
			}
		}
	}
	return verdict
}

// sameSerial allows for the Raspberry Pi, whose firmware has put different things before the last eight digits.
func sameSerial(a, b string) bool {
	const length, low = 16, 8
	padded := func(s string) bool { return strings.HasPrefix(s, "00000000") || strings.HasPrefix(s, "10000000") }
	return a == b || len(a) == length && len(b) == length && a[low:] == b[low:] && (padded(a) || padded(b))
}
