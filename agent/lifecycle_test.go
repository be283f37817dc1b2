package agent_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

const (
	steady  = `echo "data: $(cat "$SNAP_DATA/note" 2>/dev/null)"; echo $SNAP_VERSION >"$SNAP_DATA/note"; exec sleep 600`
	crashes = `echo spoiled >"$SNAP_DATA/note"; echo "cannot go on"; exit 1`
)

func settling(length time.Duration) func(*agent.Config) {
	return func(config *agent.Config) { config.Packages.Settle = length }
}

func awaitLog(t *testing.T, a *agenttest.Agent, name, text string) {
	t.Helper()
	agenttest.Eventually(t, name+" logs "+text, func() bool {
		return strings.Contains(a.Call(a.Admin, "GET", packagesPath+name+"/logs", "").Expect(200).Body, `"`+text+`"`)
	})
}

func installRunning(t *testing.T, a *agenttest.Agent, names ...string) {
	t.Helper()
	for _, name := range names {
		a.Install(snap{Name: name, Version: "1", Service: steady})
		awaitLog(t, a, name, "data: ")
	}
}

func awaitWatch(t *testing.T, a *agenttest.Agent, name string) (job string) {
	t.Helper()
	agenttest.Eventually(t, "the watch begins", func() bool {
		p := packageOf(t, a, name)
		job = p.Job
		return strings.Contains(p.StatusMessage, "Watching")
	})
	return job
}

func TestUpgradeThatCrashesIsUndoneEvenAcrossARestart(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(time.Minute))
	installRunning(t, a, "clock")
	// It behaves until the agent has restarted it.
	a.Offer(snap{Name: "clock", Version: "2", Service: `[ "$(cat "$SNAP_DATA/note")" = 1 ] || { ` + crashes + `; }; ` + steady})
	a.Call(a.Admin, "UPGRADE", packagesPath+"clock", "").Expect(202)
	id := awaitWatch(t, a, "clock")
	for _, method := range []string{"PUT", "UPGRADE", "PATCH", "DELETE"} {
		a.Call(a.Admin, method, packagesPath+"clock", "").Expect(400, `"kind":"busy"`, `"job":"`+id+`"`)
	}
	a.Call(a.Admin, "POST", "/api/v2/device/reboot", "").Expect(409, `"job":"`+id+`"`)

	a.Restart()
	job, err := a.WaitJob(t.Context(), id, nil)
	if err != nil || job.Status != snapops.JobFailed || !job.RolledBack || !strings.Contains(strings.Join(job.Log, "\n"), "cannot go on") {
		t.Fatalf("the upgrade ended as %+v (%v)", job, err)
	}
	a.Restart()
	if p := packageOf(t, a, "clock"); p.Version != "1" || p.Error != job.Error || p.FailedJob != id || !p.UpdateRejected {
		t.Errorf("the package is %+v", p)
	}
	if log := a.Call(a.Admin, "GET", packagesPath+"clock/logs", "").Body; strings.Contains(log, "data: spoiled") {
		t.Errorf("the old version got the new one's data: %s", log)
	}
}

func TestCancellingAnUpgradeGoesBack(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(time.Minute))
	installRunning(t, a, "clock")
	a.Offer(snap{Name: "clock", Version: "2", Service: steady})
	accepted := a.Call(a.Admin, "UPGRADE", packagesPath+"clock", "")
	cancel := "/api/v2/jobs/" + awaitWatch(t, a, "clock") + "/cancel"
	a.Call(a.Admin, "POST", cancel, "").Expect(202)
	if job, p := finish(a, accepted), packageOf(t, a, "clock"); job.Status != snapops.JobCancelled || p.Version != "1" || p.UpdateRejected {
		t.Errorf("the job is %+v, and the package %+v", job, p)
	}
	a.Call(a.Admin, "POST", cancel, "").Expect(409)
}

