//go:build e2e

package discovery_test

import (
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

func TestOneDevice(t *testing.T) {
	t.Parallel()
	lan, other := rig.NewLAN(t), rig.NewLAN(t)
	device, phone, laptop := join(t, lan, 1), join(t, lan, 2), newHost(t)
	other.Join(t, device, "198.51.100.1/24")
	other.Join(t, laptop, "198.51.100.2/24")
	agent := startAgent(t, device, "webdm.local")

	agent.Await(t, `http://webdm\.local:4200`)
	if links := agent.Run(t, "pair"); !strings.Contains(links, "http://webdm.local:4200/#/pair/") || !strings.Contains(links, "http://192.0.2.1:4200/#/pair/") {
		t.Errorf("pairing lacks the name or the numeric URL:\n%s", links)
	}

	resolveCold(t, phone, "webdm.local", v4(1))
	resolveCold(t, phone, "WebDM.Local", v6(1))
	resolveCold(t, laptop, "WEBDM.local", "198.51.100.1")
	for _, network := range []string{"udp4", "udp6"} {
		for qtype, want := range map[uint16]string{dns.TypeA: v4(1), dns.TypeAAAA: v6(1)} {
			reply := openSocket(t, phone, network, 0).awaitAddresses(t, "wEbDm.LOCAL", qtype, want)
			if h := reply.Answer[0].Header(); len(reply.Question) != 1 || reply.Question[0].Name != "wEbDm.LOCAL." || h.Ttl != 10 || h.Class != dns.ClassINET {
				t.Errorf("a plain resolver cannot use this reply over %s:\n%v", network, reply)
			}
		}
	}
	openSocket(t, laptop, "udp4", 0).awaitAddresses(t, "webdm.local", dns.TypeA, "198.51.100.1")

	request, err := http.NewRequest(http.MethodGet, "http://"+v4(1)+":4200/healthz", nil)
	rig.Must(t, err)
	request.Host = "webdm.local:4200"
	response, err := phone.HTTP().Do(request)
	rig.Must(t, err)
	if response.Body.Close(); response.StatusCode != http.StatusOK {
		t.Errorf("the agent answers %s under its name", response.Status)
	}
	expectServices(t, phone, agent)
	expectOneShotBrowsingToStayPrivate(t, phone)

	listener := openSocket(t, phone, "udp4", 5353)
	agent.Stop()
	if listener.next(patience, states(v4(1), false)) == nil {
		t.Error("the agent stopped without a goodbye")
	}
}

// expectOneShotBrowsingToStayPrivate asks for _http._tcp, which no agent browses for.
func expectOneShotBrowsingToStayPrivate(t *testing.T, from *rig.Host) {
	t.Helper()
	listener := openSocket(t, from, "udp4", 5353)
	defer listener.Close()
	asker := openSocket(t, from, "udp4", 0)
	rig.Eventually(t, patience, func() error {
		reply := asker.ask(t, "_http._tcp.local", dns.TypePTR)
		if reply == nil || len(reply.Answer) != 1 {
			return fmt.Errorf("the reply is %v", reply)
		}
		echo := listener.next(time.Second, func(msg *dns.Msg) bool { return msg.Id == reply.Id })
		if echo != nil {
			return fmt.Errorf("everyone was told:\n%v", echo)
		}
		return nil
	})
}

// expectServices browses with Avahi for webdm.local on host 1, and demands exactly the advertised text.
func expectServices(t *testing.T, from *rig.Host, agent *rig.Agent) {
	t.Helper()
	var info client.Agent
	rig.Must(t, agent.Get("/api/v2/agent", &info))
	for service, want := range map[string][]string{
		"_http._tcp":  {`"path=/"`},
		"_webdm._tcp": {`"arch=` + runtime.GOARCH + `"`, `"id=` + info.ID + `"`, `"txtvers=1"`, `"version=` + info.Version + `"`},
	} {
		browser := newAvahi(t, from, "use-ipv6=no", "[publish]", "disable-publishing=yes")
		browser.start(t)
		browse := rig.Start(t, browser.command("avahi-browse", "--resolve", "--parsable", "--no-db-lookup", service))
		found := browse.Await(t, `=;eth0;IPv4;webdm;`+service+`;local;webdm\.local;(?:`+v4(1)+`|`+v6(1)+`);4200;(.*)\n`)
		if text := slices.Sorted(strings.FieldsSeq(found[1])); !slices.Equal(text, want) {
			t.Errorf("%s has the text %v, want %v", service, text, want)
		}
		browse.Stop()
		browser.Stop()
	}
}

func TestTheNameIsASetting(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	agent := startAgent(t, join(t, lan, 1), "lobby.local", "WEBDM_MDNS_NAME= Lobby.local ")
	phone := openSocket(t, join(t, lan, 2), "udp4", 0)
	phone.awaitAddresses(t, "lobby.local", dns.TypeA, v4(1))
	if reply := phone.ask(t, "webdm.local", dns.TypeA); reply != nil {
		t.Errorf("the default name is answered too: %v", reply)
	}
	agent.Stop()
	agent.Env = append(agent.Env, "WEBDM_MDNS_NAME=hall")
	agent.Start(t)
	phone.awaitAddresses(t, "hall.local", dns.TypeA, v4(1))
}

func TestFollowsLinksAndAddresses(t *testing.T) {
	t.Parallel()
	lan, device := rig.NewLAN(t), newHost(t)
	phone := join(t, lan, 2)
	agent := newAgent(t, device)
	agent.Start(t)
	agent.Await(t, "http://localhost:4200")

	lan.Join(t, device, v4(1)+"/24")
	agent.Await(t, `webdm is now at http://webdm\.local:4200`)
	resolveCold(t, phone, "webdm.local", v4(1))

	listener := openSocket(t, phone, "udp4", 5353)
	device.IP(t, "address", "delete", v4(1)+"/24", "dev", "eth0")
	device.IP(t, "address", "add", v4(77)+"/24", "dev", "eth0")
	if listener.next(patience, states(v4(77), true)) == nil {
		t.Error("the new address was not announced")
	}
	rig.Must(t, listener.Close())
	resolveCold(t, phone, "webdm.local", v4(77))
	asker := openSocket(t, phone, "udp4", 0)
	asker.awaitAddresses(t, "webdm.local", dns.TypeA, v4(77))

	device.IP(t, "link", "set", "eth0", "down")
	awaitName(t, agent, "", "")
	device.IP(t, "link", "set", "eth0", "up")
	asker.awaitAddresses(t, "webdm.local", dns.TypeA, v4(77))
}

func TestSkipsContainerAndVPNLinks(t *testing.T) {
	t.Parallel()
	for _, link := range []string{"docker0", "wg0"} {
		t.Run(link, func(t *testing.T) {
			t.Parallel()
			device, inside := join(t, rig.NewLAN(t), 1), newHost(t)
			device.IP(t, "link", "add", link, "up", "type", "veth", "peer", "name", "eth0", "netns", inside.Name)
			device.IP(t, "address", "add", "198.51.100.1/24", "dev", link)
			inside.IP(t, "address", "add", "198.51.100.2/24", "dev", "eth0")
			inside.IP(t, "link", "set", "eth0", "up")
			inside.IP(t, "route", "add", "224.0.0.0/4", "dev", "eth0")
			listener, asker := openSocket(t, inside, "udp4", 5353), openSocket(t, inside, "udp4", 0)

			agent := startAgent(t, device, "webdm.local")
			if reply := asker.ask(t, "webdm.local", dns.TypeA); reply != nil {
				t.Errorf("the agent answers on %s: %v", link, reply)
			}
			asker.send(t, question("_webdm._tcp.local", dns.TypePTR))
			if heard := listener.next(time.Second, func(*dns.Msg) bool { return true }); heard != nil {
				t.Errorf("the agent speaks on %s: %v", link, heard)
			}

			agent.Stop()
			agent.Env = append(agent.Env, "WEBDM_MDNS_INTERFACES="+link)
			agent.Start(t)
			asker.awaitAddresses(t, "webdm.local", dns.TypeA, "198.51.100.1")
		})
	}
}
