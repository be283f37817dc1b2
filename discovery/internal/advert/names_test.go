package advert

import (
	"strings"
	"testing"
)

func TestThePreviousNameIsTriedOnlyIfItFitsTheSetting(t *testing.T) {
	for _, c := range []struct{ base, previous, want string }{
		{"webdm", "", "webdm"}, {"webdm", "webdm-7", "webdm-7"}, {"lobby", "webdm-7", "lobby"}, {"webdm", "webdm-1", "webdm"},
		{"webdm", "webdm-007", "webdm"}, {"till-2", "till-2", "till-2"}, {"till-2", "till-2-3", "till-2-3"}, {"till-2", "till-3", "till-2"},
	} {
		if got := NewNames(c.base, c.previous).Label(); got != c.want {
			t.Errorf("%s after %q starts as %s, want %s", c.base, c.previous, got, c.want)
		}
	}
}

func TestNextPassesOverTakenNames(t *testing.T) {
	if got := NewNames("webdm", "").Next(func(label string) bool { return label < "webdm-4" }).Label(); got != "webdm-4" {
		t.Errorf("got %s", got)
	}
}

func TestEveryNameIsValidAndCanBeResumed(t *testing.T) {
	for _, base := range []string{"a", strings.Repeat("a", MaxLabel), strings.Repeat("a-", 31) + "a"} {
		names := NewNames(base, "")
		for range 1100 {
			names = names.Next(func(string) bool { return false })
			if !ValidLabel(names.Label()) || NewNames(base, names.Label()) != names {
				t.Fatalf("%s leads to %s", base, names.Label())
			}
		}
	}
}