func TestUpdateAllCarriesOnSkipsAndDoesWebdmLast(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(time.Second))
	installRunning(t, a, "bad", "good")
	for _, name := range []string{"held", "webdm", "zebra"} {
		a.Install(snap{Name: name, Version: "1"})
		a.Offer(snap{Name: name, Version: "2"})
	}
	a.Offer(snap{Name: "bad", Version: "2", Service: crashes}, snap{Name: "good", Version: "2", Service: steady})
	until := time.Now().Add(time.Hour).Truncate(time.Second)
	a.Run(snapops.Request{Action: snapops.Hold, Package: "held", Until: until})
	if p := packageOf(t, a, "held"); !p.Held || !p.HeldUntil.Equal(until) {
		t.Errorf("the hold shows as %v until %v", p.Held, p.HeldUntil)
	}
	updateAll := func(want string) {
		t.Helper()
		job := a.Run(snapops.Request{Action: snapops.UpgradeAll})
		got := job.Status + ":"
		for _, result := range job.Results {
			got += fmt.Sprintf(" %s %s,", result.Package, result.Status)
		}
		if got != want {
			t.Errorf("update-all ended as %q, want %q", got, want)
		}
	}
	updateAll("failed: bad failed, good done, held skipped, zebra done, webdm done,")
	awaitLog(t, a, "good", "data: 1")
	a.Run(snapops.Request{Action: snapops.Unhold, Package: "held"})
	updateAll("done: bad skipped, held done,")
}

func TestUpdateAllReportsAnUpgradeThatIsUnderWay(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(2*time.Second))
	installRunning(t, a, "clock")
	a.Offer(snap{Name: "clock", Version: "2", Service: steady})
	a.Call(a.Admin, "UPGRADE", packagesPath+"clock", "").Expect(202)
	id := awaitWatch(t, a, "clock")
	if job := a.Run(snapops.Request{Action: snapops.UpgradeAll}); len(job.Results) != 1 || job.Results[0].Job != id || job.Results[0].Status != snapops.JobDone {
		t.Errorf("update-all ended as %+v", job)
	}
}

func TestServicesLogsAndTheOwnersAddress(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	installRunning(t, a, "clock")
	path := packagesPath + "clock"
	for _, step := range [][2]string{{"stop", "stopped"}, {"start", "running"}, {"disable", "stopped"}, {"enable", "running"}} {
		finish(a, a.Call(a.Admin, "POST", path+"/"+step[0], ""))
		agenttest.Eventually(t, "the service is "+step[1], func() bool { return packageOf(t, a, "clock").Services[0].State == step[1] })
	}
	a.Call(a.Admin, "POST", path+"/restart", `{"service":"other"}`).Expect(404, "it has main")
	a.Call(a.Admin, "GET", path+"/logs?follow=true&service=other", "").Expect(404)

	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	defer stop()
	lines := 0
	_ = a.Logs(ctx, "clock", snapops.LogQuery{Lines: 1, Follow: true}, func(snapops.LogLine) error {
		if lines++; lines == 1 {
			a.Run(snapops.Request{Action: snapops.Restart, Package: "clock", Service: "Main"})
		} else {
			stop()
		}
		return nil
	})
	if lines < 2 {
		t.Errorf("following gave %d lines", lines)
	}

	a.Call(a.Admin, "PUT", path+"/ui", `{"port":8443,"uri":"javascript"}`).Expect(400)
	a.Call(a.Admin, "PUT", path+"/ui", `{"port":8443,"uri":"HTTPS"}`).Expect(204)
	a.Restart()
	a.Call(a.Admin, "GET", path, "").Expect(200, `"ui_port":8443`, `"ui_uri":"https"`, `"help":"Set by the owner"`)
	a.Call(a.Admin, "DELETE", path+"/ui", "").Expect(204)
	if p := packageOf(t, a, "clock"); p.UIPort != 0 {
		t.Errorf("the port is still %d", p.UIPort)
	}
}
