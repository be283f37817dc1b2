// Package ports finds what a snap's processes listen on, and what is spoken there.
// It reads /proc, and connects to this machine alone.
package ports

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"webdm/internal/confined"
	"webdm/internal/order"
)

// Listener is an open TCP port, with an address at which this machine reaches it.
type Listener struct {
	netip.AddrPort
	// Local is set when only this machine can.
	Local bool
}

// Listeners gives the TCP ports that those processes have opened, in order. It
// reports false if it cannot tell.
func Listeners(pids []int) (found []Listener, seen bool) {
	if confined.Is() {
		found, seen = listenersByCgroup(pids)
	}
	if !seen {
		found, seen = listenersByDescriptor(pids)
	}
	// Of a port that is open twice, the one that the network reaches is kept.
	rank := func(l Listener) int {
		if l.Local {
			return 2*int(l.Port()) + 1
		}
		return 2 * int(l.Port())
	}
	order.Sort(found, func(a, b Listener) int { return rank(a) - rank(b) })
	return slices.CompactFunc(found, func(a, b Listener) bool { return a.Port() == b.Port() }), seen
}

func listenersByDescriptor(pids []int) (found []Listener, seen bool) {
	owned := map[string]bool{}
	for _, pid := range pids {
		dir := fmt.Sprintf("/proc/%d/fd", pid)
		descriptors, err := os.ReadDir(dir) // The process may have ended.
		for _, descriptor := range descriptors {
			var target string
			if target, err = os.Readlink(filepath.Join(dir, descriptor.Name())); errors.Is(err, fs.ErrPermission) {
				break
			}
			if inode, isSocket := strings.CutPrefix(target, "socket:["); isSocket {
				owned[strings.TrimSuffix(inode, "]")] = true
			}
		}
		if errors.Is(err, fs.ErrPermission) {
			return nil, false
		}
	}
	if len(owned) == 0 {
		return nil, true
	}
	for _, table := range []string{"/proc/self/net/tcp", "/proc/self/net/tcp6"} {
		text, err := os.ReadFile(table)
		if errors.Is(err, fs.ErrPermission) {
			return nil, false
		}
		found = append(found, parseTable(string(text), owned)...)
	}
	return found, true
}

func parseTable(text string, owned map[string]bool) (found []Listener) {
	const addressField, stateField, inodeField, listening = 1, 3, 9, "0A"
	for line := range strings.Lines(text) {
		fields := strings.Fields(line)
		if len(fields) <= inodeField || fields[stateField] != listening || !owned[fields[inodeField]] {
			continue
		}
		host, portText, _ := strings.Cut(fields[addressField], ":")
		address := parseAddress(host)
		port, err := strconv.ParseUint(portText, 16, 16)
		if err == nil && address.IsValid() {
			found = append(found, listenerAt(address, uint16(port)))
		}
	}
	return found
}

func listenerAt(bound netip.Addr, port uint16) Listener {
	reached := bound
	if bound == netip.IPv4Unspecified() {
		reached = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	} else if bound.IsUnspecified() {
		reached = netip.IPv6Loopback()
	}
	return Listener{netip.AddrPortFrom(reached, port), bound.IsLoopback()}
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
