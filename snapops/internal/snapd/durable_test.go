package snapd

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"webdm/snapops/internal/engine"
)

// Only a real power cut loses the first one's files, which the tests in e2e/vm have.
func TestARestoreIsRepeatedAfterAReboot(t *testing.T) {
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent")
	var restores atomic.Int32
	snapd := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), `"action":"restore"`) {
			restores.Add(1)
		}
		_, _ = io.WriteString(w, `{"change":"2","result":{"ready":true,"status":"Done"}}`)
	}))
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	_, snapd.Listener = snapd.Listener.Close(), listener
	snapd.Start()
	defer snapd.Close()
	e := New(socket)
	defer e.Close()
	for boot, want := range map[string]int32{engine.BootID(): 0, "": 0, "an earlier one": 1} {
		err := e.Apply(t.Context(), engine.Op{Kind: engine.Restore, Snapshot: 7, Snap: "shop", Ref: "1", Resumed: true, Boot: boot}, func(engine.Progress) {})
		if got := restores.Swap(0); err != nil || got != want {
			t.Errorf("begun in the boot %q, it gives %d restores (%v)", boot, got, err)
		}
	}
}
