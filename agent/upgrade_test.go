package agent_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

// A snap's service runs this program again, as a web server whose status is in its data.
func init() {
	if os.Getenv("SNAP_DATA") == "" {
		return
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	panic(http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text, _ := os.ReadFile(filepath.Join(os.Getenv("SNAP_DATA"), "status"+strings.ReplaceAll(r.URL.Path, "/", "-")))
		if status, _ := strconv.Atoi(strings.TrimSpace(string(text))); status != 0 {
			w.WriteHeader(status)
		}
	})))
}

const spoils = `echo spoiled >"$SNAP_COMMON/note"; `

// site is the snap "site", which runs a script and then serves.
func site(t *testing.T, version, script string) snap {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return snap{Name: "site", Version: version, Service: fmt.Sprintf(`[ -e "$SNAP_COMMON/note" ] || echo first >"$SNAP_COMMON/note"; %s exec '%s'`, script, self)}
}

func startWithSite(t *testing.T, changes ...func(*agent.Config)) *agenttest.Agent {
	t.Parallel()
	a := agenttest.Start(t, append(changes, settling(time.Second))...)
	a.Install(site(t, "1", ""))
	a.Call(a.Admin, "PUT", packagesPath+"site/health", `{"url":"/"}`).Expect(204)
	awaitPackage(t, a, "site", "health URL / answers 200")
	a.Call(a.Admin, "PUT", packagesPath+"site/health", `{}`).Expect(204)
	return a
}

func awaitPackage(t *testing.T, a *agenttest.Agent, name, text string) {
	t.Helper()
	agenttest.Eventually(t, name+" has "+text, func() bool { return strings.Contains(a.Call(a.Admin, "GET", packagesPath+name, "").Body, text) })
}

func siteFile(a *agenttest.Agent, path string) string {
	return filepath.Join(a.Config.StateDir, "packages", "builtin", "site", "data", path)
}

func expectCommon(t *testing.T, a *agenttest.Agent, want string) {
	t.Helper()
	if got, err := os.ReadFile(siteFile(a, "common/note")); string(got) != want+"\n" {
		t.Errorf("the common data is %q (%v), want %q", got, err, want)
	}
}

func upgradeTo(a *agenttest.Agent, next snap) snapops.Job {
	a.Offer(next)
	return a.Run(snapops.Request{Action: snapops.Upgrade, Package: next.Name})
}

func TestAVersionThatAnswers500IsUndoneAndWhatItWroteIsKept(t *testing.T) {
	a := startWithSite(t)
	job := upgradeTo(a, site(t, "2", spoils+`echo 500 >"$SNAP_DATA/status-";`))
	if !job.RolledBack || job.Down || !strings.Contains(job.Error, "answers 500 where it answered 200") || !strings.Contains(job.Error, "and works") {
		t.Fatalf("the upgrade ended as %+v", job)
	}
	expectCommon(t, a, "first")
	a.Call(a.Admin, "GET", packagesPath+"site", "").Expect(200, `"version":"1"`, `"update_rejected":true`, `"state":"ok"`)
	a.Call(a.Admin, "GET", "/api/v2/snapshots", "").Expect(200, `"package":"site"`, "What version 2 had written")
	a.Run(snapops.Request{Action: snapops.Restore, Package: "site", Snapshot: job.Snapshot})
	expectCommon(t, a, "spoiled")
}

func TestCommonDataThatTheFailedVersionLeftAloneDoesNotGoBack(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(time.Second))
	a.Install(snap{Name: "site", Version: "1", Service: `trap 'echo last words >"$SNAP_COMMON/note"; sleep 0.1; exit' TERM; echo first >>"$SNAP_COMMON/log"; sleep 600 & wait`})
	if job := upgradeTo(a, snap{Name: "site", Version: "2", Service: "exit 1"}); !job.RolledBack {
		t.Fatalf("the upgrade ended as %+v", job)
	}
	expectCommon(t, a, "last words")
}

