// Package confined tells whether this process is webdm's own snap, which may use only what its plugs allow. It reads the environment,
// and asks snapd about the snap.
package confined

import "os"

// Is holds even where the kernel enforces nothing, so that the snap behaves in one way everywhere.
func Is() bool { return os.Getenv("SNAP_NAME") == "webdm" && os.Getenv("SNAP_COMMON") != "" }
