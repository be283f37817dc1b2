//go:build e2e

package upgrades

import (
	"fmt"
	"testing"
)

func TestMainJobWithABadUpgrade(t *testing.T) {
	t.Parallel()
	s := newSubject(t, newDevice(t, true), true)
	provider := s.another()
	s.name, provider.name = "kiosk", "frame"
	s.Store.SetSilent(true)
	s.Browse(t, "mainjob.ts", fmt.Sprint("PORT=", s.port),
		"FIRST="+s.userOf(provider, "1.0", "").Pack(t)+","+provider.provider("1.0", "good").Pack(t),
		"BROKEN="+s.userOf(provider, "2.0", spoils+answers500).Pack(t), "MENDED="+s.userOf(provider, "2.1", "").Pack(t))
}