func TestAProbationOutlastsARestartAndUndoesALateFailure(t *testing.T) {
	a := startWithSite(t)
	if job := upgradeTo(a, site(t, "2", spoils)); job.Message != "Done" {
		t.Fatalf("the upgrade ended as %+v", job)
	}
	a.Restart()
	a.Run(snapops.Request{Action: snapops.Restart, Package: "site"})
	a.Call(a.Admin, "GET", "/metrics", "").Expect(200, `webdm_snap_on_probation{snap="site"} 1`)
	if err := os.WriteFile(siteFile(a, "current/status-"), []byte("500"), 0o644); err != nil {
		t.Fatal(err)
	}
	awaitPackage(t, a, "site", "site 2 was undone")
	expectCommon(t, a, "first")
	if p := packageOf(t, a, "site"); p.Version != "1" || !p.ProbationUntil.IsZero() || !p.UpdateRejected {
		t.Errorf("the package is %+v", p)
	}
}

func TestTheOwnerHasTheLastWord(t *testing.T) {
	a := startWithSite(t)
	path := packagesPath + "site"
	upgradeTo(a, site(t, "2", ""))
	a.Call(a.Admin, "GET", path+"/snapshots", "").Expect(200, "way back")
	a.Call(a.Admin, "POST", path+"/keep", "").Expect(204)
	agenttest.Eventually(t, "the way back is deleted", func() bool { return !strings.Contains(a.Call(a.Admin, "GET", path+"/snapshots", "").Body, "way back") })

	a.Offer(site(t, "3", "exec sleep 600;"))
	accepted := a.Call(a.Admin, "PATCH", path, "")
	awaitPackage(t, a, "site", "nothing answers http")
	agenttest.Eventually(t, "it is being judged", func() bool {
		return strings.Contains(a.Call(a.Admin, "GET", "/api/v2/jobs", "").Body, `"phase":"judging"`)
	})
	a.Call(a.Admin, "POST", path+"/keep", "").Expect(204)
	if job, p := finish(a, accepted), packageOf(t, a, "site"); job.Status != snapops.JobDone || p.Version != "3" || !p.ProbationUntil.IsZero() {
		t.Errorf("the job is %+v, and the package %+v", job, p)
	}

	a.Call(a.Admin, "PUT", path+"/health", `{"url":"http://example.org/"}`).Expect(400, "on the device itself")
	a.Call(a.Admin, "PUT", path+"/health", `{"no_undo":true}`).Expect(204)
	if job := upgradeTo(a, site(t, "4", "exit 1;")); job.RolledBack || !job.Down || !strings.Contains(job.Error, "undoing is switched off") {
		t.Errorf("the upgrade ended as %+v", job)
	}
	a.Call(a.Admin, "GET", path, "").Expect(200, `"version":"4"`, `"state":"failing"`, `"no_undo":true`)
	a.Call(a.Admin, "GET", "/api/v2/doctor", "").Expect(200, "site is failing: the service main has failed")
	a.Call(a.Admin, "GET", "/metrics", "").Expect(200, `webdm_snap_health{snap="site",state="failing"} 1`, `webdm_snap_health{snap="site",state="ok"} 0`)
}

func TestASettleOfZeroSwitchesEverythingOff(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(0))
	a.Install(site(t, "1", ""))
	if job := upgradeTo(a, site(t, "2", "exit 1;")); job.Status != snapops.JobDone {
		t.Errorf("the upgrade ended as %+v", job)
	}
	awaitPackage(t, a, "site", `"state":"failing"`)
	a.Call(a.Admin, "GET", "/api/v2/snapshots", "").Expect(200, "[]")
	if p := packageOf(t, a, "site"); p.Version != "2" || !p.ProbationUntil.IsZero() {
		t.Errorf("the package is %+v", p)
	}
}

func TestPastTheSnapshotLimitTheJobSaysThatThereIsNoWayBack(t *testing.T) {
	a := startWithSite(t, func(config *agent.Config) { config.Packages.SnapshotLimit = 3 })
	job := upgradeTo(a, site(t, "2", spoils+"exit 1;"))
	if !job.RolledBack || !strings.Contains(job.Error, "no way back") || strings.Contains(job.Error, "with its data") {
		t.Errorf("the upgrade ended as %+v", job)
	}
	expectCommon(t, a, "spoiled")
}

