package api

import "webdm/snapops"

// Disk says what takes the space. Sizes are in bytes.
type Disk struct {
	Total int64             `json:"total"`
	Free  int64             `json:"free"`
	Snaps []snapops.DiskUse `json:"snaps"`
	// Catalog is the snap files, apart from FleetFiles, which are those that a fleet brought.
	Catalog    int64 `json:"catalog"`
	FleetFiles int64 `json:"fleet_files"`
	// Services has the files of each of the other services.
	Services map[string]int64 `json:"services"`
	// Leftovers is what a clean-up would delete.
	Leftovers []snapops.Leftover `json:"leftovers"`
	DiskPolicy
}

// DiskPolicy says whether the device cleans up by itself.
type DiskPolicy struct {
	AutoClean bool `json:"auto_clean"`
}
