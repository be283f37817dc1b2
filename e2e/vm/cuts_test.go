//go:build e2e && vm

package vm

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/internal/await"
	"webdm/snapops"
)

var (
	cuts = flag.Int("cuts", 30, "how many times to cut the power")
	only = flag.String("only", "", "cut only the work that has this in its name")
	seed = flag.Uint64("seed", 1, "what chooses the moments, and the blocks that are lost")
)

// bench is the device with what it has acknowledged.
type bench struct {
	*machine
	shop            shop
	version, latest int
	// written has the paths whose writes were acknowledged. serial numbers every write, and every snap that is installed.
	written      []string
	serial       int
	acknowledged int
	// sendingBackup is set while a restore has yet to be accepted.
	sendingBackup atomic.Bool
}

func TestPowerCuts(t *testing.T) {
	b := newBench(newDebianDevice(t))
	b.cutPowerIn(b.works(), *cuts)
}

func newBench(m *machine) *bench {
	b := &bench{machine: m, shop: theShop, version: 1, latest: 1}
	b.openShop(b.shop.version(1, false))
	b.writeToBothStores()

	// The first cut comes just after a snapshot has been restored. It also shows that a cut loses something.
	b.shell(`webdm snapshot save shop; echo soup >/root/synced; sync
webdm snapshot restore shop "$(ls /var/lib/snapd/snapshots | cut -d_ -f1)"; echo soup >/root/unsynced`)
	b.cutPower(nil)
	b.boot()
	if kept := b.shell("cd /root; grep -ls soup synced unsynced || true"); kept != "synced\n" {
		b.t.Fatalf("these files have outlasted a cut: %q", kept)
	}
	b.awaitIdle()
	b.awaitServing(b.shop, 1)
	b.checkContent()
	return b
}

func (b *bench) cutPowerIn(works []*work, count int) {
	works = slices.DeleteFunc(works, func(w *work) bool { return !strings.Contains(w.name, *only) })
	for _, w := range works {
		if w.length == 0 {
			check, began := w.begin(), time.Now()
			b.awaitIdle()
			w.length = time.Since(began)
			b.t.Logf("%s takes %s, and ends as: %s", w.name, w.length.Round(time.Second), check())
		}
	}
	random, losses := rand.New(rand.NewPCG(*seed, 0)), 0
	for round := 0; round < count; {
		w := works[round%len(works)]
		check, stopWriting := w.begin(), b.keepWriting(w)
		moment := time.Duration(random.Float64() * float64(w.length))
		if time.Sleep(moment); !w.endless && b.hasFinished() {
			// A cut that comes after the work does not count.
			stopWriting()
			check()
			w.length = moment
			continue
		}
		lost := b.cutInTurn(round/len(works), random)
		stopWriting()
		losses += min(lost, 1)
		b.boot()
		b.awaitSnapd()
		b.awaitIdle()
		outcome := check()
		b.checkContent()
		round++
		b.t.Logf("cut %d, %s into %s, lost %d blocks: %s", round, moment.Round(100*time.Millisecond), w.name, lost, outcome)
	}
	b.t.Logf("%d cuts, of which %d lost blocks that the disk had cached; %d writes were acknowledged", count, losses, b.acknowledged)
	if losses == 0 && count > 0 {
		b.t.Error("no cut lost a block")
	}
}

// keepWriting pauses between writes, to leave the guest time for its work.
func (b *bench) keepWriting(w *work) (stop func()) {
	var writer sync.WaitGroup
	ctx, cancel := context.WithCancel(b.t.Context())
	writer.Go(func() {
		for !w.losesWrites && b.write() && await.Sleep(ctx, w.length/20) {
			continue
		}
	})
	return func() { cancel(); writer.Wait() }
}

// hasFinished takes an agent that is slow to answer as busy.
func (b *bench) hasFinished() bool {
	busy := make(chan error, 1)
	go func() { busy <- b.checkIdle() }()
	select {
	case err := <-busy:
		return err == nil
	case <-time.After(time.Second):
		return false
	}
}

// cutInTurn cuts during one of the next flushes and leaves a part of the cache, does so and leaves none, or cuts at once.
// The kernel's own cache is lost each time.
func (b *bench) cutInTurn(turn int, random *rand.Rand) (lost int) {
	flush, blocks := 1+random.IntN(4), rand.New(rand.NewPCG(random.Uint64(), 0))
	if turn%3 < 2 {
		select {
		case <-b.disk.failAtFlush(flush):
		case <-time.After(10 * time.Second):
		}
	}
	if turn%3 > 0 {
		blocks = nil
	}
	return b.cutPower(blocks)
}

// writeToBothStores keeps a store that never takes a write from passing.
func (b *bench) writeToBothStores() {
	if first, second := b.write(), b.write(); !first || !second {
		b.t.Fatal("the device takes no writes")
	}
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

// awaitSnapd is for changes that have no job until webdm has heard of them. Without a store, the device is never initialized.
func (b *bench) awaitSnapd() {
	b.t.Helper()
	b.within(patience/2, func() error {
		changes, err := b.try("snap changes | grep -v 'Initialize device'", nil)
		return rig.Unless(err == nil && !regexp.MustCompile(` (Do|Undo)(ing)? `).MatchString(changes), "snapd's changes are %s (%v)", changes, err)
	})
}

// awaitIdle fails if a job or a restore hangs.
func (b *bench) awaitIdle() {
	b.t.Helper()
	b.within(patience/2, b.checkIdle)
}

func (b *bench) checkIdle() error {
	if b.sendingBackup.Load() {
		return errors.New("the backup is still being sent")
	}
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
}
