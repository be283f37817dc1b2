package agent_test

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

func fullBackup(t *testing.T, a *agenttest.Agent, options client.BackupOptions) string {
	t.Helper()
	var archive strings.Builder
	must(t, a.FullBackup(t.Context(), &archive, options))
	return archive.String()
}

func restoreWith(t *testing.T, a *agenttest.Agent, query, archive string) client.Restore {
	t.Helper()
	return finishRestore(t, a, a.Call(a.Admin, "POST", "/api/v2/restore?"+query, archive))
}

func inState(a *agenttest.Agent, name string) string { return filepath.Join(a.Config.StateDir, name) }

func contentOf(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

// parcels is a service that exports files from memory, and can be made to fail at each step.
type parcels struct {
	mu                  sync.Mutex
	files               [][2]string
	reads               int
	cut, refusal, fault error
	// block holds an import until the agent stops, and imports lists the ID and the content of each.
	block   bool
	imports []string
}

func (*parcels) Routes() route.Service { return route.Service{Name: "parcels"} }
func (*parcels) Open() error           { return nil }
func (*parcels) Close() error          { return nil }

func (p *parcels) with(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *parcels) add(config *agent.Config) {
	config.AddService(service.Spec[service.NoSettings, *parcels]{
		New:         func(service.Env, service.NoSettings) *parcels { return p },
		Export:      (*parcels).export,
		CheckImport: func(*parcels, context.Context, service.ImportRequest) error { return p.refusal },
		Import:      (*parcels).take,
	})
}

// export gives a digest to the names that end in .snap.
func (p *parcels) export(_ context.Context, _ service.ExportOptions, emit service.Emit) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, file := range p.files {
		header, content := &tar.Header{Name: file[0], Typeflag: tar.TypeReg, Size: int64(len(file[1]))}, strings.NewReader(file[1])
		if strings.HasSuffix(file[0], ".snap") {
			header.PAXRecords = map[string]string{service.DigestRecord: file[0]}
		}
		if err := emit(header, content); err != nil {
			return err
		}
		if content.Len() == 0 {
			p.reads++
		}
	}
	return p.cut
}

func (p *parcels) take(ctx context.Context, request service.ImportRequest) (string, error) {
	stream, err := request.Open()
	if err != nil {
		return "", err
	}
	defer stream.Close()
	got, entries := request.ID, tar.NewReader(stream)
	for header, err := entries.Next(); err == nil; header, err = entries.Next() {
		content, _ := io.ReadAll(entries)
		got += " " + header.Name + "=" + string(content)
	}
	var block bool
	p.with(func() { p.imports, block, err = append(p.imports, got), p.block, p.fault })
	if block {
		<-ctx.Done()
		return "", ctx.Err()
	}
	return "", err
}

func TestALinkedFolderIsBackedUpAndRestoredWhereItLeads(t *testing.T) {
	t.Parallel()
	linked := func(names ...string) (*agenttest.Agent, string) {
		elsewhere := t.TempDir()
		return agenttest.Start(t, func(config *agent.Config) {
			for _, name := range names {
				must(t, os.MkdirAll(filepath.Join(elsewhere, name), 0o700))
				must(t, os.MkdirAll(filepath.Dir(filepath.Join(config.StateDir, name)), 0o700))
				must(t, os.Symlink(filepath.Join(elsewhere, name), filepath.Join(config.StateDir, name)))
			}
		}), elsewhere
	}
	from, _ := linked("catalog", "auth", "underlay/blobs", "notes")
	to, elsewhere := linked("catalog", "auth", "packages")
	from.Offer(snap{Name: "theirs", Version: "1"})
	to.Offer(snap{Name: "ours", Version: "1"})
	from.Call(from.Admin, "PUT", "/underlay/menu", "soup", "Content-Type", "text/plain", "Link", `<http://underlay.org/ns#File>; rel="type"`)
	writeFile(t, inState(from, "notes/real"), "text")
	must(t, errors.Join(os.Symlink("real", inState(from, "notes/alias")), os.Symlink(from.Config.StateDir, inState(from, "notes/loop"))))

	restoreWith(t, to, "", backUp(t, from))
	to.Call(from.Admin, "GET", "/underlay/menu", "").Expect(200, "soup")
	kept, _ := filepath.Glob(filepath.Join(elsewhere, "catalog", "*.snap"))
	if len(kept) != 1 || filepath.Base(kept[0]) != "theirs_1.snap" || contentOf(inState(to, "notes/alias")) != "text" {
		t.Errorf("the folder behind the link holds %v", kept)
	}
}

