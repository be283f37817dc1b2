package fleet

import (
	"encoding/json"
	"testing"

	"webdm/agent/internal/services/fleet/plan"
	"webdm/snapops"
)

func TestTheNextRequest(t *testing.T) {
	fromFile := snapops.Package{Revision: "x1", Version: "1", Unsigned: true}
	fromSignedFile := snapops.Package{Revision: "7", Version: "1"}
	fromStore := snapops.Package{Revision: "7", Version: "1", Channel: "latest/stable"}
	onTrack := snapops.Package{Revision: "7", Version: "1", Channel: "2.0/stable"}
	held := snapops.Package{Revision: "7", Version: "1", Channel: "2.0/stable", Held: true}
	for _, c := range []struct {
		snap   snapops.Package
		wanted *plan.Snap
		want   snapops.Action
	}{
		{snapops.Package{Version: "1"}, nil, ""}, {fromFile, nil, snapops.Remove},
		{snapops.Package{Version: "1"}, &plan.Snap{Version: "1"}, snapops.Install},
		{fromFile, &plan.Snap{}, ""}, {fromFile, &plan.Snap{Version: "1"}, ""}, {fromFile, &plan.Snap{Version: "0.9"}, snapops.Upgrade},
		{fromStore, &plan.Snap{Version: "1"}, snapops.Hold}, {held, &plan.Snap{Version: "1"}, ""}, {held, &plan.Snap{Channel: "2.0"}, snapops.Unhold},
		{fromSignedFile, &plan.Snap{Version: "1"}, snapops.Hold},
		{fromStore, &plan.Snap{Channel: "stable"}, ""}, {fromStore, &plan.Snap{Channel: "latest"}, ""},
		{onTrack, &plan.Snap{Channel: "stable"}, ""}, {onTrack, &plan.Snap{Channel: "latest/stable"}, snapops.Upgrade},
		{onTrack, &plan.Snap{Channel: "edge"}, snapops.Upgrade}, {fromSignedFile, &plan.Snap{Channel: "stable"}, snapops.Upgrade},
		{fromStore, &plan.Snap{Channel: "edge"}, snapops.Upgrade}, {fromStore, &plan.Snap{Channel: "stable/fix"}, snapops.Upgrade},
	} {
		if got := versionRequest(c.snap, c.wanted).Action; got != c.want {
			t.Errorf("%+v and %+v gave %q, want %q", c.snap, c.wanted, got, c.want)
		}
	}
}

func TestOnlySettingsThatDifferAreSet(t *testing.T) {
	var present, wanted map[string]json.RawMessage
	_ = json.Unmarshal([]byte(`{"a": {"b": 1, "c": "x"}, "d": [1, 2], "e": 5}`), &present)
	_ = json.Unmarshal([]byte(`{"a.b": 1.0, "a.c": "y", "d": [1,2], "e": null, "f": null, "e.g": 1}`), &wanted)
	if got, _ := json.Marshal(differingSettings(present, wanted)); string(got) != `{"a.c":"y","e":null,"e.g":1}` {
		t.Errorf("got %s", got)
	}
}
