//go:build e2e

package discovery_test

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"webdm/e2e/rig"
)

func TestPublishesThroughAvahi(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	device, phone := join(t, lan, 1), join(t, lan, 100)
	daemon := newAvahi(t, device, "host-name=machine")
	daemon.start(t)
	agent := newAgent(t, device, daemon.busEnv)
	agent.Start(t)
	awaitName(t, agent, "webdm.local", "avahi")
	resolveCold(t, phone, "webdm.local", v4(1))
	resolveCold(t, phone, "webdm.local", v6(1))
	resolveCold(t, phone, "machine.local", v4(1))
	expectServices(t, phone, agent)
	second := startAgent(t, join(t, lan, 2), "webdm-2.local")
	awaitAgreement(t, agent, second)

	asker := openSocket(t, phone, "udp4", 0)
	daemon.Kill()
	awaitName(t, agent, "webdm.local", "builtin")
	asker.awaitAddresses(t, "webdm.local", dns.TypeA, v4(1))
	daemon.start(t)
	awaitName(t, agent, "webdm.local", "avahi")
	resolveCold(t, phone, "webdm.local", v4(1))

	device.IP(t, "address", "delete", v4(1)+"/24", "dev", "eth0")
	device.IP(t, "address", "add", v4(77)+"/24", "dev", "eth0")
	asker.awaitAddresses(t, "webdm.local", dns.TypeA, v4(77))
	awaitName(t, agent, "webdm.local", "avahi")
	awaitAgreement(t, agent, second)

	agent.Stop()
	awaitPeers(t, second)
}

func TestRenamesThroughAvahi(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	first, device := startAgent(t, join(t, lan, 1), "webdm.local"), join(t, lan, 2)
	daemon := newAvahi(t, device, "host-name=machine")
	daemon.start(t)
	second := newAgent(t, device, daemon.busEnv)
	second.Start(t)
	awaitName(t, second, "webdm-2.local", "avahi")
	if names := awaitAgreement(t, first, second); names[0] != "webdm.local" {
		t.Errorf("the names are %v", names)
	}
	resolveCold(t, join(t, lan, 100), "webdm-2.local", v4(2))
}

func TestSharesTheNameOfAvahisOwnHost(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	device := join(t, lan, 1)
	daemon := newAvahi(t, device, "host-name=webdm")
	daemon.start(t)
	agent := newAgent(t, device, daemon.busEnv)
	agent.Start(t)
	awaitName(t, agent, "webdm.local", "avahi")
	expectServices(t, join(t, lan, 100), agent)
}

func TestAnswersBesideAnAvahiThatRefuses(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	device := join(t, lan, 1)
	daemon := newAvahi(t, device, "host-name=machine", "[publish]", "disable-user-service-publishing=yes")
	daemon.start(t)
	agent := newAgent(t, device, daemon.busEnv)
	agent.Start(t)
	awaitName(t, agent, "webdm.local", "builtin")
	resolveCold(t, join(t, lan, 100), "webdm.local", v4(1))
	if !strings.Contains(agent.Output(), "cannot publish through Avahi") {
		t.Error("the log does not say why Avahi is not used")
	}
}

func TestAnswersWhereAvahiIsToldNotTo(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	device := join(t, lan, 1)
	rig.NewLAN(t).Join(t, device, "198.51.100.1/24")
	daemon := newAvahi(t, device, "host-name=machine", "allow-interfaces=eth1")
	daemon.start(t)
	agent := newAgent(t, device, daemon.busEnv)
	agent.Start(t)
	agent.Await(t, "it does not answer on eth0: see allow-interfaces")
	awaitName(t, agent, "webdm.local", "builtin")
	resolveCold(t, join(t, lan, 100), "webdm.local", v4(1))
}
