//go:build e2e && vm

package vm

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

var (
	cuts = flag.Int("cuts", 30, "how many times to cut the power")
	seed = flag.Uint64("seed", 1, "what chooses the moments, and the blocks that are lost")
)

// work is something that the power fails in the middle of.
type work struct {
	name string
	// begin returns once the part that may be cut is under way. It gives the check for afterwards, which says how things ended.
	begin func() (check func() string)
	// length is how long that part takes, as measured without a cut.
	length time.Duration
}

// bench is the device with what it has acknowledged.
type bench struct {
	*machine
	shop            shop
	version, latest int
	// written has the paths whose writes were acknowledged. serial numbers every write, and every snap that is installed.
	written      []string
	serial       int
	acknowledged int
}

func TestPowerCuts(t *testing.T) {
	b := &bench{machine: newDebianDevice(t), shop: shop{"shop", 8080}, version: 1, latest: 1}
	b.upload(b.shop.version(1, false).Pack(t))
	b.awaitJob(b.Begin(t, "PUT", "shop", ""), snapops.JobDone)
	b.awaitServing(b.shop, 1)
	works := []*work{{name: "an install", begin: b.installOne}, {name: "an upgrade", begin: b.upgrade}, {name: "its undoing", begin: b.undo}, {name: "a restore", begin: b.restore}}
	// Each kind of store is tried first, so that one which never takes a write cannot pass.
	if first, second := b.write(), b.write(); !first || !second {
		t.Fatal("the device takes no writes")
	}
	b.checkContent()
	for _, w := range works {
		check := w.begin()
		began := time.Now()
		b.awaitIdle()
		w.length = time.Since(began)
		t.Logf("%s takes %s, and ends as: %s", w.name, w.length.Round(time.Second), check())
	}
	works = append(works, &work{name: "content writes", length: 5 * time.Second, begin: func() func() string { return func() string { return "whole" } }})

	random, losses := rand.New(rand.NewPCG(*seed, 0)), 0
	for round := range *cuts {
		w := works[round%len(works)]
		check, writing := w.begin(), make(chan struct{})
		go func() {
			defer close(writing)
			// A restore rightly loses what is written meanwhile. The others get less, to leave the guest time for its job.
			for w.name != "a restore" && b.write() {
				time.Sleep(w.length / 20)
			}
		}()
		moment := time.Duration(random.Float64() * float64(w.length))
		time.Sleep(moment)
		// Every other cut leaves a part of the cache on the disk.
		lost := b.cutPower(map[bool]*rand.Rand{true: random}[round/len(works)%2 == 1])
		<-writing
		losses += min(lost, 1)
		b.boot()
		b.awaitIdle()
		outcome := check()
		b.checkContent()
		t.Logf("cut %d, %s into %s, lost %d blocks: %s", round+1, moment.Round(100*time.Millisecond), w.name, lost, outcome)
	}
	t.Logf("%d cuts, of which %d lost blocks that the disk had cached; %d writes were acknowledged", *cuts, losses, b.acknowledged)
}

func body(path string) string { return strings.Repeat(path+"\n", 2000) }

// write takes turns between the two kinds of store, and reports whether the device is still there.
func (b *bench) write() bool {
	b.serial++
	path := fmt.Sprintf("/underlay/w%d.txt", b.serial)
	var err error
	if b.serial%2 == 0 {
		_, err = b.client().PutResource(b.t.Context(), strings.TrimPrefix(path, "/underlay"), client.ResourceBody{Kind: client.ResourceFile, Content: strings.NewReader(body(path)), ContentType: "text/plain"})
	} else {
		path = fmt.Sprintf("/data/contents/local:w%d", b.serial)
		document := fmt.Sprintf(`{"owner":"local","name":"w%d","title":%q,"type":"movie"}`, b.serial, path)
		_, err = b.client().StoreData(b.t.Context(), "contents", "", []json.RawMessage{[]byte(document)}, "")
	}
	if refusal, refused := errors.AsType[*client.Error](err); refused {
		b.t.Errorf("writing %s gave %v", path, refusal)
	} else if err == nil {
		b.written, b.acknowledged = append(b.written, path), b.acknowledged+1
	}
	return err == nil
}

func (b *bench) has(path string) bool {
	status, answer, err := b.Call("GET", path, "")
	whole := answer == body(path) || strings.Contains(answer, `"title":"`+path)
	if status != http.StatusNotFound && !whole {
		b.t.Fatalf("GET %s gives %d %.200s (%v)", path, status, answer, err)
	}
	return status == http.StatusOK
}

func (b *bench) checkContent() {
	expectText(b.t, b.Expect(b.t, 200, "GET", "/healthz", "", nil), `"ok"`)
	for _, path := range b.written {
		if !b.has(path) {
			b.t.Fatalf("%s was acknowledged, and is gone", path)
		}
	}
}

// awaitIdle fails if a job or a restore hangs.
func (b *bench) awaitIdle() {
	b.t.Helper()
	b.eventually(func() error {
		var jobs []snapops.Job
		var restore client.Restore
		if status, answer, err := b.Call("GET", "/api/v2/restore", ""); status != http.StatusNotFound {
			if _ = json.Unmarshal([]byte(answer), &restore); restore.State != client.RestoreDone {
				return fmt.Errorf("the restore is at %s (%w)", answer, err)
			}
		}
		err := b.Get("/api/v2/jobs", &jobs)
		jobs = slices.DeleteFunc(jobs, func(job snapops.Job) bool { return job.Status != snapops.JobRunning })
		return rig.Unless(err == nil && len(jobs) == 0, "these still run: %+v (%v)", jobs, err)
	})
}

func (b *bench) ended(id string) (job snapops.Job) {
	b.Expect(b.t, 200, "GET", "/api/v2/jobs/"+id, "", &job)
	return job
}

func (b *bench) installOne() func() string {
	b.serial++
	extra := shop{fmt.Sprint("extra", b.serial), 8081}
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
	if first, second := b.write(), b.write(); !first || !second {
		b.t.Fatal("the device takes no writes")
	}
	accepted := make(chan error, 1)
	go func() {
		_, err := b.client().BeginRestore(b.t.Context(), bytes.NewReader(archive), client.RestoreOptions{})
		accepted <- err
	}()
	// The first run measures the whole restore, so it has to have begun.
	if b.acknowledged == len(b.written) {
		accepted <- <-accepted
	}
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
