//go:build e2e && vm

package vm

import (
	"bytes"
	"fmt"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

// work is something that the power fails in the middle of.
type work struct {
	name string
	// begin returns once the part that may be cut is under way. It gives the check for afterwards, which says how things ended.
	begin func() (check func() string)
	// length is how long that part takes. Unless it is given, it is measured without a cut.
	length time.Duration
	// endless work has no job that could end, and one that losesWrites rightly drops what is written meanwhile.
	endless, losesWrites bool
}

func (b *bench) works() []*work {
	return []*work{
		{name: "an install", begin: b.installOne}, {name: "an upgrade", begin: b.upgrade}, {name: "its undoing", begin: b.undo},
		{name: "a restore", begin: b.restore, losesWrites: true}, {name: "an upgrade by snapd", begin: b.upgradeBySnapd},
		{name: "content writes", length: 5 * time.Second, endless: true, begin: func() func() string { return func() string { return "whole" } }},
	}
}

func (b *bench) ended(id string) (job snapops.Job) {
	b.Expect(b.t, 200, "GET", "/api/v2/jobs/"+id, "", &job)
	return job
}

func (b *bench) installOne() func() string {
	b.serial++
	extra := shop{fmt.Sprint("extra", b.serial), 8081, "first"}
	b.upload(extra.version(1, false).Pack(b.t))
	id := b.Begin(b.t, "PUT", extra.name, "")
	return func() string {
		job := b.ended(id)
		if b.awaitServing(b.shop, b.version); job.Status != snapops.JobDone {
			expectText(b.t, b.Expect(b.t, 200, "GET", packages+extra.name, "", nil), `"status":"uninstalled"`)
			return "not installed: " + job.Error
		}
		b.awaitServing(extra, 1)
		b.awaitJob(b.Begin(b.t, "DELETE", extra.name, `{"purge":true}`), snapops.JobDone)
		return "installed"
	}
}

func (b *bench) beginUpgrade(bad bool) string {
	b.latest++
	b.upload(b.shop.version(b.latest, bad).Pack(b.t))
	return b.Begin(b.t, "PATCH", "shop", "")
}

func (b *bench) upgrade() func() string {
	id := b.beginUpgrade(false)
	return func() string {
		job, outcome := b.ended(id), "the new version"
		if job.Status == snapops.JobDone {
			b.version = b.latest
		} else {
			outcome = "the old version: " + job.Error
		}
		b.awaitServing(b.shop, b.version)
		return outcome
	}
}

func (b *bench) undo() func() string {
	id := b.beginUpgrade(true)
	b.eventually(func() error {
		job := b.ended(id)
		return rig.Unless(job.Phase == "going-back" || job.Status != snapops.JobRunning, "the job is at %+v", job)
	})
	return func() string {
		b.awaitJob(id, snapops.JobFailed, "was undone")
		b.awaitServing(b.shop, b.version)
		return "the old version, with its data"
	}
}

func (b *bench) restore() func() string {
	archive, kept := b.backUp(rig.BaseSnap), len(b.written)
	b.writeToBothStores()
	accepted := make(chan error, 1)
	b.sendingBackup.Store(true)
	go func() {
		defer b.sendingBackup.Store(false)
		_, err := b.client().BeginRestore(b.t.Context(), bytes.NewReader(archive), client.RestoreOptions{})
		accepted <- err
	}()
	return func() string {
		err, first, second := <-accepted, b.has(b.written[kept]), b.has(b.written[kept+1])
		if first != second || first && err == nil {
			b.t.Fatalf("the restore gave %v, and of two later writes these are there: %t, %t", err, first, second)
		}
		if b.awaitServing(b.shop, b.version); first {
			return "the old state"
		}
		b.written = b.written[:kept]
		return "the backup's state"
	}
}

func (b *bench) upgradeBySnapd() func() string {
	b.latest++
	b.shell("snap install --dangerous --no-wait " + b.copyIn(b.shop.version(b.latest, false).Pack(b.t)))
	b.AwaitText(b.t, packages+"shop", `"job":"`)
	return func() string {
		var p snapops.Package
		outcome := "the old version"
		if b.Expect(b.t, 200, "GET", packages+"shop", "", &p); p.Version == fmt.Sprint(b.latest) {
			b.version, outcome = b.latest, "the new version"
		}
		b.awaitServing(b.shop, b.version)
		return outcome
	}
}
