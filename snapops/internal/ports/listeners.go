// Package ports finds what a snap's processes listen on, and what is spoken there.
package ports

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Listeners gives the TCP ports that those processes have opened to the network, in order,
// each with an address at which this machine reaches it.
func Listeners(pids []int) []netip.AddrPort {
	owned := map[string]bool{}
	for _, pid := range pids {
		dir := fmt.Sprintf("/proc/%d/fd", pid)
		descriptors, _ := os.ReadDir(dir) // The process may have ended.
		for _, descriptor := range descriptors {
			target, _ := os.Readlink(filepath.Join(dir, descriptor.Name()))
			if inode, isSocket := strings.CutPrefix(target, "socket:["); isSocket {
				owned[strings.TrimSuffix(inode, "]")] = true
			}
		}
	}
	if len(owned) == 0 {
		return nil
	}
	var found []netip.AddrPort
	for _, table := range []string{"/proc/self/net/tcp", "/proc/self/net/tcp6"} {
		text, _ := os.ReadFile(table)
		found = append(found, parseTable(string(text), owned)...)
	}
	slices.SortStableFunc(found, func(a, b netip.AddrPort) int { return int(a.Port()) - int(b.Port()) })
	return slices.CompactFunc(found, func(a, b netip.AddrPort) bool { return a.Port() == b.Port() })
}

func parseTable(text string, owned map[string]bool) (found []netip.AddrPort) {
	const addressField, stateField, inodeField, listening = 1, 3, 9, "0A"
	for line := range strings.Lines(text) {
		fields := strings.Fields(line)
		if len(fields) <= inodeField || fields[stateField] != listening || !owned[fields[inodeField]] {
			continue
		}
		host, portText, _ := strings.Cut(fields[addressField], ":")
		address := parseAddress(host)
		port, err := strconv.ParseUint(portText, 16, 16)
		switch {
		case err != nil || !address.IsValid() || address.IsLoopback():
			continue
		case address == netip.IPv4Unspecified():
			address = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		case address.IsUnspecified():
			address = netip.IPv6Loopback()
		}
		found = append(found, netip.AddrPortFrom(address, uint16(port)))
	}
	return found
}

// parseAddress reads the kernel's form: 32-bit words in the machine's byte order.
func parseAddress(text string) netip.Addr {
	raw, _ := hex.DecodeString(text)
	for i := 0; i+4 <= len(raw); i += 4 {
		binary.NativeEndian.PutUint32(raw[i:], binary.BigEndian.Uint32(raw[i:]))
	}
	address, _ := netip.AddrFromSlice(raw)
	return address.Unmap()
}
