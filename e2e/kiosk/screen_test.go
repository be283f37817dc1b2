//go:build e2e && slow

// Package kiosk tests whole kiosks: a shell, its pilets and the screen that shows them.
package kiosk

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// The stand-ins have the real snaps' names, slots, plugs and options. The browser saves the page that it is given.
var (
	frame = rig.Snap{
		Name: "ubuntu-frame", Services: map[string]string{"daemon": "exec sleep 600"},
		ServiceYAML: map[string]string{"daemon": "slots: [wayland]\nplugs: [opengl]"}, Hooks: map[string]string{"configure": "true"},
	}
	browser = rig.Snap{
		Name:        "wpe-webkit-mir-kiosk",
		Services:    map[string]string{"daemon": `wget -q -O $SNAP_COMMON/shown "$(cat $SNAP_COMMON/url)"; exec sleep 600`},
		ServiceYAML: map[string]string{"daemon": "plugs: [wayland, opengl, network, network-bind]\ninstall-mode: disable"},
		Hooks: map[string]string{
			"install":   "snapctl set url=https://wpewebkit.org daemon=false",
			"configure": `snapctl get url >$SNAP_COMMON/url; [ "$(snapctl get daemon)" != true ] || snapctl restart $SNAP_NAME.daemon`,
		},
	}
)

func TestOneTapPointsTheScreenAtAShell(t *testing.T) {
	t.Parallel()
	d := rig.NewDevice(t, rig.ContainerOptions{})
	for _, feed := range []string{"default", "lobby"} {
		d.WriteFile(t, "/root/"+feed+"/index.html", "<p>The shell of "+feed)
		d.Shell(t, "webdm feed set "+feed+" && webdm shell publish /root/"+feed+" --feed "+feed)
	}
	if refusal := d.Expect(t, http.StatusConflict, http.MethodPut, "/api/v2/screen", "{}", nil); !strings.Contains(refusal, "install ubuntu-frame and wpe-webkit-mir-kiosk") {
		t.Errorf("with no browser the answer is %s", refusal)
	}
	d.Offer(t, frame.Pack(t), browser.Pack(t))
	d.Browse(t, "screen.ts")

	shows := func(snap, text string) {
		t.Helper()
		rig.Eventually(t, time.Minute, func() error {
			shown := d.Shell(t, "cat /var/snap/"+snap+"/common/shown || true")
			return rig.Unless(shown == text, "%s shows %q, want %q", snap, shown, text)
		})
	}
	shows(browser.Name, "<p>The shell of lobby")
	if got := d.Run(t, "snap", "get", browser.Name, "url"); got != "http://localhost:4203/?screen=local\n" {
		t.Errorf("the browser's url is %q", got)
	}

	other := browser
	other.Name = "other-browser"
	d.Install(t, other.Pack(t))
	d.AwaitText(t, "/api/v2/screen", `"snap":"other-browser"`)
	d.Run(t, "snap", "disconnect", other.Name+":wayland")
	// It is refused for as long as the agent has yet to hear that the snap command's change has ended.
	rig.Eventually(t, time.Minute, func() error { return d.Command("webdm", "screen", "show", "--snap", other.Name).Run() })
	shows(other.Name, "<p>The shell of default")
	if got := d.Run(t, "snap", "connections", other.Name); !strings.Contains(got, "ubuntu-frame:wayland") {
		t.Errorf("the browser's connections are:\n%s", got)
	}
}
