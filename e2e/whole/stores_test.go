//go:build e2e

// Package whole tests and measures the agent with every service at once: kills, power cuts, bad disks, wrong clocks and floods.
package whole

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

// item is one thing in a store. Its serial makes each write's content new.
type item struct{ slot, serial int }

func (i item) name() string { return fmt.Sprintf("s%d-%d", i.slot, i.serial) }

func (i item) content(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(i.slot), byte(i.serial), byte(i.serial >> 8), byte(i.serial >> 16)}).Read(content)
	return content
}

// store is one way to write to a service. read fails on an item that is there but not whole.
type store struct {
	name, service  string
	slots          int
	create, remove func(item) error
	read           func(item) (present bool, err error)
}

// device is an agent with something in every store.
type device struct {
	*rig.Agent
	*client.Client
	t      testing.TB
	web    *http.Client
	stores []store
}

func newDevice(t testing.TB, host *rig.Host, env ...string) *device {
	settings := []string{"WEBDM_MDNS_ENABLED=false", "WEBDM_DISK_RESERVE=0", "WEBDM_PACKAGES_SETTLE=0s", "WEBDM_PINS_PEERS=127.0.0.1:3000"}
	return &device{Agent: rig.NewAgent(t, host, append(settings, env...)...), t: t}
}

// boot starts the agent, with new connections to it.
func (d *device) boot() {
	d.t.Helper()
	d.Start(d.t)
	if d.Client != nil {
		d.Close()
	}
	transport := &http.Transport{DialContext: d.Host.Dial, ResponseHeaderTimeout: time.Minute, ExpectContinueTimeout: time.Minute}
	d.Client, d.web = client.New(rig.URL, d.Token, transport), &http.Client{Transport: transport}
}

// stock needs a running agent.
func (d *device) stock() {
	d.stores = []store{d.tokens(), d.catalogue(), d.snaps(), d.upgrades(), d.pilets(), d.pins(), d.archive(), d.files(), d.documents()}
}

func notFound(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusNotFound
}

// serves compares what a URL serves with content.
func (d *device) serves(url string, content []byte) (present bool, err error) {
	response, err := d.web.Get(url)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode == http.StatusNotFound {
		return false, err
	}
	return true, rig.Unless(bytes.Equal(body, content), "%s answers %d with %d other bytes: %.300q", url, response.StatusCode, len(body), body)
}

func (d *device) change(action snapops.Action, name, version string) error {
	id, err := d.Begin(d.t.Context(), snapops.Request{Action: action, Package: name, Version: version, Purge: action == snapops.Remove})
	var job snapops.Job
	for job.Status = snapops.JobRunning; err == nil && job.Status == snapops.JobRunning; time.Sleep(2 * time.Millisecond) {
		job, err = d.Job(d.t.Context(), id)
	}
	if err == nil && job.Status != snapops.JobDone {
		return errors.New(job.Error)
	}
	return err
}

func (d *device) tokens() store {
	return store{
		name: "tokens", service: "auth", slots: 8,
		create: func(i item) error {
			_, err := d.CreateToken(d.t.Context(), client.TokenRequest{Name: i.name(), Scopes: []string{"read"}})
			return err
		},
		remove: func(i item) error { return d.RevokeToken(d.t.Context(), i.name()) },
		read: func(i item) (bool, error) {
			all, err := d.Tokens(d.t.Context())
			return slices.ContainsFunc(all, func(token client.Token) bool { return token.Name == i.name() }), err
		},
	}
}

func (d *device) packed(name, version string) []byte {
	content, err := os.ReadFile(rig.Snap{Name: name, Version: version, Files: map[string]string{"payload": payload(version)}}.Pack(d.t))
	rig.Must(d.t, err)
	return content
}

func payload(version string) string { return string(item{serial: int(version[0])}.content(100_000)) }

func (d *device) upload(file string, content []byte) error {
	_, err := d.AddToCatalog(d.t.Context(), []client.File{{Name: file, Content: bytes.NewReader(content)}}, true)
	return err
}

