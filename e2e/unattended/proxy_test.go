//go:build e2e

package unattended

import (
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func TestMessagesAndTheHeartbeatGoThroughAProxy(t *testing.T) {
	t.Parallel()
	proxy := rig.StartProxy(t, "mail.test", "push.test")
	mail, ntfy := newMailServer(t, proxy.Outside), newNtfy(t, proxy.Outside)
	agent := rig.StartAgent(t, proxy.Device, append(mail.agentEnv, "WEBDM_MDNS_ENABLED=false", "WEBDM_PROXY_URL="+proxy.URL,
		"WEBDM_PROXY_NO_PROXY=other.test", "WEBDM_NOTIFY_HEARTBEAT_INTERVAL=1s")...)
	for name, server := range map[string]*receiver{"mail.test": mail, "push.test": ntfy} {
		agent.Run(t, "notify", "set", "--to", strings.Replace(server.address, "127.0.0.1", name, 1))
		agent.Run(t, "notify", "test")
		awaitMessages(t, server, 1)
	}
	agent.Run(t, "notify", "set", "--heartbeat", "http://push.test:2586/v1/health?beat")
	proxy.Await(t, `GET http://push.test:2586/v1/health\?beat`)

	agent.Run(t, "notify", "set", "--to", "smtp://mail.test?to=me@example.org")
	agent.Run(t, "proxy", "set", strings.Replace(proxy.URL, "sesame", "wrong", 1))
	refused(t, agent.Command("notify", "test"), "check the user and password")
	expect(t, agent.Run(t, "proxy", "set", "default", "--no-proxy", ".test"), "http://192.0.2.1:3128", ".test", "the settings")
	refused(t, agent.Command("notify", "test"), "lookup mail.test")
}
