//go:build e2e

package unattended

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const (
	patience = time.Minute
	// oddName is the device's, and so begins every title. It arrives as plainName.
	oddName   = "Küche\r\nBcc: x@example.org =?utf-8?q?hi?="
	plainName = "Küche Bcc: x@example.org =?utf-8?q?hi?="
	// oddAdmin is what a newly paired admin calls itself, which goes into a text.
	oddAdmin = "Größe 日本 =?utf-8?q?hi?= =41 <b>&</b>"
)

func TestMessagesReachNtfy(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	arrived := tellOwner(t, host, newNtfy(t, host), "401")
	for _, one := range arrived {
		if isBadNews := strings.Contains(one.Title, "undone"); one.Priority != map[bool]int{false: 3, true: 4}[isBadNews] {
			t.Errorf("%q has the priority %d", one.Title, one.Priority)
		}
	}
}

func TestMessagesReachAMailServer(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	arrived := tellOwner(t, host, newMailServer(t, host), "refused the login with the code 535")
	headers := []string{"From", "To", "Subject", "Date", "Message-ID", "Auto-Submitted", "MIME-Version", "Content-Type", "Content-Transfer-Encoding"}
	for _, mail := range arrived {
		if !slices.Equal(mail.Headers, headers) || !slices.Equal(mail.To, []string{"me+shop@example.org", "you@example.org"}) {
			t.Errorf("a mail went to %q with the headers %q", mail.To, mail.Headers)
		}
	}
}

// tellOwner sends a test, and then has an admin paired and an upgrade undone while the server is down. It gives what arrived.
func tellOwner(t *testing.T, host *rig.Host, server *receiver, wrongPasswordError string) []message {
	agent := rig.NewAgent(t, host, append(server.agentEnv, "WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=1s")...)
	startAs(t, agent, oddName)

	shown := agent.Run(t, "notify", "set", "--to", strings.Replace(server.address, "owner:", "owner:wrong", 1))
	shown += refused(t, agent.Command("notify", "test"), wrongPasswordError)
	shown += agent.Run(t, "notify", "set", "--to", server.address)
	agent.Run(t, "notify", "test")
	test := awaitMessages(t, server, 1)[0]
	if test.Title != plainName+": This is a test" || test.Message != "Notifications from this device arrive here." {
		t.Errorf("the test arrived as %+v", test)
	}

	server.Stop()
	shown += refused(t, agent.Command("notify", "test"), "connection refused")
	var code client.PairingCode
	rig.Must(t, json.Unmarshal([]byte(agent.Run(t, "pair", "--json")), &code))
	agent.Expect(t, 201, "POST", "/api/v2/auth/pair", fmt.Sprintf(`{"code": %q, "name": %q}`, code.Code, oddAdmin), nil)
	agent.Run(t, "install", "--unsigned", service("till", "1", idles).Pack(t))
	agent.AwaitText(t, "/api/v2/packages/till", `"state":"ok"`)
	refused(t, agent.Command("install", "--unsigned", service("till", "2", "exit 1").Pack(t)), "was undone")
	agent.AwaitText(t, "/api/v2/notifications", "A change to till was undone")
	expect(t, agent.Run(t, "notify"), "waiting", "A new admin was paired", "A change to till was undone")
	agent.Kill()
	shown += agent.Output()
	startAs(t, agent, oddName)
	agent.Await(t, "cannot send a notification")

	server.start()
	var listed []client.Notification
	rig.Eventually(t, patience, func() error {
		listed = notifications(t, agent.Command)
		return rig.Unless(len(listed) == 3 && listed[0].State == "sent", "the messages are %+v", listed)
	})
	late := awaitMessages(t, server, 2)
	for i, want := range []client.Notification{listed[1], listed[0]} {
		if late[i].Title != plainName+": "+want.Title || late[i].Message != want.Text {
			t.Errorf("%+v arrived as %+v", want, late[i])
		}
	}
	expect(t, late[0].Message, oddAdmin)
	expect(t, late[1].Message, "till 2 was undone")

	shown += agent.Run(t, "notify", "--json") + agent.Expect(t, 200, "GET", "/api/v2/audit", "", nil) + agent.Output()
	for _, secret := range []string{password, escapedPassword, topic, agent.Token} {
		if strings.Contains(shown+fmt.Sprint(late), secret) {
			t.Errorf("%s is given away in:\n%s", secret, shown)
		}
	}
	return append(late, test)
}

// startAs gives the agent a host name of its own, which the command hostname would refuse.
func startAs(t testing.TB, agent *rig.Agent, name string) {
	rig.Need(t, debianPython, "python3")
	const rename = "import os, socket, sys; socket.sethostname(sys.argv[1]); os.execv(sys.argv[2], sys.argv[2:])"
	program := agent.Program
	agent.Program = append([]string{"unshare", "--uts", debianPython, "-c", rename, name}, program...)
	agent.Start(t)
	agent.Program = program
}

func awaitMessages(t testing.TB, server *receiver, count int) (all []message) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		all = server.received()
		return rig.Unless(len(all) == count, "the server has %+v, want %d messages", all, count)
	})
	return all
}

// notifications gives the newest first.
func notifications(t testing.TB, webdm func(...string) *exec.Cmd) []client.Notification {
	t.Helper()
	var all client.Notifications
	rig.Must(t, json.Unmarshal([]byte(rig.Output(t, webdm("notify", "--json"))), &all))
	return all.Messages
}