func TestALinkToAMissingDiskStopsABackupAndARestoreByName(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	archive := backUp(t, a)
	must(t, os.Symlink(filepath.Join(t.TempDir(), "unmounted"), inState(a, "photos")))
	a.Call(a.Admin, "POST", "/api/v2/backup", "").Expect(409, "photos", "mount its disk")
	a.Call(a.Admin, "POST", "/api/v2/restore", archive).Expect(409, "photos")
	a.Call(a.Admin, "POST", "/api/v2/backup?full=true&skip_folder=photos", "").Expect(200)
}

func TestAFullBackupBringsASnapBackAndItsDataAlone(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t), agenttest.Start(t)
	from.Install(snap{Name: "notes", Version: "1"}, snap{Name: "big", Version: "1"})
	const common = "packages/builtin/notes/data/common/"
	writeFile(t, inState(from, common+"note"), "milk")
	writeFile(t, inState(from, common+"cache/page"), "stale")
	writeFile(t, inState(from, "videos/theirs"), "a")
	writeFile(t, inState(to, "videos/ours"), "b")
	archive := fullBackup(t, from, client.BackupOptions{SkipSnaps: []string{"big"}, SkipFolders: []string{"videos", "snaps/*/data/common/cache"}})

	restoreWith(t, to, "", archive)
	to.Call(from.Admin, "GET", packagesPath+"notes", "").Expect(200, `"status":"installed"`)
	for name, want := range map[string]string{common + "note": "milk", common + "cache/page": "", "videos/ours": "b", "videos/theirs": ""} {
		if got := contentOf(inState(to, name)); got != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	if _, err := os.Stat(inState(to, "packages/builtin/big")); err == nil {
		t.Error("the snap that was left out came back")
	}

	writeFile(t, inState(from, common+"note"), "spoilt")
	later := from.Token("read")
	restoreWith(t, from, "data_of=Notes", archive)
	if from.Call(later, "GET", packagesPath+"big", "").Expect(200, `"status":"installed"`); contentOf(inState(from, common+"note")) != "milk" {
		t.Error("the data did not come back")
	}
	from.Call(from.Admin, "POST", "/api/v2/restore?data_of=notes", backUp(t, from)).Expect(400, "--full")
}

func TestTheIdentityComesBackOrStaysAsAWhole(t *testing.T) {
	t.Parallel()
	for _, keep := range []bool{true, false} {
		from, to := agenttest.Start(t), agenttest.Start(t)
		names := []string{"device-id", "tls/self-signed.pem", "mdns/note", "fleet/note", "backups/note"}
		for _, a := range []*agenttest.Agent{from, to} {
			for _, name := range append(names[2:], "notes/own", "hardware.json") {
				if contentOf(inState(a, name)) == "" {
					writeFile(t, inState(a, name), `{"of":"`+a.Config.StateDir+`"}`)
				}
			}
		}
		owner, other := map[bool]*agenttest.Agent{true: to, false: from}[keep], map[bool]*agenttest.Agent{true: from, false: to}[keep]
		want := map[string]string{"notes/own": contentOf(inState(from, "notes/own"))}
		for _, name := range names {
			want[name] = contentOf(inState(owner, name))
		}
		archive := fullBackup(t, from, client.BackupOptions{})
		if _, held := filesOf(t, archive)["state/hardware.json"]; held {
			t.Error("the backup holds the binding to the hardware")
		}
		binding := contentOf(inState(to, "hardware.json"))
		restoreWith(t, to, fmt.Sprint("keep_identity=", keep), archive)
		for name, content := range want {
			if got := contentOf(inState(to, name)); got != content {
				t.Errorf("with keep_identity=%t, %s holds %q, want %q", keep, name, got, content)
			}
		}
		if strings.Contains(binding, "of\":") && (contentOf(inState(to, "hardware.json")) == binding) != keep {
			t.Errorf("with keep_identity=%t, the binding to the hardware is %q", keep, contentOf(inState(to, "hardware.json")))
		}
		to.Call(owner.Admin, "GET", packagesPath, "").Expect(200)
		to.Call(other.Admin, "GET", packagesPath, "").Expect(401)
	}
}

