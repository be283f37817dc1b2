//go:build !linux

package hypercore

import "os"

// punchHole frees nothing here; the range goes on counting as disk in use.
func punchHole(*os.File, int64, int64) error { return nil }

// startWriting leaves the writing to the next Sync.
func startWriting(*os.File) {}
