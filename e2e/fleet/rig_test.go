//go:build e2e

// Package fleet tests fleets of real agents on real NATS servers, with the permissions that the docs give.
package fleet

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"webdm/agent/fleetadmin"
	"webdm/e2e/rig"
)

// documented gives a fenced block of docs/reference/fleet.md.
func documented(t testing.TB, language string) string {
	page, err := os.ReadFile(rig.Path("docs", "reference", "fleet.md"))
	rig.Must(t, err)
	return string(regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindSubmatch(page)[1])
}

type fleet struct {
	host    *rig.Host
	url     string
	servers []*rig.Process
	// start runs a server, again after a kill.
	start  func(server int)
	agents []*rig.Agent
	// owner has no agent: only its commands are used.
	owner *rig.Agent
}

func till(i int) string { return fmt.Sprint("till-", i) }

// newNATS starts servers on the host's loopback, with a user for each of that many devices.
func newNATS(t testing.TB, host *rig.Host, servers, devices int) *fleet {
	f := &fleet{host: host, servers: make([]*rig.Process, servers)}
	accounts := regexp.MustCompile(`(?s)\{user: till-7.*?\}\}\n`).ReplaceAllStringFunc(documented(t, "conf"), func(user string) (users string) {
		for i := range devices {
			users += strings.ReplaceAll(user, "till-7", till(i))
		}
		return users
	})
	var urls, routes []string
	for i := range servers {
		urls, routes = append(urls, fmt.Sprint("nats://127.0.0.1:", 4222+i)), append(routes, fmt.Sprintf(`"nats://127.0.0.1:%d"`, 6222+i))
	}
	program, dir := rig.NATSServer(t), t.TempDir()
	f.start = func(i int) {
		config := fmt.Sprintf("server_name: n%d\nlisten: 127.0.0.1:%d\njetstream {store_dir: \"%s/%[1]d\"}\nOWNER_PASSWORD: owner\nDEVICE_PASSWORD: device\n%[4]s", i, 4222+i, dir, accounts)
		if servers > 1 {
			config += fmt.Sprintf("cluster {name: hq, listen: 127.0.0.1:%d, routes: [%s]}\n", 6222+i, strings.Join(routes, ", "))
		}
		path := filepath.Join(dir, fmt.Sprint(i, ".conf"))
		rig.Must(t, os.WriteFile(path, []byte(config), 0o600))
		f.servers[i] = rig.Start(t, host.Command(program, "-c", path))
		f.servers[i].Await(t, "Server is ready")
	}
	for i := range servers {
		f.start(i)
	}
	f.url = strings.Join(urls, ",")
	f.owner = rig.NewAgent(t, host, "WEBDM_FLEET_URL="+f.url, "WEBDM_FLEET_USER=owner", "WEBDM_FLEET_PASSWORD=owner")
	return f
}

func (f *fleet) deviceSettings(i int) []string {
	return []string{
		"WEBDM_FLEET_URL=" + f.url, "WEBDM_FLEET_GROUP=shops", "WEBDM_FLEET_DEVICE=" + till(i), "WEBDM_FLEET_USER=" + till(i), "WEBDM_FLEET_PASSWORD=device",
		"WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=2s",
	}
}

// newFleet returns once every agent has reported. The first is on the usual port.
func newFleet(t testing.TB, servers, agents int) *fleet {
	f := newNATS(t, rig.NewHost(t), servers, agents)
	f.devices(t)
	for i := range agents {
		f.agents = append(f.agents, rig.NewAgent(t, f.host, append(f.deviceSettings(i), fmt.Sprint("WEBDM_LISTEN=127.0.0.1:", 4200+100*min(i, 1)+i))...))
		f.startAgent(t, i)
	}
	f.await(t, agents, "unplanned", "")
	return f
}

func (f *fleet) startAgent(t testing.TB, i int) {
	if i == 0 {
		f.agents[i].Start(t)
	} else {
		f.agents[i].Process = rig.Start(t, f.agents[i].Command("serve"))
	}
}

func (f *fleet) devices(t testing.TB) (devices []fleetadmin.Device) {
	t.Helper()
	rig.Must(t, json.Unmarshal([]byte(f.owner.Run(t, "fleet", "status", "--json")), &devices))
	return devices
}

func helloVersion(device fleetadmin.Device) string {
	for _, p := range device.Packages {
		if p.Name == "hello" {
			return p.Version
		}
	}
	return ""
}

// await waits until exactly that many devices are online in a state, with that version of hello.
func (f *fleet) await(t testing.TB, count int, state, version string) (found []fleetadmin.Device) {
	t.Helper()
	rig.Eventually(t, time.Minute, func() error {
		all := f.devices(t)
		found = slices.DeleteFunc(slices.Clone(all), func(d fleetadmin.Device) bool { return !d.Online || d.State != state || helloVersion(d) != version })
		return rig.Unless(len(found) == count, "%d devices are %s with hello %q, want %d: %+v", len(found), state, version, count, all)
	})
	return found
}

const runs, crashes = "exec sleep 3600", "echo no database; exit 1"

func (f *fleet) pushHello(t testing.TB, version, script string) {
	f.owner.Run(t, "fleet", "push", rig.Snap{Name: "hello", Version: version, Services: map[string]string{"main": script}}.Pack(t))
}

func (f *fleet) apply(yaml string, flags ...string) *exec.Cmd {
	cmd := f.owner.Command(append([]string{"fleet", "apply", "-"}, flags...)...)
	cmd.Stdin = strings.NewReader(yaml)
	return cmd
}

func hello(version, more string) string {
	return fmt.Sprintf(`{group: shops, snaps: {hello: {version: "%s"}}%s}`, version, more)
}

// refused runs a command that has to fail with those words.
func refused(t testing.TB, cmd *exec.Cmd, words ...string) {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if expect(t, string(out), words...); err == nil {
		t.Errorf("%s succeeded: %s", cmd, out)
	}
}

func expect(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("want %q in:\n%s", word, text)
		}
	}
}

type dialer struct{ host *rig.Host }

func (d dialer) Dial(network, address string) (net.Conn, error) {
	return d.host.Dial(context.Background(), network, address)
}

func (f *fleet) connect(t testing.TB, user, password string, options ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(f.url, append(options, nats.UserInfo(user, password), nats.SetCustomDialer(dialer{f.host}))...)
	rig.Must(t, err)
	t.Cleanup(conn.Close)
	return conn
}
