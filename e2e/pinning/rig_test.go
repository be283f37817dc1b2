//go:build e2e

// Package pinning tests the agent against the real dat 13, dat 14 and pinning clients.
package pinning

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// The folders of the two releases under node_modules.
const dat13, dat14 = "dat", "dat14"

const (
	patience = 2 * time.Minute
	sitesURL = "http://127.0.0.1:4201"
)

// newHosts returns machines on one LAN, at 192.0.2.1 and upwards.
func newHosts(t testing.TB, count int) (hosts []*rig.Host) {
	rig.NPM(t, rig.Path("e2e", "pinning"))
	lan := rig.NewLAN(t)
	for i := range count {
		hosts = append(hosts, rig.NewHost(t))
		lan.Join(t, hosts[i], fmt.Sprintf("192.0.2.%d/24", i+1))
	}
	return hosts
}

// files maps paths with no leading slash to contents.
type files map[string][]byte

func noise(seed byte, size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(content)
	return content
}

// writeTo puts each file in place whole, since a watching dat imports whatever it sees.
func (f files) writeTo(t testing.TB, dir string) {
	staged := filepath.Join(t.TempDir(), "staged")
	for name, content := range f {
		rig.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		rig.Must(t, os.WriteFile(staged, content, 0o644))
		rig.Must(t, os.Rename(staged, filepath.Join(dir, name)))
	}
}

func (f files) size() (bytes int64) {
	for _, content := range f {
		bytes += int64(len(content))
	}
	return bytes
}

// areIn checks that dir holds these files and no others. dat creates no empty ones.
func (f files) areIn(dir string) error {
	found := files{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(name, ".dat/") {
			found[name], err = os.ReadFile(filepath.Join(dir, name))
		}
		return err
	})
	wanted := maps.Clone(f)
	for _, each := range []files{wanted, found} {
		maps.DeleteFunc(each, func(_ string, content []byte) bool { return len(content) == 0 })
	}
	if err == nil && !maps.EqualFunc(found, wanted, bytes.Equal) {
		return fmt.Errorf("the clone differs, and holds %q", slices.Sorted(maps.Keys(found)))
	}
	return err
}

// areServed checks the site of the pin with that name.
func (f files) areServed(host *rig.Host, name string) error {
	for path, content := range f {
		status, body, err := get(host, sitesURL+"/"+name+"/"+path, "")
		if err != nil || status != http.StatusOK || body != string(content) {
			return errors.Join(fmt.Errorf("the site's %s is %d, with %d bytes", path, status, len(body)), err)
		}
	}
	return nil
}

func get(host *rig.Host, url, hostHeader string) (int, string, error) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return 0, "", err
	}
	request.Host = hostHeader
	response, err := host.HTTP().Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, string(body), err
}

func datCommand(t testing.TB, host *rig.Host, release string, args ...string) *exec.Cmd {
	cmd := host.Command("node", append([]string{rig.Path("e2e", "pinning", "node_modules", release, "bin", "cli.js")}, args...)...)
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir(), "NO_UPDATE_NOTIFIER=1")
	return cmd
}

// author is a running "dat share".
type author struct {
	*rig.Process
	dir, key string
}

func share(t testing.TB, host *rig.Host, release string, content files) author {
	a := author{dir: t.TempDir()}
	content.writeTo(t, a.dir)
	a.Process = rig.Start(t, datCommand(t, host, release, "share", a.dir))
	rig.Eventually(t, patience, func() error {
		key, err := os.ReadFile(filepath.Join(a.dir, ".dat", "metadata.key"))
		if a.key = hex.EncodeToString(key); len(key) != 32 {
			return errors.Join(errors.New("dat has made no key"), err)
		}
		return nil
	})
	return a
}

// expectClone runs a stock "dat clone", which is told nothing but the key.
func expectClone(t testing.TB, host *rig.Host, release, key string, want files) {
	dir := filepath.Join(t.TempDir(), "clone")
	clone := rig.Start(t, datCommand(t, host, release, "clone", "dat://"+key, dir))
	select {
	case <-clone.Exited():
	case <-time.After(patience):
		t.Fatalf("dat clone did not finish: %v", want.areIn(dir))
	}
	rig.Must(t, want.areIn(dir))
}

// awaitPin waits until the first pin of the archive satisfies holds.
func awaitPin(t testing.TB, agent *rig.Agent, key string, holds func(client.Pin) bool) (pin client.Pin) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		var pins []client.Pin
		err := agent.Get("/api/v2/pins", &pins)
		if i := slices.IndexFunc(pins, func(p client.Pin) bool { return p.Key == key }); i >= 0 && holds(pins[i]) {
			pin = pins[i]
			return nil
		}
		return errors.Join(fmt.Errorf("the pins are %+v", pins), err)
	})
	return pin
}

func syncedWith(content files) func(client.Pin) bool {
	return func(p client.Pin) bool {
		return p.State == client.PinSynced && p.Files == len(content) && p.Bytes == content.size()
	}
}

func addAccount(t testing.TB, agent *rig.Agent, name string) {
	agent.Expect(t, http.StatusCreated, http.MethodPost, "/api/v2/auth/accounts", `{"name":"`+name+`","password":"correct horse","scopes":["pin"]}`, nil)
}

// contentFile is a file of the content feed of the agent's only archive.
func contentFile(t testing.TB, agent *rig.Agent, name string) string {
	folders, err := filepath.Glob(filepath.Join(agent.StateDir, "pins", "archives", "*"))
	if err != nil || len(folders) != 1 {
		t.Fatalf("the stored archives are %q (%v), want one", folders, err)
	}
	return filepath.Join(folders[0], "content", name)
}
