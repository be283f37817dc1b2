package peers

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"

	"webdm/agent/internal/api"
)

func TestTheNameIsCheckedAsAPhoneWouldFindIt(t *testing.T) {
	name := func(answer string, err error) api.Finding {
		return checkName(t.Context(), "webdm.local", []string{"192.0.2.1"}, func(context.Context, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr(answer)}, err
		})
	}
	for says, finding := range map[string]api.Finding{
		"does not resolve": name("192.0.2.1", errors.New("no answer")),
		"another device":   name("192.0.2.2", nil),
	} {
		if finding.OK || finding.Fix == "" || !strings.Contains(finding.Message, says) {
			t.Errorf("got %+v, want %q and a fix", finding, says)
		}
	}
	if finding := name("192.0.2.1", nil); !finding.OK {
		t.Errorf("a false alarm: %+v", finding)
	}
}
