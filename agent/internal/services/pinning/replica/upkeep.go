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
)

const (
	// commitInterval is the most work that a power cut undoes.
	commitInterval = time.Second
	retryInterval  = 30 * time.Second
	shortestRest   = 5 * time.Millisecond
)

var errDamaged = errors.New("found a damaged block on disk, which is fetched again as soon as a peer has it")

// upkeep is the one goroutine that replays entries, plans the download, frees
// what is replaced, and commits.
type upkeep struct {
	*Archive
	// replayed counts the metadata blocks read. needed is the content of the
	// first planned of them, and is worked out anew on reaching target.
	replayed, planned, target uint64
	needed                    spans.Set
	// tidied is the value of planned when replaced content was last freed.
	tidied    uint64
	committed time.Time
}

func (u *upkeep) run() {
	u.committed = time.Now()
	again, _ := u.pass()
	close(u.loaded)
	for {
		var timer <-chan time.Time
		if again > 0 {
			timer = time.After(again)
		}
		select {
		case <-u.review:
		case <-timer:
		case <-u.ctx.Done():
			return
		}
		var worked time.Duration
		again, worked = u.pass()
		// A pass walks every file, so a large archive gets fewer of them.
		u.sleep(shortestRest + min(2*worked, time.Second))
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
func (u *upkeep) pass() (again, worked time.Duration) {
	defer u.options.Changed()
	started := time.Now()
	failed := u.replay()
	listed, whole := u.survey(failed)
	paused := u.plan(failed)
	// Older versions stay readable until the new one is whole, unless they are in its way.
	if listed && u.tidied != u.planned && (whole || paused != nil && u.fitsWithoutReplaced()) {
		u.tidied = u.planned
		u.checkDisk(u.drive.DropReplaced(u.needed))
		paused = u.plan(failed)
	}
	worked = time.Since(started)

	if resting := whole || paused != nil || failed != nil; resting || time.Since(u.committed) >= commitInterval {
		for _, open := range u.feeds() {
			whole = u.checkDisk(open.Commit()) && whole
		}
		u.committed = time.Now()
	} else {
		again = commitInterval
	}

	u.mu.Lock()
	defer u.mu.Unlock()
	u.status.Whole, u.status.Paused, u.status.Failed = whole, cmp.Or(u.diskFault, paused), failed
	if u.status.Paused != nil || failed != nil {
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
func (u *upkeep) replay() error {
	if err := u.openFeed(metadata, u.options.Key); err != nil {
		return err
	}
	var buffer []byte
	for ; u.ctx.Err() == nil; u.replayed++ {
		block, err := u.lanes[metadata].feed.Block(u.replayed)
		if err == nil {
			buffer, err = block.Read(slices.Grow(buffer[:0], int(block.Leaf.Size)))
		}
		if errors.Is(err, hypercore.ErrNotHeld) {
			break
		}
		if err == nil {
			err = u.apply(buffer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (u *upkeep) apply(block []byte) error {
	if u.replayed == 0 {
		key, err := drive.ContentKey(block)
		if err != nil {
			return err
		}
		return u.openFeed(content, key)
	}
	entry, err := drive.DecodeEntry(u.replayed, block)
	if err != nil {
		u.Report(err) // The author signed it, so no peer has a better one.
		return nil
	}
	return u.drive.Apply(entry)
}

func (u *upkeep) openFeed(channel int, key merkle.Key) error {
	if u.lanes[channel].feed != nil {
		return nil
	}
	opened, err := hypercore.Open(filepath.Join(u.options.Dir, feedDirs[channel]), key, func() {
		u.Report(errDamaged)
		signal(u.review)
	})
	if err != nil {
		return fmt.Errorf("cannot open the archive's store: %w", err)
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.lanes[channel].feed, u.lanes[channel].discovery = opened, key.Discovery()
	if channel == content {
		u.drive = drive.New(opened)
	}
	return nil
}

// survey works out which content is needed, and how much of it is here.
func (u *upkeep) survey(failed error) (listed, whole bool) {
	if u.drive == nil {
		return false, false
	}
	length := u.lanes[metadata].feed.Length()
	// Chasing a fixed target lets content flow while an author is still adding files.
	if u.target <= u.planned {
		u.target = length
	}
	if u.replayed >= u.target && u.replayed != u.planned {
		u.needed, u.planned = u.drive.Needed(), u.replayed
	}
	listed = failed == nil && u.planned >= length
	whole = listed && u.lanes[metadata].feed.Holds(spans.Span{End: length}) && len(u.needed.Minus(u.lanes[content].feed.Held())) == 0
	progress := u.drive.Progress()

	u.mu.Lock()
	defer u.mu.Unlock()
	u.status.Progress, u.status.Version, u.status.Found, u.status.listed = progress, u.replayed-1, true, listed
	u.status.Whole = u.status.Whole && whole && u.tidied == u.planned
	return listed, whole
}

// plan decides what peers are asked for and told of, and returns why content may not be fetched.
func (u *upkeep) plan(failed error) (paused error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	wanted := [feedCount]spans.Set{metadata: {{End: merkle.MaxBlocks}}, content: u.needed}
	for channel := range u.lanes {
		lane := &u.lanes[channel]
		if lane.feed == nil {
			continue
		}
		if held := lane.feed.Held(); !slices.Equal(held, lane.held) {
			lane.held = held
			lane.edition++
		}
		lane.unasked = wanted[channel].Minus(lane.held)
	}

	paused = u.claimRest(u.toCome())
	if time.Now().After(u.diskRetry) {
		u.diskFault = nil
	}
	if failed != nil || u.diskFault != nil {
		u.stopAsking()
	}
	for _, p := range u.peers {
		for channel := range p.channels {
			for block := range p.channels[channel].asked {
				u.lanes[channel].unasked.Remove(spans.One(block))
			}
		}
		signal(p.wake)
	}
	return paused
}

// toCome estimates the disk that the missing content takes. The caller holds the lock.
func (u *upkeep) toCome() int64 {
	blocks := u.needed.Minus(u.lanes[content].held).Count()
	if blocks == 0 {
		return 0
	}
	return u.status.Bytes - u.status.HeldBytes + int64(blocks)*hypercore.SlotSize
}

func (u *upkeep) fitsWithoutReplaced() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	lane := u.lanes[content]
	replaced := lane.feed.Size(lane.held.Minus(u.needed))
	return replaced > 0 && u.claim(max(0, u.toCome()-replaced)) == nil
}
