package snapops

import (
	"bytes"
	"testing"
	"time"

	"webdm/snapops/internal/snapfile/snaptest"
)

func TestAPollerThatIsRestartedAtOnceIsKept(t *testing.T) {
	t.Parallel()
	config := testConfig(t)
	config.Settle, config.Ready = 6*time.Second, 30*time.Second
	m := must(Open(config))
	defer m.Close()
	for i, action := range []Action{Install, Upgrade} {
		version, upload := string(rune('1'+i)), m.BeginUpload()
		file := snaptest.Bytes(t, snaptest.Files{
			"meta/snap.yaml": "name: poll\nversion: '" + version + "'\napps: {main: {command: run, daemon: simple, restart-condition: always}}\n",
			"run":            "#!/bin/sh\nsleep 2.3",
		})
		if err := upload.Add("poll_"+version+".snap", bytes.NewReader(file)); err != nil {
			t.Fatal(err)
		}
		must(upload.Commit(true))
		if job := must(m.Wait(t.Context(), must(m.Do(t.Context(), Request{Action: action, Package: "poll"})).ID)); job.Status != JobDone {
			t.Fatalf("the job ended as %+v", job)
		}
	}
}
