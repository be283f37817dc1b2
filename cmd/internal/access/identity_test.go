package access_test

import (
	"os"
	"path/filepath"
	"testing"

	"webdm/cmd/internal/clitest"
)

func TestResetWorksWithTheAgentRunningOrStopped(t *testing.T) {
	device, laptop := clitest.StartDevice(t, ""), clitest.NewLaptop(t)
	here := "--state-dir=" + device.StateDir
	laptop.Expect(0, "wdm_", "", "token", "create", "phone", "--scope", "admin", here)
	laptop.Expect(2, "--identity", "", "reset", here)
	laptop.Expect(1, "no former identity", "", "identity", "take-back", here)
	laptop.Expect(0, "is reset", "", "reset", "--identity", here)
	laptop.Expect(0, "ends when the agent stops", "", "identity", "show", here)
	if count := device.TokenCount(t); count != 0 {
		t.Errorf("%d tokens are left", count)
	}
	device.Stop()
	id := filepath.Join(device.StateDir, "device-id")
	if err := os.WriteFile(id, []byte("0123456789abcdef\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	laptop.Expect(0, "is reset", "", "reset", "--identity", here)
	if _, err := os.Stat(id); err == nil {
		t.Error("the ID is still there")
	}
	laptop.Expect(1, "state_dir", "", "reset", "--identity", here+"-mistyped")
}
