package view

import (
	"slices"
	"testing"

	"webdm/snapops/internal/health"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

func TestTheBestPortComesFirst(t *testing.T) {
	snap := Snap{ports: map[int]openPort{81: {Answer: health.Answer{Protocol: "http"}, local: true}}}
	for port, protocol := range map[int]string{22: "ssh", 443: "https", 5432: "tcp", 8080: "http"} {
		snap.ports[port] = openPort{Answer: health.Answer{Protocol: protocol}}
	}
	order := func(override model.UIOverride) (ports []int) {
		for _, external := range snap.externals(override) {
			ports = append(ports, external.Port)
		}
		return ports
	}
	if got := order(model.UIOverride{}); !slices.Equal(got, []int{8080, 443, 22, 5432}) {
		t.Errorf("found ports are in the order %v", got)
	}
	snap.Meta.Ports = []snapfile.Port{{Port: 9000, Protocol: "tcp", Label: "ui", UI: true}, {Port: 53, Protocol: "udp"}}
	if got := order(model.UIOverride{Port: 22, URI: "ssh"}); !slices.Equal(got, []int{22, 9000, 8080, 443, 53, 5432}) {
		t.Errorf("with declared ports and an override, the order is %v", got)
	}
}

func TestAHealthURLLeadsToThisDeviceAlone(t *testing.T) {
	for typed, want := range map[string]string{
		"": "", " /health\r\n": "/health", "/a b?x=1#top": "/a%20b?x=1", "localhost:8080/up": "http://localhost:8080/up",
		"HTTPS://LocalHost/up": "https://localhost/up", "http://[::1]:81": "http://[::1]:81", "http://127.0.0.2/": "http://127.0.0.2/",
	} {
		if got, err := CleanHealthURL(typed); got != want || err != nil {
			t.Errorf("%q gave %q (%v), want %q", typed, got, err, want)
		}
	}
	for _, typed := range []string{
		"http://example.org/", "//example.org/x", "http://192.0.2.1/", "health", "ftp://localhost/", "http://me:secret@localhost/",
		"http://localhost:99999/", "/a\r\nHost: x", "/?a b", "http://localhost.example.org/",
	} {
		if got, err := CleanHealthURL(typed); err == nil {
			t.Errorf("%q was taken as %q", typed, got)
		}
	}
}
