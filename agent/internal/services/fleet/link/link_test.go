package link

import (
	"strings"
	"testing"
)

func TestTheURLsAreOfOneKind(t *testing.T) {
	for urls, refused := range map[string]bool{"a, tls://b": false, "ws://a WSS://b": false, "nats://a,ws://b": true, "wss://a,b": true} {
		if err := (&Settings{URL: urls}).Normalise(); (err != nil) != refused || refused && !strings.Contains(err.Error(), "cannot mix") {
			t.Errorf("%s gave %v", urls, err)
		}
	}
}
