package doctor

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/snapops"
)

func TestEachTroubleIsFoundAndHasAFix(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	name := func(answer string, err error) client.Finding {
		return Name(t.Context(), "webdm.local", []string{"192.0.2.1"}, func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr(answer)}, err
		})
	}
	now, stopped := earliest.AddDate(1, 0, 0), errors.New("none is running")
	for says, finding := range map[string]client.Finding{
		"listening on":     Stopped(taken.Addr().String(), stopped)[1],
		"feed is down":     Services(map[string]error{"feed": stopped})[0],
		"does not resolve": name("192.0.2.1", stopped),
		"another device":   name("192.0.2.2", nil),
		"does not answer":  Store(snapops.StoreUnreachable),
		"only 5 MB":        Disk(5e6, true),
		"1970":             Clock(time.Unix(1e6, 0), time.Time{}),
		"8760h":            Clock(now, earliest),
	} {
		if finding.OK || finding.Fix == "" || !strings.Contains(finding.Message, says) {
			t.Errorf("got %+v, want %q and a fix", finding, says)
		}
	}
	for _, finding := range []client.Finding{Stopped("127.0.0.1:0", stopped)[1], Services(nil)[0], name("192.0.2.1", nil), Clock(now, now.Add(time.Minute))} {
		if !finding.OK {
			t.Errorf("a false alarm: %+v", finding)
		}
	}
}