func TestARestoreIsInTheAuditTrailBeforeAndAfterTheSwap(t *testing.T) {
	t.Parallel()
	elsewhere := t.TempDir()
	a := agenttest.Start(t)
	archive := backUp(t, a)
	// A second name for the old trail outlasts the swap.
	must(t, errors.Join(os.Mkdir(filepath.Join(elsewhere, "audit"), 0o700), os.Link(inState(a, "audit/audit.db"), filepath.Join(elsewhere, "audit/audit.db"))))
	restoreWith(t, a, "", archive)
	a.Restart()
	if trail := a.Call(a.Admin, "GET", "/api/v2/audit", "").Body; strings.Count(trail, `"who":"admin","what":"started from a restored backup`) != 1 {
		t.Errorf("the new trail is %s", trail)
	}
	old := agenttest.Start(t, func(config *agent.Config) { config.StateDir = elsewhere })
	old.Call(old.Admin, "GET", "/api/v2/audit", "").Expect(200, "began to restore a backup file")
}

func TestWhoeverBeganARestoreGetsBackInOnce(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t), agenttest.Start(t)
	const rejoin = "/api/v2/restore/rejoin"
	to.Call("", "POST", rejoin, `{"ticket":""}`).Expect(403)
	begun := to.Call(to.Admin, "POST", "/api/v2/restore?rejoin=true", backUp(t, from))
	if finishRestore(t, to, begun).Ticket != "" {
		t.Error("the ticket is shown again")
	}
	ticket := `{"ticket":"` + field(begun, "ticket") + `"}`
	to.Call("", "POST", rejoin, `{"ticket":"guess"}`).Expect(403)
	to.Call(field(to.Call(to.Admin, "POST", rejoin, ticket).Expect(201), "token"), "GET", "/api/v2/audit", "").Expect(200, "got a new token")
	to.Restart()
	to.Call("", "POST", rejoin, ticket).Expect(403)
}

func TestARestoreThatCannotFinishChangesNothing(t *testing.T) {
	t.Parallel()
	theirs, ours := &parcels{files: [][2]string{{"a", "1"}}}, &parcels{refusal: route.Conflict("there is no room")}
	from, to, lacking := agenttest.Start(t, theirs.add), agenttest.Start(t, ours.add), agenttest.Start(t)
	archive := fullBackup(t, from, client.BackupOptions{})
	to.Call(to.Admin, "POST", "/api/v2/restore", archive).Expect(409, "there is no room")
	lacking.Call(lacking.Admin, "POST", "/api/v2/restore", archive).Expect(409, "parcels")

	from.Stop()
	writeFile(t, inState(from, "auth/auth.db"), strings.Repeat("rot", 9000))
	from.Restart()
	to.Call(to.Admin, "POST", "/api/v2/restore", backUp(t, from)).Expect(400, "nobody could get in")
	for _, a := range []*agenttest.Agent{to, lacking} {
		if left, _ := filepath.Glob(inState(a, ".restore*")); len(left) > 0 {
			t.Errorf("%v is left", left)
		}
		a.Restart()
		a.Call(a.Admin, "GET", "/api/v2/restore", "").Expect(404)
	}
}

