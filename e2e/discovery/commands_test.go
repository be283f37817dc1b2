//go:build e2e

package discovery_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// commandLine prepares commands on a host that has no agent, no Avahi and a home of its own.
func commandLine(t testing.TB, host *rig.Host) func(args ...string) *exec.Cmd {
	binary, home := rig.Binary(t), t.TempDir()
	return func(args ...string) *exec.Cmd {
		cmd := host.Command(binary, args...)
		cmd.Env = append(os.Environ(), "XDG_CONFIG_HOME="+home, "WEBDM_STATE_DIR="+home)
		return cmd
	}
}

func pairingCode(t testing.TB, agent *rig.Agent) (code client.PairingCode) {
	rig.Must(t, json.Unmarshal([]byte(agent.Run(t, "pair", "--json")), &code))
	return code
}

func TestTheCommandLineFindsAndManagesDevices(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	webdm := commandLine(t, join(t, lan, 100))
	first := startAgent(t, join(t, lan, 1), "webdm.local")
	watch := rig.Start(t, webdm("discover", "--watch"))
	watch.Await(t, `\+ webdm\.local  4200  192\.0\.2\.1,2001:db8::1 `)

	// With a link-local address alone, as on a cable between two machines.
	host := newHost(t)
	lan.Join(t, host)
	second := startAgent(t, host, "webdm-2.local")
	watch.Await(t, `\+ webdm-2\.local  4200  fe80:\S+%eth0 `)
	if table := rig.Output(t, webdm("discover", "--wait", "4s")); !regexp.MustCompile(`^Name .*\nwebdm\.local .*\nwebdm-2\.local .*\n$`).MatchString(table) {
		t.Errorf("discover prints:\n%s", table)
	}

	rig.Output(t, webdm("login", pairingCode(t, first).Links[0]))
	rig.Output(t, webdm("login", "WebDM-2", "--code", pairingCode(t, second).Code))
	awaitAgreement(t, first, second)
	both := rig.Output(t, webdm("discover", "--device", "webdm.local,webdm-2"))
	if !strings.Contains(both, "webdm:   webdm-2.local") || !strings.Contains(both, "webdm-2: webdm.local") {
		t.Errorf("each device should list the other:\n%s", both)
	}
	onDevice := commandLine(t, first.Host)
	rig.Output(t, onDevice("login", "webdm.local", "--code", pairingCode(t, first).Code))

	remoteWatch := rig.Start(t, webdm("discover", "--watch", "--device", "webdm"))
	remoteWatch.Await(t, `\+ webdm-2\.local`)
	second.Stop()
	watch.Await(t, `- webdm-2\.local`)
	remoteWatch.Await(t, `- webdm-2\.local`)
	output, err := webdm("token", "list", "--device", "webdm", "--device", "webdm-2").CombinedOutput()
	if err == nil || !regexp.MustCompile(`(?s)webdm: .*command line.*webdm-2: error: .*no device on the network answers`).Match(output) {
		t.Errorf("with one device gone, the command gives %v:\n%s", err, output)
	}
}

func TestThePageListsDevices(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	first := startAgent(t, join(t, lan, 1), "webdm.local")
	flow := rig.Start(t, rig.Browser(t, first.Host, "devices.ts", "AGENT_URL="+rig.URL, "AGENT_TOKEN="+first.Token))
	reach := func(step string) {
		t.Helper()
		if flow.Await(t, `(?m)^`+step+`$|Error`)[0] != step {
			t.Fatalf("the flow failed before %q", step)
		}
	}
	reach("alone")
	second := startAgent(t, join(t, lan, 2), "webdm-2.local")
	openSocket(t, join(t, lan, 9), "udp4", 5353).send(t,
		advertisement(strings.Repeat("long", 15), v4(9), "id="+strings.Repeat("9", 64), "version=<img src=x onerror=alert(1)>"))
	reach("listed")
	second.Stop()
	reach("passed")
}
