package snapfile

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
)

// HostArch gives this machine's architecture by the name that snaps use.
func HostArch() string {
	switch runtime.GOARCH {
	case "386":
		return "i386"
	case "arm":
		return "armhf"
	case "ppc64le":
		return "ppc64el"
	}
	return runtime.GOARCH
}

// RunsHere reports whether the snap was built for this machine.
func (info Info) RunsHere() bool {
	return len(info.Architectures) == 0 ||
		slices.Contains(info.Architectures, "all") || slices.Contains(info.Architectures, HostArch())
}

// CheckArch gives an ErrArchitecture that names both sides, unless the snap runs here.
func (info Info) CheckArch() error {
	if info.RunsHere() {
		return nil
	}
	return fmt.Errorf("%w: %s is built for %.100s, and this device is %s",
		ErrArchitecture, info.Name, strings.Join(info.Architectures, ", "), HostArch())
}
