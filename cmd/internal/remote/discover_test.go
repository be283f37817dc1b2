package remote

import (
	"slices"
	"testing"

	"webdm/agent/client"
)

func TestPeerChanges(t *testing.T) {
	before := []client.Peer{{Name: "a", ID: "1"}, {Name: "b", ID: "2"}, {Name: "c", ID: "3"}}
	after := []client.Peer{{Name: "a", ID: "1"}, {Name: "c", ID: "3", Version: "2\x1b"}}
	if got, want := peerChanges(before, after), []string{"- b", "+ c  0    2     3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
