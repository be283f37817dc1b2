package api

import (
	"time"

	"webdm/snapops"
)

// DeviceInfo is what the agent's machine is, and how it fares. Sizes are in bytes.
type DeviceInfo struct {
	Hostname     string   `json:"hostname"`
	Model        string   `json:"model,omitempty"`
	OS           string   `json:"os"`
	Kernel       string   `json:"kernel"`
	Architecture string   `json:"architecture"`
	Addresses    []string `json:"addresses"`
	// Uptime is in seconds.
	Uptime int64 `json:"uptime"`
	// Now is what the device's clock says.
	Now time.Time `json:"now"`
	DeviceUsage
	// The disk is the one that holds the state directory.
	DiskTotal int64              `json:"disk_total"`
	DiskFree  int64              `json:"disk_free"`
	DiskLow   bool               `json:"disk_low"`
	Store     snapops.StoreState `json:"store"`
	RebootDue bool               `json:"reboot_due"`
}

// DeviceUsage is the part of DeviceInfo that moves by the second.
type DeviceUsage struct {
	// CPUBusy and CPUTotal count ticks since boot. The load is the ratio of their growth.
	CPUBusy         int64 `json:"cpu_busy"`
	CPUTotal        int64 `json:"cpu_total"`
	MemoryTotal     int64 `json:"memory_total"`
	MemoryAvailable int64 `json:"memory_available"`
	// Temperature is the hottest sensor's, in degrees Celsius, and nil without one.
	Temperature *float64 `json:"temperature,omitempty"`
}

// DeviceTime is the device's clock.
type DeviceTime struct {
	Now      time.Time `json:"now"`
	Timezone string    `json:"timezone"`
	// CanNTP is set when the device has a network time service, and NTP when that is on.
	CanNTP       bool `json:"can_ntp"`
	NTP          bool `json:"ntp"`
	Synchronized bool `json:"synchronized"`
}

// DeviceChange leaves alone what is empty.
type DeviceChange struct {
	Hostname string `json:"hostname,omitempty"`
	Timezone string `json:"timezone,omitempty"`
	NTP      *bool  `json:"ntp,omitempty"`
}

// ClockChange sets the device's clock.
type ClockChange struct {
	Now time.Time `json:"now"`
}
