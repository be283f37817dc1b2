//go:build !linux

package writeback

import "os"

// Start does nothing here.
func Start(*os.File, int64, int64) {}

func awaitAndStart(*os.File) error { return nil }
