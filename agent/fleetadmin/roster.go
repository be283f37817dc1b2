package fleetadmin

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"webdm/agent/client"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
)

const (
	// firstReports is how long devices get to report to a bucket that has just been made.
	firstReports = 2 * time.Second
	// tick gathers the reports of many devices into one look.
	tick = 100 * time.Millisecond
)

// Device is a device's last report.
type Device struct {
	client.FleetStatus
	// ReportedAt is by the clock of NATS.
	ReportedAt time.Time `json:"reported_at"`
	// Online is set unless it said that it stopped, or has missed two heartbeats.
	Online bool `json:"online"`
}

// roster follows the status of a group's devices, or with no group of all.
type roster struct {
	bucket  jetstream.KeyValue
	watcher jetstream.KeyWatcher
	devices map[string]Device
}

func (a *Admin) openRoster(ctx context.Context, group string) (*roster, error) {
	bucket, made, err := a.bucket(ctx, jetstream.KeyValueConfig{Bucket: link.StatusBucket, MaxValueSize: maxStatusBytes}, statusRoom)
	if err == nil && made {
		err = a.conn.Publish(link.WakeAll, nil)
		time.Sleep(firstReports)
	}
	if err != nil {
		return nil, err
	}
	r := &roster{bucket: bucket, devices: map[string]Device{}}
	err = a.persist(ctx, func(context.Context) (err error) {
		r.watcher, err = bucket.Watch(ctx, link.StatusKey(cmp.Or(group, "*"), "*"))
		return err
	})
	if err != nil {
		return nil, err
	}
	// The watcher marks the end of what was stored with nil.
	for entry := range r.watcher.Updates() {
		if entry == nil {
			return r, nil
		}
		r.note(entry)
	}
	return nil, cmp.Or(ctx.Err(), errWatchEnded)
}

var errWatchEnded = errors.New("NATS has stopped sending the devices' status")

func (r *roster) close() { _ = r.watcher.Stop() }

// note takes the group and the name from the key, which permissions guard, and not from what the device says.
func (r *roster) note(entry jetstream.KeyValueEntry) {
	if entry.Operation() != jetstream.KeyValuePut {
		delete(r.devices, entry.Key())
		return
	}
	if entry.Created().Before(r.devices[entry.Key()].ReportedAt) {
		return
	}
	device := Device{ReportedAt: entry.Created()}
	if err := plan.Decode(entry.Value(), &device.FleetStatus); err != nil {
		device.FleetStatus = client.FleetStatus{State: "unknown", Message: "cannot read its status: " + err.Error()}
	}
	device.Group, device.Device, _ = strings.Cut(entry.Key(), ".")
	r.devices[entry.Key()] = device
}

// advance takes in the reports of one tick, and says whether there were any.
func (r *roster) advance(ctx context.Context) (changed bool, err error) {
	for end := time.After(tick); ; {
		select {
		case entry, open := <-r.watcher.Updates():
			if !open {
				return false, cmp.Or(ctx.Err(), errWatchEnded)
			}
			if entry != nil {
				r.note(entry)
				changed = true
			}
		case <-end:
			return changed, nil
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
}

func (r *roster) list() []Device {
	devices := make([]Device, 0, len(r.devices))
	for _, key := range slices.Sorted(maps.Keys(r.devices)) {
		device := r.devices[key]
		device.Online = !device.Stopped && time.Since(device.ReportedAt) < 2*client.FleetHeartbeat+time.Minute
		devices = append(devices, device)
	}
	return devices
}

// Devices lists those of the settings' group, or with none of every group, in order of group and name.
func (a *Admin) Devices(ctx context.Context) ([]Device, error) {
	return a.devicesOf(ctx, a.settings.Group)
}

func (a *Admin) devicesOf(ctx context.Context, group string) ([]Device, error) {
	r, err := a.openRoster(ctx, group)
	if err != nil {
		return nil, err
	}
	defer r.close()
	return r.list(), nil
}

// WatchDevices shows what Devices would, at once and after each change, until ctx ends or show fails.
func (a *Admin) WatchDevices(ctx context.Context, show func([]Device) error) error {
	r, err := a.openRoster(ctx, a.settings.Group)
	if err != nil {
		return err
	}
	defer r.close()
	for changed := true; err == nil; changed, err = r.advance(ctx) {
		if changed {
			if err := show(r.list()); err != nil {
				return err
			}
		}
	}
	return err
}

// Forget drops the status of a device that has been retired. One that still runs comes back at its next report.
func (a *Admin) Forget(ctx context.Context, group, device string) error {
	device, err := plan.ParseName(device)
	if err != nil {
		return err
	}
	return a.persist(ctx, func(ctx context.Context) error {
		bucket, err := a.js.KeyValue(ctx, link.StatusBucket)
		if err == nil {
			_, err = bucket.Get(ctx, link.StatusKey(group, device))
		}
		if errors.Is(err, jetstream.ErrKeyNotFound) || errors.Is(err, jetstream.ErrBucketNotFound) {
			return errors.New("the group " + group + " has no device " + device)
		}
		if err != nil {
			return err
		}
		return bucket.Purge(ctx, link.StatusKey(group, device))
	})
}