func (d *device) catalogue() store {
	content := d.packed("offered", "1")
	return store{
		name: "catalogue", service: "packages", slots: 4,
		create: func(i item) error { return d.upload(i.name()+".snap", content) },
		remove: func(i item) error { return d.DeleteFromCatalog(d.t.Context(), i.name()+".snap") },
		read: func(i item) (bool, error) {
			files, err := d.Catalog(d.t.Context())
			if !slices.ContainsFunc(files, func(file snapops.CatalogFile) bool { return file.File == i.name()+".snap" }) {
				return false, err
			}
			stored, err := os.ReadFile(filepath.Join(d.StateDir, "catalog", i.name()+".snap"))
			return true, errors.Join(err, rig.Unless(bytes.Equal(stored, content), "the file has %d other bytes", len(stored)))
		},
	}
}

// version gives that of an installed snap, once the job that a kill interrupted has ended.
func (d *device) version(name string) (string, error) {
	p, err := d.Package(d.t.Context(), name)
	for deadline := time.Now().Add(time.Minute); err == nil && p.Job != "" && time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		p, err = d.Package(d.t.Context(), name)
	}
	if err != nil || p.Status == snapops.StatusUninstalled {
		return "", err
	}
	unpacked, err := os.ReadFile(filepath.Join(d.StateDir, "packages", "builtin", name, "current", "payload"))
	return p.Version, errors.Join(err, rig.Unless(string(unpacked) == payload(p.Version) && p.Job == "", "%s is not whole: %+v", name, p))
}

func (d *device) snaps() store {
	rig.Must(d.t, d.upload("guest.snap", d.packed("guest", "1")))
	return store{
		name: "snaps", service: "packages", slots: 1,
		create: func(item) error { return d.change(snapops.Install, "guest", "1") },
		remove: func(item) error { return d.change(snapops.Remove, "guest", "") },
		read: func(item) (bool, error) {
			version, err := d.version("guest")
			return version != "", err
		},
	}
}

func (d *device) upgrades() store {
	rig.Must(d.t, errors.Join(d.upload("app_1.snap", d.packed("app", "1")), d.upload("app_2.snap", d.packed("app", "2")), d.change(snapops.Install, "app", "1")))
	return store{
		name: "upgrades", service: "packages", slots: 1,
		create: func(item) error { return d.change(snapops.Upgrade, "app", "2") },
		remove: func(item) error { return d.change(snapops.Upgrade, "app", "1") },
		read: func(item) (bool, error) {
			version, err := d.version("app")
			return version == "2", errors.Join(err, rig.Unless(version != "", "the snap is gone"))
		},
	}
}

func pilet(name string, asset []byte) *bytes.Buffer {
	var out bytes.Buffer
	packed, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	archive := tar.NewWriter(packed)
	for path, content := range map[string][]byte{
		"package.json": fmt.Appendf(nil, `{"name": %q, "version": "1.0.0"}`, name), "dist/index.js": []byte("//@pilet v:2(pr_x,{})\n"), "dist/asset.bin": asset,
	} {
		_ = archive.WriteHeader(&tar.Header{Name: "package/" + path, Mode: 0o644, Size: int64(len(content))})
		_, _ = archive.Write(content)
	}
	_ = errors.Join(archive.Close(), packed.Close())
	return &out
}

func (d *device) pilets() store {
	return store{
		name: "pilets", service: "feed", slots: 8,
		create: func(i item) error {
			_, err := d.PublishPilet(d.t.Context(), "default", "", pilet(i.name(), i.content(100_000)))
			return err
		},
		remove: func(i item) error { return d.RemovePilet(d.t.Context(), "default", i.name()) },
		read: func(i item) (bool, error) {
			_, unlisted := d.Pilet(d.t.Context(), "default", i.name())
			present, err := d.serves(rig.URL+"/files/"+i.name()+"/1.0.0/asset.bin", i.content(100_000))
			return present, errors.Join(err, rig.Unless(present == (unlisted == nil), "its file is there: %t, and its record: %v", present, unlisted))
		},
	}
}

