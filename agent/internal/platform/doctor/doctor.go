// Package doctor checks what commonly goes wrong on a device, and says how to mend it.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"webdm/agent/client"
	"webdm/snapops"
)

// earliest is a date that a right clock has passed.
var earliest = time.Date(2026, time.December, 1, 0, 0, 0, 0, time.UTC)

func well(check, format string, args ...any) client.Finding {
	return client.Finding{Check: check, OK: true, Message: fmt.Sprintf(format, args...)}
}

func unwell(check, fix, format string, args ...any) client.Finding {
	return client.Finding{Check: check, Message: fmt.Sprintf(format, args...), Fix: fix}
}

// Stopped explains an agent that does not answer, by trying its port.
func Stopped(listen string, cause error) []client.Finding {
	agent := unwell("agent", `run "sudo systemctl start webdm" or "sudo snap start webdm", and read its log if it stops again`, "%v", cause)
	port, err := net.Listen("tcp", listen)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		_, number, _ := net.SplitHostPort(listen)
		fix := fmt.Sprintf(`find it with "sudo ss -ltnp sport = :%s" and stop it, or change the listen setting`, number)
		return []client.Finding{agent, unwell("port", fix, "a program is listening on %s already", listen)}
	case err != nil:
		return []client.Finding{agent, unwell("port", "change the listen setting", "%v", err)}
	}
	_ = port.Close()
	return []client.Finding{agent, well("port", "%s is free", listen)}
}

// Services reports those of the agent that cannot open, from their errors by name.
func Services(failures map[string]error) (findings []client.Finding) {
	for _, name := range slices.Sorted(maps.Keys(failures)) {
		findings = append(findings, unwell("services", "mend that, or restore a backup; the service retries by itself", "%s is down: %v", name, failures[name]))
	}
	if len(findings) == 0 {
		return []client.Finding{well("services", "every service has opened its data")}
	}
	return findings
}

// plugUses lists the snap's plugs that snapd does not connect by itself.
var plugUses = [][2]string{
	{"snapd-control", "manage snaps"}, {"system-observe", "watch services and find their ports"},
	{"shutdown", "reboot"}, {"hostname-control", "set the host name"}, {"timezone-control", "set the time zone"},
	{"timeserver-control", "switch network time"}, {"hardware-observe", "read the model and the temperature"},
	{"avahi-control", "publish its name through Avahi"},
}

// Plugs is for webdm as a snap. It asks snapctl, which needs no plug itself.
func Plugs(ctx context.Context) (findings []client.Finding) {
	for _, plug := range plugUses {
		if exec.CommandContext(ctx, "snapctl", "is-connected", plug[0]).Run() != nil {
			findings = append(findings, unwell("plugs", "sudo snap connect webdm:"+plug[0], "%s is not connected, so webdm cannot %s", plug[0], plug[1]))
		}
	}
	if len(findings) == 0 {
		return []client.Finding{well("plugs", "every plug is connected")}
	}
	return findings
}

// Multicast looks for a link that mDNS can use.
func Multicast() client.Finding {
	var able, unable []string
	links, _ := net.Interfaces()
	for _, link := range links {
		if addresses, _ := link.Addrs(); link.Flags&net.FlagRunning == 0 || link.Flags&net.FlagLoopback != 0 || len(addresses) == 0 {
			continue
		}
		if link.Flags&net.FlagMulticast != 0 {
			able = append(able, link.Name)
		} else {
			unable = append(unable, link.Name)
		}
	}
	switch {
	case len(able) > 0:
		return well("multicast", "on for %s", strings.Join(able, ", "))
	case len(unable) > 0:
		return unwell("multicast", "sudo ip link set "+unable[0]+" multicast on", "off for %s, so no .local name works", strings.Join(unable, ", "))
	}
	return unwell("multicast", "plug in a cable, or join a Wi-Fi network", "the device is on no network")
}

// Name asks the network for the device's own name, as a phone would.
func Name(ctx context.Context, name string, own []string, resolve func(context.Context, string) ([]netip.Addr, error)) client.Finding {
	const fix = "allow UDP port 5353 in the firewall, listen on more than loopback, and meanwhile use the device's address"
	if name == "" {
		return unwell("name", fix, "the device holds no .local name")
	}
	addresses, err := resolve(ctx, name)
	if err != nil {
		return unwell("name", fix, "%s does not resolve", name)
	}
	if len(own) > 0 && !slices.ContainsFunc(addresses, func(address netip.Addr) bool { return slices.Contains(own, address.String()) }) {
		return unwell("name", "give this device a name of its own with the mdns.name setting", "%s leads to %s, which is another device", name, addresses[0])
	}
	return well("name", "%s resolves to %s", name, addresses[0])
}

// Store says whether the Snap Store answers.
func Store(state snapops.StoreState) client.Finding {
	switch state {
	case snapops.StoreUnreachable:
		return unwell("store", "check the device's internet connection, proxy and clock; uploaded files work without it", "the Snap Store does not answer")
	case snapops.StoreNone:
		return well("store", "this engine does not use the Snap Store")
	}
	return well("store", "the Snap Store answers")
}

// Disk judges the disk that holds the state directory.
func Disk(free int64, low bool) client.Finding {
	if low {
		return unwell("disk", `remove snaps or content that you do not need; "webdm catalog list" shows kept files`, "only %d MB is free", free/1e6)
	}
	return well("disk", "%d MB is free", free/1e6)
}

// Clock compares the device's clock with the caller's, if that is not zero, and with the calendar.
func Clock(now, callers time.Time) client.Finding {
	const fix = `run "sudo webdm device ntp on", or set it with "sudo timedatectl set-time"`
	const harm = "which breaks TLS, signatures and the expiry of tokens"
	switch off := now.Sub(callers).Abs(); {
	case now.Before(earliest):
		return unwell("clock", fix, "the clock says %s, %s", now.Format(time.DateOnly), harm)
	case !callers.IsZero() && off > 10*time.Minute:
		return unwell("clock", fix, "the clock differs from yours by %s, %s", off.Round(time.Minute), harm)
	}
	return well("clock", "the clock says %s", now.UTC().Format("2006-01-02 15:04 MST"))
}
