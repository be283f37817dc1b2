package replica

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/internal/await"
)

const (
	// commitInterval is the most work that a power cut undoes.
	commitInterval = time.Second
	retryInterval  = 30 * time.Second
	shortestRest   = 5 * time.Millisecond
)

var errDamaged = errors.New("found a damaged block on disk, which is fetched again as soon as a peer has it")

// syncLoop is the one goroutine that replays entries, plans the download, frees
// what is replaced, and commits.
type syncLoop struct {
	*Archive
	// replayed counts the metadata blocks read. needed is the content of the
	// first planned of them, and is worked out anew on reaching target.
	replayed, planned, target uint64
	needed                    spans.Set
	// tidied is the value of planned when replaced content was last freed.
	tidied    uint64
	committed time.Time
}

func (l *syncLoop) run() {
	l.committed = time.Now()
	again, _ := l.pass()
	close(l.loaded)
	for {
		var timer <-chan time.Time
		if again > 0 {
			timer = time.After(again)
		}
		select {
		case <-l.review:
		case <-timer:
		case <-l.ctx.Done():
			return
		}
		var worked time.Duration
		again, worked = l.pass()
		// A pass walks every file, so a large archive gets fewer of them.
		l.sleep(shortestRest + min(2*worked, time.Second))
	}
}

func (a *Archive) sleep(duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-a.ctx.Done():
		return false
	}
}

// pass returns how soon another is due even if nothing happens, or 0 for never,
// and how long the planning took.
func (l *syncLoop) pass() (again, worked time.Duration) {
	defer l.options.Changed()
	started := time.Now()
	failed := l.replay()
	listed, whole := l.survey(failed)
	paused := l.plan(failed)
	// Older versions stay readable until the new one is whole, unless they are in its way.
	if listed && l.tidied != l.planned && (whole || paused != nil && l.fitsWithoutReplaced()) && l.options.Node.freeing.TryRLock() {
		l.tidied = l.planned
		l.checkDisk(l.drive.DropReplaced(l.needed))
		l.options.Node.freeing.RUnlock()
		paused = l.plan(failed)
	}
	worked = time.Since(started)

	if resting := whole || paused != nil || failed != nil; resting || time.Since(l.committed) >= commitInterval {
		for _, open := range l.feeds() {
			whole = l.checkDisk(open.Commit()) && whole
		}
		l.committed = time.Now()
	} else {
		again = commitInterval
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.status.Whole, l.status.Paused, l.status.Failed = whole, cmp.Or(l.diskFault, paused), failed
	if l.status.Paused != nil || failed != nil {
		again = retryInterval
	}
	return again, worked
}

// checkDisk pauses the download for a while after an error.
func (a *Archive) checkDisk(err error) (ok bool) {
	if err == nil {
		return true
	}
	err = fmt.Errorf("cannot write to the disk: %w", err)
	a.Report(err)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.diskFault, a.diskRetry = err, time.Now().Add(retryInterval)
	a.stopAsking()
	return false
}

// replay applies the metadata blocks that have arrived in order.
func (l *syncLoop) replay() error {
	if err := l.openFeed(metadata, l.options.Key); err != nil {
		return err
	}
	var buffer []byte
	for ; l.ctx.Err() == nil; l.replayed++ {
		block, err := l.lanes[metadata].feed.Block(l.replayed)
		if err == nil {
			buffer, err = block.Read(slices.Grow(buffer[:0], int(block.Leaf.Size)))
		}
		if errors.Is(err, hypercore.ErrNotHeld) {
			break
		}
		if err == nil {
			err = l.apply(buffer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *syncLoop) apply(block []byte) error {
	if l.replayed == 0 {
		key, err := drive.ContentKey(block)
		if err != nil {
			return err
		}
		return l.openFeed(content, key)
	}
	entry, err := drive.DecodeEntry(l.replayed, block)
	if err != nil {
		l.Report(err) // The author signed it, so no peer has a better one.
		return nil
	}
	return l.drive.Apply(entry)
}

func (l *syncLoop) openFeed(channel int, key merkle.Key) error {
	if l.lanes[channel].feed != nil {
		return nil
	}
	opened, err := hypercore.Open(filepath.Join(l.options.Dir, feedDirs[channel]), key, func() {
		l.Report(errDamaged)
		await.Wake(l.review)
	})
	if err != nil {
		return fmt.Errorf("cannot open the archive's store: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lanes[channel].feed, l.lanes[channel].discovery = opened, key.Discovery()
	if channel == content {
		l.drive = drive.New(opened)
	}
	return nil
}

// survey works out which content is needed, and how much of it is here.
func (l *syncLoop) survey(failed error) (listed, whole bool) {
	if l.drive == nil {
		return false, false
	}
	length := l.lanes[metadata].feed.Length()
	// Chasing a fixed target lets content flow while an author is still adding files.
	if l.target <= l.planned {
		l.target = length
	}
	if l.replayed >= l.target && l.replayed != l.planned {
		l.needed, l.planned = l.drive.Needed(), l.replayed
	}
	listed = failed == nil && l.planned >= length
	whole = listed && l.lanes[metadata].feed.Holds(spans.Span{End: length}) && len(l.needed.Minus(l.lanes[content].feed.Held())) == 0
	progress := l.drive.Progress()

	l.mu.Lock()
	defer l.mu.Unlock()
	l.status.Progress, l.status.Version, l.status.Found, l.status.listed = progress, l.replayed-1, true, listed
	l.status.Whole = l.status.Whole && whole && l.tidied == l.planned
	return listed, whole
}

// plan decides what peers are asked for and told of, and returns why content may not be fetched.
func (l *syncLoop) plan(failed error) (paused error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	wanted := [feedCount]spans.Set{metadata: {{End: merkle.MaxBlocks}}, content: l.needed}
	for channel := range l.lanes {
		lane := &l.lanes[channel]
		if lane.feed == nil {
			continue
		}
		if held := lane.feed.Held(); !slices.Equal(held, lane.held) {
			lane.held = held
			lane.edition++
		}
		lane.unasked = wanted[channel].Minus(lane.held)
	}

	paused = l.claimRest(l.toCome())
	if time.Now().After(l.diskRetry) {
		l.diskFault = nil
	}
	if failed != nil || l.diskFault != nil {
		l.stopAsking()
	}
	for _, p := range l.peers {
		for channel := range p.channels {
			for block := range p.channels[channel].asked {
				l.lanes[channel].unasked.Remove(spans.One(block))
			}
		}
		await.Wake(p.wake)
	}
	return paused
}

// toCome estimates the disk that the missing content takes. The caller holds the lock.
func (l *syncLoop) toCome() int64 {
	blocks := l.needed.Minus(l.lanes[content].held).Count()
	if blocks == 0 {
		return 0
	}
	return l.status.Bytes - l.status.HeldBytes + int64(blocks)*hypercore.SlotSize
}

func (l *syncLoop) fitsWithoutReplaced() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	lane := l.lanes[content]
	replaced := lane.feed.Size(lane.held.Minus(l.needed))
	return replaced > 0 && l.claim(max(0, l.toCome()-replaced)) == nil
}
