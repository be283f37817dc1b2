package footprint

import (
	"runtime/debug"
	"sync"
)

const tightGCPercent = 15

// tightening is shared, like the setting that it changes, by all in the process.
var tightening struct {
	sync.Mutex
	users, usualPercent int
}

// TightenGC keeps the heap close to what is live, where Go would let it double, until restore is called.
func TightenGC() (restore func()) {
	tightening.Lock()
	defer tightening.Unlock()
	if tightening.users++; tightening.users == 1 {
		tightening.usualPercent = debug.SetGCPercent(tightGCPercent)
	}
	return func() {
		debug.FreeOSMemory()
		tightening.Lock()
		defer tightening.Unlock()
		if tightening.users--; tightening.users == 0 {
			debug.SetGCPercent(tightening.usualPercent)
		}
	}
}