func TestAnImportOutlastsAStopAndItsFailureIsTold(t *testing.T) {
	t.Parallel()
	p := &parcels{files: [][2]string{{"a", "1"}, {"b/c", "2"}}, block: true, fault: errors.New("the disk broke")}
	a := agenttest.Start(t, p.add)
	begun, err := a.BeginRestore(t.Context(), strings.NewReader(fullBackup(t, a, client.BackupOptions{})), client.RestoreOptions{})
	must(t, err)
	agenttest.Eventually(t, "the import begins", func() (begun bool) {
		p.with(func() { begun, p.block = len(p.imports) > 0, len(p.imports) == 0 })
		return begun
	})
	a.Restart()
	ended, err := a.WaitRestore(t.Context(), begun)
	if want := begun.ID + " a=1 b/c=2"; err != nil || !strings.Contains(ended.Error, "the disk broke") || fmt.Sprint(p.imports) != fmt.Sprint([]string{want, want}) {
		t.Errorf("it ended as %+v (%v), after the imports %q", ended, err, p.imports)
	}
	if left, _ := filepath.Glob(inState(a, ".restore/*.tar")); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAnImportWaitsForAnEngineThatIsStarting(t *testing.T) {
	t.Parallel()
	p := &parcels{files: [][2]string{{"a", "1"}}, fault: route.Unavailable("the engine is still starting")}
	a := agenttest.Start(t, p.add)
	begun, err := a.BeginRestore(t.Context(), strings.NewReader(fullBackup(t, a, client.BackupOptions{})), client.RestoreOptions{})
	must(t, err)
	if _, err := a.WaitRestore(t.Context(), begun); err == nil || !strings.Contains(err.Error(), "goes on by itself") {
		t.Fatalf("while the engine starts, waiting gives %v", err)
	}
	p.with(func() { p.fault = nil })
	agenttest.Eventually(t, "the restore is done", func() bool {
		ended, err := a.WaitRestore(t.Context(), begun)
		return err == nil && ended.State == client.RestoreDone
	})
	if last := p.imports[len(p.imports)-1]; last != begun.ID+" a=1" {
		t.Errorf("the last import was %q", last)
	}
}

func TestADownloadThatIsCutShortSaysWhy(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, (&parcels{files: [][2]string{{"a", noise(1, 1<<20)}}, cut: errors.New("snapd went away")}).add)
	if err := client.New(a.URL, a.Admin, nil).FullBackup(t.Context(), io.Discard, client.BackupOptions{}); err == nil || !strings.Contains(err.Error(), "snapd went away") {
		t.Errorf("got %v", err)
	}
}

func TestRestoredSettingsApplyAndNeverStopTheAgent(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	start := func(text string, environ ...string) (*agenttest.Agent, string) {
		file := filepath.Join(t.TempDir(), "config.yaml")
		writeFile(t, file, text)
		return agenttest.Start(t, func(config *agent.Config) { must(t, config.Load(file, environ)) }), file
	}
	const own, good = "listen: 127.0.0.1:0\n", "# Mine\r\nlisten: 127.0.0.1:0\r\nAllowed-Hosts: [old.example]\r\nunderlay:\r\n  enabled: false\r\n"
	from, saved := start(own)
	for _, c := range []struct {
		saved, query, note string
		environ            []string
		// host and underlay say whether the backup's two settings came into force.
		host, underlay bool
	}{
		{saved: good, host: true, underlay: true},
		{saved: good, query: "keep_identity=true", note: "allowed_hosts", underlay: true},
		{saved: good, environ: []string{"WEBDM_UNDERLAY_ENABLED=true"}, host: true},
		{saved: good + "state_dir: /nowhere\nengine: snapd\ntls_cert: /gone\ntls_key: /gone\n", note: "engine, state_dir, tls_cert, tls_key", host: true, underlay: true},
		{saved: strings.Replace(good, "127.0.0.1:0", taken.Addr().String(), 1), note: "listen", host: true, underlay: true},
		{saved: strings.Replace(good, "127.0.0.1:0", "192.0.2.1:80", 1), note: "listen", host: true, underlay: true},
		{saved: good + "colour: red\n", note: "not restored"},
		{saved: good + "log_level: loud\n", note: "not restored"},
	} {
		writeFile(t, saved, c.saved)
		to, file := start(own, c.environ...)
		notes := strings.Join(restoreWith(t, to, c.query, fullBackup(t, from, client.BackupOptions{})).Notes, "; ")
		info, err := to.Agent(t.Context())
		must(t, err)
		_, underlay := info.Services["underlay"]
		host := to.Call("", "GET", "/healthz", "", "Host", "old.example").Status == 200
		if host != c.host || underlay == c.underlay || !strings.Contains(notes, c.note) || c.note == "" && (notes != "" || contentOf(file) != good) {
			t.Errorf("with %+v: host %t, underlay %t, notes %q, file %q", c, host, underlay, notes, contentOf(file))
		}
		if next, err := agent.LoadConfig(file, nil); errors.Join(err, next.Validate()) != nil || next.Listen != "127.0.0.1:0" || next.TLSCert != "" || next.Engine != "auto" {
			t.Errorf("with %+v, the next start reads %q (%v)", c, contentOf(file), err)
		}
	}

	must(t, taken.Close())
	writeFile(t, saved, "listen: "+taken.Addr().String())
	to, _ := start(own)
	restoreWith(t, to, "", fullBackup(t, from, client.BackupOptions{}))
	to.URL = "http://" + taken.Addr().String()
	to.Call(from.Admin, "GET", "/api/v2/restore", "").Expect(200, "now listens on")
}
