package footprint

import (
	"runtime/debug"
	"sync"
)

const frugalGCPercent = 15

// frugality is shared, like the setting that it changes, by all in the process.
var frugality struct {
	sync.Mutex
	users, usualPercent int
}

// BeFrugal keeps the heap close to what is live, where Go would let it double, until restore is called.
func BeFrugal() (restore func()) {
	frugality.Lock()
	defer frugality.Unlock()
	if frugality.users++; frugality.users == 1 {
		frugality.usualPercent = debug.SetGCPercent(frugalGCPercent)
	}
	return func() {
		debug.FreeOSMemory()
		frugality.Lock()
		defer frugality.Unlock()
		if frugality.users--; frugality.users == 0 {
			debug.SetGCPercent(frugality.usualPercent)
		}
	}
}
