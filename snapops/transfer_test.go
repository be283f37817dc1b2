package snapops

import (
	"archive/tar"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/snapfile/snaptest"
	"webdm/snapops/internal/tartree"
)

var inContainer = flag.Bool("in-container", false, "the machine is a throw-away container, whose snapd the tests may use")

type device struct {
	*testing.T
	*Manager
	config Config
}

func newDevice(t *testing.T) *device {
	d := &device{T: t, config: testConfig(t)}
	if d.config.Settle = 500 * time.Millisecond; *inContainer {
		d.config.Engine, d.config.Settle = "snapd", 3*time.Second
	}
	d.Manager = must(Open(d.config))
	t.Cleanup(func() { _ = d.Close() })
	return d
}

// blank gives a device that has none of the snaps. There is only one snapd, so that is wiped.
func (d *device) blank(names ...string) *device {
	for _, name := range names {
		d.do(Request{Action: Remove, Package: name, Purge: true, Force: true})
	}
	_ = d.Close()
	return newDevice(d.T)
}

func (d *device) do(request Request) {
	d.Helper()
	if job := d.await(must(d.Do(d.Context(), request))); job.Status != JobDone {
		d.Fatalf("%+v ended as %+v", request, job)
	}
}

func (d *device) await(job Job) Job { return must(d.Wait(d.Context(), job.ID)) }

func image(t *testing.T, name, yaml string, files snaptest.Files) []byte {
	all := snaptest.Files{"meta/snap.yaml": "name: " + name + "\nversion: '1'\nbase: test-base\n" + yaml}
	maps.Copy(all, files)
	return snaptest.Bytes(t, all)
}

func (d *device) install(name, yaml string, files snaptest.Files) {
	upload := d.BeginUpload()
	defer upload.Discard()
	if err := upload.Add(name+".snap", bytes.NewReader(image(d.T, name, yaml, files))); err != nil {
		d.Fatal(err)
	}
	must(upload.Commit(true))
	d.do(Request{Action: Install, Package: name})
}

func (d *device) export(skip ...string) []byte {
	d.Helper()
	var stream bytes.Buffer
	out := tar.NewWriter(&stream)
	if err := errors.Join(d.Export(d.Context(), skip, tartree.To(out)), out.Close()); err != nil {
		d.Fatal(err)
	}
	return stream.Bytes()
}

func importOf(stream []byte, id string) Import {
	return Import{ID: id, Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(stream)), nil }}
}

func (d *device) path(name, which string) string {
	snap := d.view.Installed()[name]
	return map[string]string{"data": snap.DataDirs[0], "common": snap.CommonDirs[0], "user": snap.CommonDirs[len(snap.CommonDirs)-1]}[which]
}

// holdings lists a snap's data with modes, owners and link targets.
func (d *device) holdings(name string) (list []string) {
	for _, which := range []string{"data", "common", "user"} {
		err := tartree.Walk(d.path(name, which), which, func(header *tar.Header, content io.Reader) error {
			list = append(list, strings.Join([]string{header.Name, header.FileInfo().Mode().String(), header.Uname, header.Linkname, string(must(io.ReadAll(content)))}, " "))
			return nil
		})
		if err != nil {
			d.Fatal(err)
		}
	}
	return list
}

const (
	shop = `apps:
  till: {command: till, daemon: simple}
  extra: {command: extra, daemon: simple}
plugs:
  network:
  system-observe:
  fonts: {interface: content, target: $SNAP/lent, default-provider: fonts}
`
	fonts = "slots:\n  fonts: {interface: content, read: [$SNAP]}\n"
	idle  = "#!/bin/sh\nexec sleep 600\n"
)

