package reach_test

import (
	"testing"

	"webdm/cmd/internal/clitest"
	"webdm/cmd/internal/failure"
)

func TestNamesAndTheProxyAreSetAndShown(t *testing.T) {
	device, laptop := clitest.StartDevice(t, "127.0.0.1:0"), clitest.NewLaptop(t)
	expect := func(status int, pattern string, args ...string) {
		t.Helper()
		laptop.Expect(status, pattern, "", append([]string{"--state-dir", device.StateDir}, args...)...)
	}
	expect(0, `added: +kiosk\.example\n`, "names", "allow", "Kiosk.Example:4200")
	expect(0, `"added": ?\[\]`, "names", "forget", "kiosk.example", "--json")
	expect(0, `proxy: +http://proxy\.example:3128\nnot for: +a\.example, b\.example\n`, "proxy", "set", "me:secret@proxy.example:3128", "--no-proxy", "a.example,b.example")
	expect(0, `proxy: +none\n`, "proxy", "set", "off")
	expect(failure.ExitUsage, `give the proxy's URL`, "proxy", "set")
}
