package doctor

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/api"
)

func TestEachTroubleIsFoundAndHasAFix(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	now, stopped := earliest.AddDate(1, 0, 0), errors.New("none is running")
	for says, finding := range map[string]api.Finding{
		"listening on": Stopped(taken.Addr().String(), stopped)[1],
		"feed is down": Services(map[string]error{"feed": stopped})[0],
		"only 5 MB":    Disk(5e6, true, func() map[string]int64 { return nil }),
		"pins service keeps 2 GB; the feed service keeps 1 kB": Disk(5e6, true, func() map[string]int64 { return map[string]int64{"feed": 1e3, "pins": 2e9} }),
		"1970":  Clock(time.Unix(1e6, 0), time.Time{}),
		"8760h": Clock(now, earliest),
	} {
		if finding.OK || finding.Fix == "" || !strings.Contains(finding.Message, says) {
			t.Errorf("got %+v, want %q and a fix", finding, says)
		}
	}
	for _, finding := range []api.Finding{Stopped("127.0.0.1:0", stopped)[1], Services(nil)[0], Clock(now, now.Add(time.Minute))} {
		if !finding.OK {
			t.Errorf("a false alarm: %+v", finding)
		}
	}
}
