//go:build e2e

package whole

import (
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

var (
	kills = flag.Int("kills", 30, "how many times to kill the agent; the power is cut a fifth as often")
	seed  = flag.Uint64("seed", 1, "what chooses the writes and the moments")
)

// slot is what the test knows of an item. It is unsure from a write's start until its answer.
type slot struct {
	item
	present, unsure bool
}

// ledger has what one store has acknowledged.
type ledger struct {
	store
	slots        []slot
	random       *rand.Rand
	acknowledged int
}

func (d *device) newLedgers() (ledgers []*ledger) {
	for n, s := range d.stores {
		l := &ledger{store: s, random: rand.New(rand.NewPCG(*seed, uint64(n)))}
		for i := range s.slots {
			l.slots = append(l.slots, slot{item: item{slot: i}})
		}
		ledgers = append(ledgers, l)
	}
	return ledgers
}

// write creates or removes one item.
func (l *ledger) write() error {
	s, change := &l.slots[l.random.IntN(len(l.slots))], l.remove
	if s.unsure = true; !s.present {
		s.serial++
		change = l.create
	}
	err := change(s.item)
	if err == nil {
		s.present, s.unsure = !s.present, false
		l.acknowledged++
	}
	return err
}

func (l *ledger) check(t testing.TB) {
	t.Helper()
	for i := range l.slots {
		s := &l.slots[i]
		present, err := l.read(s.item)
		if err != nil || present != s.present && !s.unsure {
			t.Fatalf("%s: %+v is there: %t (%v)", l.name, *s, present, err)
		}
		s.present, s.unsure = present, false
	}
}

// soak writes to every store at once, kills the agent at a random moment, calls afterKill, and checks all that was acknowledged.
func soak(t *testing.T, d *device, rounds int, afterKill func()) {
	ledgers, random := stocked(t, d), rand.New(rand.NewPCG(*seed, 99))
	for round := range rounds {
		var writers sync.WaitGroup
		var killed atomic.Bool
		for _, l := range ledgers {
			writers.Go(func() {
				for !killed.Load() {
					if err := l.write(); err != nil {
						if _, refused := errors.AsType[*client.Error](err); refused || !killed.Load() {
							t.Errorf("round %d: %s: %v", round, l.name, err)
						}
						return
					}
				}
			})
		}
		time.Sleep(time.Duration(random.Int64N(int64(250 * time.Millisecond))))
		killed.Store(true)
		d.Kill()
		writers.Wait()
		afterKill()
		if random.IntN(5) == 0 {
			recovering := rig.Start(t, d.Command("serve"))
			time.Sleep(time.Duration(random.Int64N(int64(40 * time.Millisecond))))
			recovering.Kill()
		}
		d.boot()
		for _, l := range ledgers {
			l.check(t)
		}
	}
	d.AwaitText(t, "/healthz", `"ok"`)
	for _, l := range ledgers {
		t.Logf("%s: %d writes acknowledged", l.name, l.acknowledged)
	}
}

func TestKills(t *testing.T) {
	t.Parallel()
	soak(t, newDevice(t, rig.NewHost(t)), *kills, func() {})
}

// disk is an ext4 image on a loop device.
type disk struct {
	t          testing.TB
	image, dir string
	// losses counts the cuts that lost a file which was not synced.
	losses int
}

func newDisk(t testing.TB) *disk {
	rig.Need(t, "mkfs.ext4", "e2fsprogs")
	d := &disk{t: t, image: filepath.Join(t.TempDir(), "disk.img"), dir: t.TempDir()}
	d.run("mkfs.ext4", "-q", "-m0", "-b4096", "-Elazy_itable_init=0,lazy_journal_init=0", d.image, "96M")
	d.mount()
	t.Cleanup(func() { d.run("umount", "--lazy", d.dir) })
	return d
}

func (d *disk) run(program string, args ...string) { rig.Output(d.t, exec.Command(program, args...)) }

// Without a timed commit, nothing reaches the image while it is being copied.
func (d *disk) mount() { d.run("mount", "-o", "loop,commit=600", d.image, d.dir) }

// cutPower goes on with only what had reached the image.
func (d *disk) cutPower() {
	canary := filepath.Join(d.dir, "canary")
	rig.Must(d.t, os.WriteFile(canary, []byte("never synced"), os.ModePerm))
	d.run("cp", "--sparse=always", d.image, d.image+".copy")
	d.run("umount", "--lazy", d.dir)
	rig.Must(d.t, os.Rename(d.image+".copy", d.image))
	d.mount()
	if survived, _ := os.ReadFile(canary); len(survived) > 0 {
		// Another test's sync of all disks can do that to one cut.
		d.t.Log("this cut lost nothing")
		rig.Must(d.t, os.Remove(canary))
	} else {
		d.losses++
	}
}

func TestPowerCuts(t *testing.T) {
	t.Parallel()
	card := newDisk(t)
	d := newDevice(t, rig.NewHost(t))
	d.StateDir = filepath.Join(card.dir, "state")
	if soak(t, d, *kills/5, card.cutPower); card.losses < *kills/10 {
		t.Errorf("only %d cuts lost what was not synced, so they are no power cuts", card.losses)
	}
}
