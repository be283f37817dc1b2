package agent_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

const packagesPath = "/api/v2/packages/"

type snap = agenttest.Snap

func listed(t *testing.T, a *agenttest.Agent, path string) string {
	t.Helper()
	var list []snapops.Package
	a.Call(a.Admin, "GET", path, "").Expect(200).Decode(&list)
	var names []string
	for _, p := range list {
		names = append(names, p.Name)
	}
	return strings.Join(names, " ")
}

func packageOf(t *testing.T, a *agenttest.Agent, name string) snapops.Package {
	t.Helper()
	p, err := a.Package(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// finish waits for the job that a 202 names.
func finish(a *agenttest.Agent, accepted agenttest.Answer) (job snapops.Job) {
	a.Call(a.Admin, "GET", accepted.Expect(202).Header.Get("Location")+"?wait=60", "").Expect(200).Decode(&job)
	return job
}

func TestInstallUpgradeAndRemoveAsSpecified(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	const icon = `<svg xmlns="http://www.w3.org/2000/svg"/>`
	a.Offer(snap{Name: "notes", Version: "1.9", YAML: "vendor: Acme", Icon: icon})
	path, token := packagesPath+"notes", a.Token("packages")

	a.Call(token, "GET", path, "").Expect(200, `"status":"uninstalled"`, `"version":"1.9"`, `"vendor":"Acme"`, `"type":"app"`)
	a.Call(token, "GET", path+"?installed_only=true", "").Expect(404)
	for _, method := range []string{"UPGRADE", "PATCH", "DELETE"} {
		a.Call(token, method, path, "").Expect(404, "not installed")
	}
	a.Call(token, "PUT", packagesPath+"unknown", "").Expect(404)
	a.Call(token, "PUT", path+".other", "").Expect(404)

	accepted := a.Call(token, "PUT", path+".acme/", "").Expect(202, `"status":"installing"`, `"progress":0`, `"download_progress":0`, `"status_message"`)
	if job := finish(a, accepted); job.Status != snapops.JobDone || job.By != "packages" {
		t.Fatalf("the install ended as %+v", job)
	}
	body := a.Call(token, "GET", packagesPath+"%20Notes", "").Expect(200, `"status":"installed"`, `"update_available":false`).Body
	if strings.Contains(body, "price") || strings.Contains(body, "ratings_average") || strings.Contains(body, "progress") {
		t.Errorf("fields that nothing gives are there: %s", body)
	}
	picture := a.Call("", "GET", packageOf(t, a, "notes").Icon, "").Expect(200, icon)
	if picture.Header.Get("Content-Type") != "image/svg+xml" || picture.Header.Get("Content-Security-Policy") != "sandbox" {
		t.Errorf("the icon has the headers %v", picture.Header)
	}
	if job := finish(a, a.Call(token, "UPGRADE", path, "")); job.Status != snapops.JobDone || !strings.Contains(job.Message, "Nothing newer") {
		t.Errorf("an upgrade with nothing newer ended as %+v", job)
	}

	a.Offer(snap{Name: "notes", Version: "1.10"})
	a.Call(token, "PUT", path, "").Expect(200, `"version":"1.9"`, `"update_available":true`, `"versions":["1.10","1.9"]`)
	finish(a, a.Call(token, "UPGRADE", path, "").Expect(202, `"status":"updating"`))
	a.Call(token, "GET", path, "").Expect(200, `"status":"installed"`, `"version":"1.10"`, `"kept":["1.9"]`)
	a.Call(token, "PATCH", path, `{"version":"7"}`).Expect(404, "1.10, 1.9")
	finish(a, a.Call(token, "PATCH", path, `{"version":"1.9"}`))
	a.Call(token, "GET", path, "").Expect(200, `"version":"1.9"`, `"update_rejected":true`)

	finish(a, a.Call(token, "DELETE", path, "").Expect(202, `"status":"uninstalling"`))
	a.Call(token, "GET", path, "").Expect(200, `"status":"uninstalled"`)
	a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(200, `"who":"packages"`, "Install notes 1.9 (job 1)", "Roll notes back to 1.9")
}

func TestListFiltersSearchesAndPages(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Install(snap{Name: "aa", Version: "1", YAML: "summary: Plays Music"})
	a.Offer(snap{Name: "bb", Version: "1", YAML: "type: base"}, snap{Name: "cc", Version: "1", YAML: "type: gadget"}, snap{Name: "dd", Version: "1", YAML: "type: kernel"})
	for path, want := range map[string]string{
		packagesPath:                               "aa bb cc dd",
		"/api/v2/packages?installed_only=TRUE":     "aa",
		"/?types=app,oem&installed_only=true":      "aa",
		packagesPath + "?types=oem,%20Device":      "cc dd",
		packagesPath + "?types=base&types=gadget":  "bb cc",
		packagesPath + "?types=framework":          "bb",
		packagesPath + "?q=music+PLAYS":            "aa",
		packagesPath + "?per_page=3&page=2":        "dd",
		packagesPath + "?per_page=3&page=9":        "",
		packagesPath + "?installed_only=false&q=d": "dd",
	} {
		if got := listed(t, a, path); got != want {
			t.Errorf("%s lists %q, want %q", path, got, want)
		}
	}
	for _, query := range []string{"types=toy", "installed_only=perhaps", "page=0", "per_page=x"} {
		a.Call(a.Admin, "GET", packagesPath+"?"+query, "").Expect(400, strings.Split(query, "=")[1])
	}
	a.Call(a.Admin, "PUT", packagesPath+"dd", "").Expect(501, "kernel")
	a.Call("", "GET", "/?installed_only=true", "").Expect(401)
	a.Call(a.Admin, "GET", packagesPath+"aa?types=oem", "").Expect(404)
	links := a.Call(a.Admin, "GET", packagesPath+"?per_page=1&page=2", "").Header.Get("Link")
	for _, want := range []string{`page=1&per_page=1>; rel="prev"`, `page=3&per_page=1>; rel="next"`, `page=4&per_page=1>; rel="last"`} {
		if !strings.Contains(links, want) {
			t.Errorf("Link is %s, want %s in it", links, want)
		}
	}

	installed := packagesPath + "?installed_only=true"
	tag := a.Call(a.Admin, "GET", installed, "").Header.Get("ETag")
	a.Call(a.Admin, "GET", installed, "", "If-None-Match", tag).Expect(304)
	a.Run(snapops.Request{Action: snapops.Remove, Package: "aa"})
	a.Call(a.Admin, "GET", installed, "", "If-None-Match", tag).Expect(200)
}

func TestWebdmCannotRemoveItself(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Install(snap{Name: "webdm", Version: "1", Service: "exec sleep 600"})
	for _, call := range []string{"DELETE ", "POST /disable", "POST /stop"} {
		method, rest, _ := strings.Cut(call, " ")
		a.Call(a.Admin, method, packagesPath+"webdm"+rest, "").Expect(400, `"kind":"protected"`)
	}
}

func TestClassicNeedsConsentAndBuiltinSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Offer(snap{Name: "editor", Version: "1", YAML: "confinement: classic"})
	path := packagesPath + "editor"
	a.Call(a.Admin, "PUT", path, "").Expect(400, `"kind":"needs-classic"`)
	a.Call(a.Admin, "PUT", path, `{"clasic":true}`).Expect(400, "clasic")
	finish(a, a.Call(a.Admin, "PUT", path, "\ufeff{\"classic\": true}\r\n"))
	for _, call := range []string{"GET /settings", "PATCH /settings", "GET /interfaces", "POST /connect", "GET /channels", "POST /switch"} {
		method, rest, _ := strings.Cut(call, " ")
		a.Call(a.Admin, method, path+rest, "").Expect(501, `"kind":"unsupported"`)
	}
}

func TestUploadsSayWhatIsWrong(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	good, _ := io.ReadAll(snap{Name: "good", Version: "1"}.File(t).Content)
	foreign, _ := io.ReadAll(snap{Name: "foreign", Version: "1", YAML: "architectures: [s390x]"}.File(t).Content)
	manager := client.New(a.URL, a.Token("packages"), &http.Transport{DisableKeepAlives: true})
	for _, upload := range []struct {
		as       *client.Client
		content  []byte
		unsigned bool
		kind     string
	}{
		{a.Client, []byte(strings.Repeat("text ", 100)), true, "not-a-snap"},
		{a.Client, good[:120], true, "truncated"},
		{a.Client, foreign, true, "wrong-architecture"},
		{a.Client, good, false, "unsigned"},
		{manager, good, true, "forbidden"},
	} {
		_, err := upload.as.AddToCatalog(t.Context(), []client.File{{Name: "x.snap", Content: bytes.NewReader(upload.content)}}, upload.unsigned)
		if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Kind != upload.kind {
			t.Errorf("got %v, want the kind %s", err, upload.kind)
		}
	}
	a.Call(a.Admin, "POST", "/api/v2/catalog", "{}").Expect(400, "multipart")
	a.Call(a.Admin, "POST", "/api/v2/catalog", "nothing", "Content-Type", "multipart/form-data; boundary=x").Expect(400)
	a.Call(a.Admin, "GET", "/api/v2/catalog", "").Expect(200, "[]")

	copied := filepath.Join(a.Config.StateDir, "catalog", "good.snap")
	if err := os.WriteFile(copied, good, 0o644); err != nil {
		t.Fatal(err)
	}
	agenttest.Eventually(t, "the owner's file is listed", func() bool { return listed(t, a, packagesPath) == "good" })
	a.Call(a.Admin, "DELETE", "/api/v2/catalog/good.snap", "").Expect(204)
	a.Call(a.Admin, "DELETE", "/api/v2/catalog/good.snap", "").Expect(404)
	if names := listed(t, a, packagesPath); names != "" {
		t.Errorf("%s is still listed", names)
	}
}

func TestEventsCarryAJobFromStartToEnd(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Offer(snap{Name: "notes", Version: "1"})
	var statuses []string
	err := a.Events(t.Context(), func(event client.Event) (err error) {
		var job snapops.Job
		if event.Topic == "ready" {
			_, err = a.Begin(t.Context(), snapops.Request{Action: snapops.Install, Package: "notes"})
		} else if _ = json.Unmarshal(event.Data, &job); event.Topic == "job" {
			if statuses = append(statuses, job.Status); job.Status != snapops.JobRunning {
				return io.EOF
			}
		}
		return err
	})
	if !errors.Is(err, io.EOF) || !slices.Equal(slices.Compact(statuses), []string{"running", "done"}) {
		t.Errorf("saw %v (%v)", statuses, err)
	}
}