func TestAnExportBringsBackTheSameDevice(t *testing.T) {
	d := newDevice(t)
	d.install("fonts", fonts, nil)
	d.install("shop", shop, snaptest.Files{"till": idle, "extra": idle, "lent/.keep": "", "meta/hooks/configure": "#!/bin/sh\n"})
	d.install("asleep", "", nil)
	d.install("secret", "", nil)
	data, until := d.path("shop", "data"), time.Now().Add(48*time.Hour).Truncate(time.Second)
	write := func(path, text string) error {
		return cmp.Or(os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, []byte(text), 0o640))
	}
	if err := errors.Join(write(data+"/orders/"+strings.Repeat("é", 100), "two teas"), write(d.path("shop", "common")+"/empty", ""),
		write(d.path("shop", "user")+"/mine", "mine"), os.Symlink("/nowhere", data+"/link"), os.Link(d.path("shop", "common")+"/empty", data+"/twin"),
		write(d.path("asleep", "common")+"/note", "zzz")); err != nil {
		t.Fatal(err)
	}
	d.do(Request{Action: Stop, Package: "shop", Service: "extra"})
	d.do(Request{Action: Hold, Package: "shop", Until: until})
	d.do(Request{Action: Disable, Package: "asleep"})
	if *inContainer {
		d.do(Request{Action: Configure, Package: "shop", Settings: map[string]json.RawMessage{"vat": []byte(`{"rate":12345678901234567}`)}})
		d.do(Request{Action: Connect, Package: "shop", Plug: "system-observe"})
		d.do(Request{Action: Disconnect, Package: "shop", Plug: "network"})
	}
	// The engine has to give a file back that the catalogue no longer has.
	if err := d.DeleteFile("shop.snap"); err != nil {
		t.Fatal(err)
	}
	describe := func(d *device) string {
		p, asleep := must(d.Get(t.Context(), "shop", Filter{})), must(d.Get(t.Context(), "asleep", Filter{}))
		settings, _ := d.Settings(t.Context(), "shop")
		plugs, _ := d.Plugs(t.Context(), "shop")
		return string(must(json.Marshal([]any{p.Version, p.HeldUntil.Unix(), p.Services[0].State, p.Services[1].State, p.Health.State, asleep.Disabled, settings, plugs, d.holdings("shop"), d.holdings("asleep")})))
	}
	before, stream := describe(d), d.export(" Secret")
	for len(must(d.Snapshots(t.Context(), "shop"))) > 0 {
		time.Sleep(50 * time.Millisecond) // The test's time limit is this loop's.
	}

	d = d.blank("shop", "fonts", "asleep", "secret")
	if err := d.CheckImport(t.Context(), importOf(stream, "a")); err != nil {
		t.Fatal(err)
	}
	job := must(d.BeginImport(t.Context(), importOf(stream, "a")))
	// It goes on after a restart at any point.
	for delay := time.Millisecond; must(d.Job(job.ID)).Status == JobRunning && delay < 3*time.Second; delay += delay / 2 {
		time.Sleep(delay)
		_ = d.Close()
		d.Manager = must(Open(d.config))
	}
	if job = d.await(job); job.Status != JobDone || strings.Contains(job.Message, "cannot") || must(d.BeginImport(t.Context(), importOf(stream, "a"))).ID != job.ID {
		t.Fatalf("the restore ended as %+v", job)
	}
	if _, has := d.Local("secret"); describe(d) != before || has {
		t.Errorf("the device was %s\nand now is     %s", before, describe(d))
	}

	// One snap's data alone, over what it has written since.
	if err := os.WriteFile(d.path("shop", "data")+"/later", nil, 0o644); err != nil {
		t.Fatal(err)
	}
	alone := importOf(stream, "b")
	alone.DataOf = "Shop"
	job = d.await(must(d.BeginImport(t.Context(), alone)))
	if job.Status != JobDone || len(job.Results) != 1 || describe(d) != before {
		t.Fatalf("restoring one snap's data ended as %+v, with %s", job, describe(d))
	}
	d.do(Request{Action: Restore, Package: "shop", Snapshot: must(d.Snapshots(t.Context(), "shop"))[0].ID})
	must(os.Stat(d.path("shop", "data") + "/later"))
}

type file struct {
	tar.Header
	content string
}

func streamOf(files ...file) []byte {
	var stream bytes.Buffer
	out := tar.NewWriter(&stream)
	for _, f := range files {
		f.Size, f.Mode = int64(len(f.content)), 0o644
		must(0, tartree.To(out)(&f.Header, strings.NewReader(f.content)))
	}
	must(0, out.Close())
	return stream.Bytes()
}

func named(name, content string) file { return file{tar.Header{Name: name}, content} }

func manifestOf(name string) file {
	return named("snaps/"+name+"/snap.json", `{"format":1,"name":"`+name+`","version":"1","type":"app","has_data":true}`)
}

func TestTheDataOfASnapForAnotherProcessorIsKept(t *testing.T) {
	d := newDevice(t)
	stream := streamOf(manifestOf("foreign"), named("snaps/foreign/foreign_7.snap", string(image(t, "foreign", "architectures: [s390x]\n", nil))),
		named("snaps/foreign/data/common/note", "kept"))
	job := d.await(must(d.BeginImport(t.Context(), importOf(stream, ""))))
	if job.Status != JobDone || !strings.Contains(job.Message, "foreign skipped") || !strings.Contains(job.Results[0].Message, "s390x") {
		t.Fatalf("the restore ended as %+v", job)
	}
	d.install("foreign", "", nil)
	d.do(Request{Action: Restore, Package: "foreign", Snapshot: must(d.Snapshots(t.Context(), "foreign"))[0].ID})
	if got := must(os.ReadFile(d.path("foreign", "common") + "/note")); string(got) != "kept" {
		t.Errorf("the data is %q", got)
	}
}

func TestABadExportIsRefusedAndWritesNothingElsewhere(t *testing.T) {
	d, good := newDevice(t), manifestOf("shop")
	missing := importOf(streamOf(good), "")
	missing.DataOf = "other"
	for want, request := range map[string]Import{
		`no snap "other": it has shop`: missing,
		"is not a snap's":              importOf(streamOf(good, named("snaps/shop/../../x", "")), ""),
		"not within a snap's data":     importOf(streamOf(good, file{Header: tar.Header{Name: "snaps/shop/data/common/x", Typeflag: tar.TypeLink, Linkname: "/etc/passwd"}}), ""),
		"out of order":                 importOf(streamOf(named("snaps/shop/a.snap", ""), good), ""),
		"a newer webdm":                importOf(streamOf(named("snaps/shop/snap.json", `{"format":2}`)), ""),
		"unexpected EOF":               importOf(streamOf(good, named("snaps/shop/a.snap", strings.Repeat("x", 5000)))[:3000], ""),
	} {
		_, begun := d.BeginImport(t.Context(), request)
		for _, err := range []error{d.CheckImport(t.Context(), request), begun} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
	if left, _ := os.ReadDir(filepath.Join(d.config.Dir, "transfer")); len(left)+len(d.Jobs()) > 0 {
		t.Errorf("the refusals left %v and %v", left, d.Jobs())
	}

	outside := t.TempDir()
	escape := streamOf(good, named("snaps/shop/a.snap", string(image(t, "shop", "", nil))),
		file{Header: tar.Header{Name: "snaps/shop/data/common/out", Typeflag: tar.TypeSymlink, Linkname: outside}}, named("snaps/shop/data/common/out/x", "x"))
	job := d.await(must(d.BeginImport(t.Context(), importOf(escape, ""))))
	if job.Status != JobFailed || !slices.Equal(must(filepath.Glob(outside+"/*")), nil) {
		t.Errorf("data that leads elsewhere gave %+v", job)
	}
}
