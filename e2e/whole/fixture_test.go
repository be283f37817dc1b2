//go:build e2e

package whole

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

var fixture = flag.String("fixture", "", "save the state under this name in agent/testdata, as each release that changes a format has to")

// It fills every store through the commands. agent/fixture_test.go reads the saved copies back.
func TestFillEveryStore(t *testing.T) {
	t.Parallel()
	lan, host, rivalHost := rig.NewLAN(t), rig.NewHost(t), rig.NewHost(t)
	lan.Join(t, host, "192.0.2.1/24")
	lan.Join(t, rivalHost, "192.0.2.2/24")
	rival := rig.StartAgent(t, rivalHost)
	rival.AwaitText(t, "/api/v2/agent", "webdm.local")
	rig.Start(t, host.Command(rig.NATSServer(t), "-a", "127.0.0.1", "-js", "-sd", t.TempDir())).Await(t, "Server is ready")
	d := newDevice(t, host, "WEBDM_MDNS_ENABLED=true", "WEBDM_FLEET_URL=127.0.0.1", "WEBDM_FLEET_GROUP=shops")
	top := t.TempDir()
	d.StateDir = filepath.Join(top, "state")
	d.Run(t, "fleet", "status")
	d.boot()
	d.AwaitText(t, "/api/v2/agent", "webdm-2.local")

	// The discard port, so that an agent which opens the fixture finds no upstream.
	upstream := rig.NewAgent(t, host, "WEBDM_MDNS_ENABLED=false", "WEBDM_LISTEN=127.0.0.1:9")
	rig.Start(t, upstream.Command("serve")).Await(t, "is at")
	upstream.Run(t, "pilet", "publish", savePilet(t, "remote"))

	notes := rig.Snap{Name: "notes", Services: map[string]string{"main": `echo "from $SNAP_VERSION" >>$SNAP_DATA/note; cat $SNAP_DATA/note; exec sleep 3600`}}
	first := notes.Pack(t)
	notes.Version = "2.0"
	script := d.Command()
	script.Args = append(script.Args[:len(script.Args)-1], "sh", "-exc", `
		echo 'right password' | webdm account add ada --scope pin,data:shop --password-stdin
		webdm install --unsigned "$1"; until webdm logs notes | grep -q from; do sleep 0.1; done
		webdm install --unsigned "$2"; webdm rollback notes; webdm hold notes; webdm ui notes 8123
		webdm fleet push "$3"; echo '{group: shops, snaps: {hello: {version: "1.0"}}}' | webdm fleet apply - --wait
		webdm pilet publish "$4"; webdm pilet config local '{"colour": "red"}'; webdm pilet pin local 1.0.0
		webdm feed set lobby --upstream http://127.0.0.1:9/api/v1/pilet; webdm feed sync lobby
		webdm pin quota 5MB --account ada; webdm pin add "$5" --name site --domain site.example --account ada --wait
		echo soup | webdm content put - menus/lunch.txt
		echo '_:a <urn:name> "Jane" .' | webdm content put --assertion - menus/cook
		webdm data tenant add shop; webdm data tenant open shop
		echo '{"name": "film", "title": "Winter", "localisedTitle": {"de": "Kalt"}, "type": "movie", "duration": 90}' | webdm data put contents --owner shop
		echo '{"name": "poster", "contentRef": "shop:film"}' | webdm data put assets --owner shop`,
		"sh", first, notes.Pack(t), rig.Snap{Name: "hello"}.Pack(t), savePilet(t, "local"), d.share([]byte("pinned")))
	script.Env = append(script.Env, "PATH="+rig.Path("bin")+":"+os.Getenv("PATH"))
	rig.Output(t, script)
	d.Stop()
	rival.Stop()
	rig.Must(t, os.WriteFile(filepath.Join(top, "token"), []byte(d.Token), 0o600))
	if *fixture != "" {
		rig.Output(t, exec.Command("tar", "-C", top, "--owner=0", "--group=0", "-czf", rig.Path("agent", "testdata", *fixture+".tar.gz"), "token", "state"))
	}

	// The name is the one store that cannot be read back without multicast.
	saved, _ := filepath.Glob(rig.Path("agent", "testdata", "state-*.tar.gz"))
	for _, archive := range saved {
		top := t.TempDir()
		rig.Output(t, exec.Command("tar", "-C", top, "-xzf", archive))
		old := rig.NewAgent(t, host)
		old.StateDir = filepath.Join(top, "state")
		running := rig.Start(t, old.Command("serve"))
		if name := running.Await(t, `http://(\S+\.local)`)[1]; !strings.HasPrefix(name, "webdm-2.") {
			t.Errorf("%s starts as %s", archive, name)
		}
		running.Stop()
	}
}

func savePilet(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name+".tgz")
	rig.Must(t, os.WriteFile(path, pilet(name, []byte("asset of "+name)).Bytes(), 0o644))
	return path
}