func (d *device) pins() store {
	key := func(i item) string { return fmt.Sprintf("%x", i.content(32)) }
	return store{
		name: "pins", service: "pins", slots: 4,
		create: func(i item) error {
			_, err := d.AddPin(d.t.Context(), "", client.PinRequest{URL: key(i), Name: i.name()})
			return err
		},
		remove: func(i item) error { return d.RemovePin(d.t.Context(), "", key(i)) },
		read: func(i item) (bool, error) {
			pin, err := d.Pin(d.t.Context(), "", key(i))
			if notFound(err) {
				return false, nil
			}
			return true, errors.Join(err, rig.Unless(pin.Name == i.name(), "the pin is %+v", pin))
		},
	}
}

// share has dat's own hyperdrive serve one file on the port that the agent dials.
func (d *device) share(content []byte) (key string) {
	dir := d.t.TempDir()
	rig.Must(d.t, os.WriteFile(filepath.Join(dir, "file.bin"), content, 0o644))
	rig.NPM(d.t, rig.Path("e2e", "pinning"))
	return rig.Start(d.t, d.Host.Command("node", rig.Path("e2e", "pinning", "author.mjs"), dir)).Await(d.t, `dat://(\w{64})`)[1]
}

func (d *device) awaitSynced(key string) error {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		pin, err := d.Pin(d.t.Context(), "", key)
		if err != nil || pin.State == client.PinSynced {
			return err
		}
		if pin.State == client.PinPaused || time.Now().After(deadline) {
			return fmt.Errorf("the pin is %s: %s", pin.State, pin.Reason)
		}
	}
}

func (d *device) archive() store {
	content := item{}.content(500_000)
	key := d.share(content)
	return store{
		name: "a replicated archive", service: "pins", slots: 1,
		create: func(item) error {
			if _, err := d.AddPin(d.t.Context(), "", client.PinRequest{URL: key, Name: "site"}); err != nil {
				return err
			}
			return d.awaitSynced(key)
		},
		remove: func(item) error { return d.RemovePin(d.t.Context(), "", key) },
		read: func(item) (bool, error) {
			if err := d.awaitSynced(key); notFound(err) {
				return false, nil
			} else if err != nil {
				return false, err
			}
			present, err := d.serves("http://127.0.0.1:4201/site/file.bin", content)
			return true, errors.Join(err, rig.Unless(present, "the site lacks its file"))
		},
	}
}

func (d *device) putFile(path string, content []byte) error {
	_, err := d.PutResource(d.t.Context(), path, client.ResourceBody{Kind: client.ResourceFile, ContentType: "application/octet-stream", Content: bytes.NewReader(content)})
	return err
}

func (d *device) files() store {
	rig.Must(d.t, d.CreateResourcePackage(d.t.Context(), "deep"))
	return store{
		name: "files", service: "underlay", slots: 8,
		create: func(i item) error { return d.putFile("deep/"+i.name(), i.content(300_000)) },
		remove: func(i item) error { return d.DeleteResource(d.t.Context(), "deep/"+i.name(), "") },
		read:   func(i item) (bool, error) { return d.serves(rig.URL+"/underlay/deep/"+i.name(), i.content(300_000)) },
	}
}

// documents are written in batches, and read through an index.
func (d *device) documents() store {
	const batch = 5
	return store{
		name: "documents", service: "data", slots: 8,
		create: func(i item) error {
			var documents []json.RawMessage
			for n := range batch {
				documents = append(documents, fmt.Appendf(nil, `{"name": "%s-%d", "owner": "local", "tags": ["%[1]s"], "custom": {"pad": "%[3]x"}}`, i.name(), n, i.content(2000)))
			}
			_, err := d.StoreData(d.t.Context(), "contents", "owner=local", documents, "")
			return err
		},
		remove: func(i item) error {
			var refs []string
			for n := range batch {
				refs = append(refs, fmt.Sprintf("local:%s-%d", i.name(), n))
			}
			return d.DeleteData(d.t.Context(), "contents", refs, "owner=local")
		},
		read: func(i item) (bool, error) {
			page, err := d.Data(d.t.Context(), "contents", nil, "owner=local&withTags="+i.name())
			whole := strings.Count(string(page.Body), fmt.Sprintf("%x", i.content(2000)))
			return whole > 0, errors.Join(err, rig.Unless(whole == len(page.Documents) && whole%batch == 0, "%d of a batch of %d are there", whole, batch))
		},
	}
}
