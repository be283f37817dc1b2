//go:build e2e

package underlay

import "testing"

func TestFilesOnThePage(t *testing.T) {
	t.Parallel()
	startDevice(t).Browse(t, "flow.ts")
}

func TestDownloadsWhenReadingIsClosed(t *testing.T) {
	t.Parallel()
	d := startDevice(t, "WEBDM_UNDERLAY_PUBLIC=false")
	d.put(t, "secret.txt", textFile("for the staff"))
	d.Browse(t, "closed.ts")
}