func TestARemovedSnapsDataIsListedRestoredAndPurged(t *testing.T) {
	a := startWithSite(t)
	path := packagesPath + "site"
	finish(a, a.Call(a.Admin, "POST", path+"/snapshots", ""))
	finish(a, a.Call(a.Admin, "DELETE", path+"/snapshots/1", ""))
	finish(a, a.Call(a.Admin, "DELETE", path, ""))
	a.Call(a.Admin, "GET", "/api/v2/snapshots", "").Expect(200, `"id":0`, `"package":"site"`)
	finish(a, a.Call(a.Admin, "POST", path+"/snapshots/0/restore", ""))
	a.Call(a.Admin, "GET", path, "").Expect(200, `"status":"installed"`)
	a.Call(a.Admin, "DELETE", path+"/snapshots/0", "").Expect(404)
	expectCommon(t, a, "first")

	finish(a, a.Call(a.Admin, "DELETE", path, ""))
	a.Call(a.Admin, "DELETE", "/api/v2/catalog/site_1.snap", "").Expect(204)
	a.Call(a.Admin, "POST", path+"/snapshots/0/restore", "").Expect(404, "upload it")
	finish(a, a.Call(a.Admin, "DELETE", path+"?purge=true", ""))
	if _, err := os.Stat(siteFile(a, "common")); !os.IsNotExist(err) {
		t.Errorf("the data is still there (%v)", err)
	}
	a.Call(a.Admin, "DELETE", path+"?purge=true", "").Expect(404)
	a.Call(a.Token("packages"), "PUT", path, `{"devmode":true}`).Expect(403)
}

func TestUpdateAllLooksAgainAtEachTurnAndCancelsOnlyItsOwn(t *testing.T) {
	a := startWithSite(t)
	a.Install(snap{Name: "zebra", Version: "1"})
	a.Offer(site(t, "2", `until [ -e "$SNAP_COMMON/go" ]; do sleep 0.1; done;`), snap{Name: "zebra", Version: "2"})
	own := a.Call(a.Admin, "PATCH", packagesPath+"site", "")
	awaitRun := func() agenttest.Answer {
		run := a.Call(a.Admin, "PATCH", packagesPath, "").Expect(202)
		agenttest.Eventually(t, "the run waits", func() bool {
			return strings.Contains(a.Call(a.Admin, "GET", run.Header.Get("Location"), "").Body, "Updating site")
		})
		return run
	}
	cancelled := awaitRun()
	a.Call(a.Admin, "POST", cancelled.Header.Get("Location")+"/cancel", "").Expect(202)
	finish(a, cancelled)

	second := awaitRun()
	a.Run(snapops.Request{Action: snapops.Hold, Package: "zebra"})
	if err := os.WriteFile(siteFile(a, "common/go"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	if job, run := finish(a, own), finish(a, second); job.Status != snapops.JobDone || run.Results[1].Message != "its updates are held" {
		t.Errorf("the snap's own job is %+v, and the run %+v", job, run)
	}
}

// Release 297a9b6 wrote the archive. It had undone radio 2, and was stopped while it watched clock 2, which crashes at its next start.
func TestAnUpgradeThatTheFirstReleaseBeganIsFinished(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	if out, err := exec.Command("tar", "-C", state, "--no-same-owner", "-xzf", "testdata/mid-upgrade-1.tar.gz").CombinedOutput(); err != nil {
		t.Fatal(string(out), err)
	}
	a := agenttest.Start(t, settling(time.Second), func(config *agent.Config) { config.StateDir = state })
	if job, err := a.WaitJob(t.Context(), "4", nil); err != nil || !job.RolledBack || job.Down {
		t.Fatalf("the upgrade ended as %+v (%v)", job, err)
	}
	a.Call(a.Admin, "GET", packagesPath+"clock", "").Expect(200, `"version":"1"`, `"state":"running"`, `"update_rejected":true`)
	a.Call(a.Admin, "GET", packagesPath+"radio", "").Expect(200, `"update_version":"2"`, `"update_rejected":true`)
	a.Offer(snap{Name: "radio", Version: "2", Service: steady})
	if run := a.Run(snapops.Request{Action: snapops.UpgradeAll}); len(run.Results) != 2 || run.Results[1].Message != "now at 2" {
		t.Errorf("with a mended file, update-all ended as %+v", run)
	}
}
