// Package doctor checks what commonly goes wrong on a device, and says how to mend it. It has the checks
// that belong to no service. It only looks: at the port, the clock and, through snapctl, the snap's plugs.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"syscall"
	"time"

	"webdm/agent/internal/api"
	"webdm/internal/bytesize"
	"webdm/internal/confined"
	"webdm/internal/order"
)

// earliest is a date that a right clock has passed.
var earliest = time.Date(2026, time.December, 1, 0, 0, 0, 0, time.UTC)

// Well is the finding of a check that passed.
func Well(check, format string, args ...any) api.Finding {
	return api.Finding{Check: check, OK: true, Message: fmt.Sprintf(format, args...)}
}

// Unwell is the finding of a check that failed, with what to do about it.
func Unwell(check, fix, format string, args ...any) api.Finding {
	return api.Finding{Check: check, Message: fmt.Sprintf(format, args...), Fix: fix}
}

// Stopped explains an agent that does not answer, by trying its port.
func Stopped(listen string, cause error) []api.Finding {
	agent := Unwell("agent", `run "sudo systemctl start webdm" or "sudo snap start webdm", and read its log if it stops again`, "%v", cause)
	port, err := net.Listen("tcp", listen)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		_, number, _ := net.SplitHostPort(listen)
		fix := fmt.Sprintf(`find it with "sudo ss -ltnp sport = :%s" and stop it, or change the listen setting`, number)
		return []api.Finding{agent, Unwell("port", fix, "a program is listening on %s already", listen)}
	case err != nil:
		return []api.Finding{agent, Unwell("port", "change the listen setting", "%v", err)}
	}
	_ = port.Close()
	return []api.Finding{agent, Well("port", "%s is free", listen)}
}

// Services reports those of the agent that cannot open, from their errors by name.
func Services(failures map[string]error) (findings []api.Finding) {
	for _, name := range slices.Sorted(maps.Keys(failures)) {
		findings = append(findings, Unwell("services", "mend that, or restore a backup; the service retries by itself", "%s is down: %v", name, failures[name]))
	}
	if len(findings) == 0 {
		return []api.Finding{Well("services", "every service has opened its data")}
	}
	return findings
}

// plugUses lists the snap's plugs that snapd does not connect by itself.
var plugUses = [][2]string{
	{"snapd-control", "manage snaps"}, {"system-observe", "see a service crash and restart, so it judges an upgrade only by whether the service runs"},
	{"network-observe", "find a snap's ports, so it has no Open link and does not judge an upgrade by what they answer"},
	{"system-backup", "read other snaps' files, so it lacks their icons and the size of their data"},
	{"shutdown", "reboot"}, {"hostname-control", "set the host name"}, {"timezone-control", "set the time zone"},
	{"timeserver-control", "switch network time"}, {"hardware-observe", "read the model and the temperature, or notice that its card was copied"},
	{"avahi-control", "publish its name through Avahi"},
	{"boot-partition", "read a recovery file on the boot partition"}, {"mount-observe", "notice a USB stick"},
	{"removable-media", "read a USB stick"}, {"time-control", "set the clock"},
}

// daemonPlugs are of use only where a snap or the system offers their slot, so their absence is no fault.
var daemonPlugs = [][2]string{{"udisks2", "mount a USB stick itself"}, {"network-manager", "set up Wi-Fi and addresses"}}

// Plugs is for webdm as a snap. It asks snapctl, which needs no plug itself.
func Plugs(ctx context.Context) (findings []api.Finding) {
	for _, plug := range plugUses {
		if _, err := confined.Snapctl(ctx, "is-connected", plug[0]); err != nil {
			findings = append(findings, Unwell("plugs", "sudo snap connect webdm:"+plug[0], "%s is not connected, so webdm cannot %s", plug[0], plug[1]))
		}
	}
	if len(findings) == 0 {
		findings = []api.Finding{Well("plugs", "every plug that webdm needs is connected")}
	}
	for _, plug := range daemonPlugs {
		if _, err := confined.Snapctl(ctx, "is-connected", plug[0]); err != nil {
			const advice = `to let webdm %s, run "sudo snap connect webdm:%s", or on Ubuntu Core "sudo snap install %[2]s && sudo snap connect webdm:%[2]s %[2]s"`
			findings = append(findings, Well("plugs", advice, plug[1], plug[0]))
		}
	}
	return findings
}

// Disk judges the disk that holds the state directory. Only when that is low does it ask for each service's use.
func Disk(free int64, low bool, uses func() map[string]int64) api.Finding {
	if !low {
		return Well("disk", "%s is free", bytesize.Format(free))
	}
	const fix, named = `remove snaps or content that you do not need; "webdm catalog list" shows kept files`, 3
	finding, bytes := Unwell("disk", fix, "only %s is free", bytesize.Format(free)), uses()
	largest := order.Sorted(maps.Keys(bytes), func(a, b string) int { return cmp.Or(cmp.Compare(bytes[b], bytes[a]), cmp.Compare(a, b)) })
	for _, name := range largest[:min(len(largest), named)] {
		if bytes[name] > 0 {
			finding.Message += fmt.Sprintf("; the %s service keeps %s", name, bytesize.Format(bytes[name]))
		}
	}
	return finding
}

// Clock compares the device's clock with the caller's, if that is not zero, and with the calendar.
func Clock(now, callers time.Time) api.Finding {
	const fix = `run "sudo webdm device ntp on", or set it from the page or with "webdm device set-time"`
	const harm = "which breaks TLS, signatures and the expiry of tokens"
	switch off := now.Sub(callers).Abs(); {
	case now.Before(earliest):
		return Unwell("clock", fix, "the clock says %s, %s", now.Format(time.DateOnly), harm)
	case !callers.IsZero() && off > 10*time.Minute:
		return Unwell("clock", fix, "the clock differs from yours by %s, %s", off.Round(time.Minute), harm)
	}
	return Well("clock", "the clock says %s", now.UTC().Format("2006-01-02 15:04 MST"))
}
