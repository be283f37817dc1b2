// Package replica keeps a copy of one Dat archive in step with its peers: it decides what to fetch, stores
// it, and serves it to others. It touches the archive's folder and the connections that it is given.
package replica

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/internal/await"
)

// An archive has two feeds. These are also our channel numbers on the wire.
const (
	metadata = iota
	content
	feedCount
)

var feedDirs = [feedCount]string{"metadata", "content"}

// Options configure an Archive.
type Options struct {
	Key  merkle.Key
	Dir  string
	Node *Node
	Log  *slog.Logger
	// Claim asks for leave to grow from used to wanted bytes of disk, in place of
	// any earlier claim. Its error pauses the download until Resume is called.
	Claim func(used, wanted int64) error
	// Changed is called, often, when Status may have changed. It must not block.
	Changed func()
}

// lane is a feed and what is left to ask of it.
type lane struct {
	// feed is nil until it is open, and then stays.
	feed      *hypercore.Feed
	discovery merkle.Hash
	// unasked is the blocks to fetch that no peer has been asked for.
	unasked spans.Set
	// held is what peers are told of. Each new value has a new edition.
	held    spans.Set
	edition uint64
}

// Archive is one archive's copy. It is safe for concurrent use.
type Archive struct {
	options Options
	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	// review asks the syncLoop to look at the archive again.
	review chan struct{}
	// loaded is closed once what was on disk has been read, or has failed to be.
	loaded chan struct{}

	mu      sync.Mutex
	lanes   [feedCount]lane
	drive   *drive.Drive
	peers   map[string]*peer // by handshake ID
	shunned map[string]shun  // by handshake ID
	status  Status
	// room is what is left of the last claim, and shortfall the cost of a block that did not fit.
	room, shortfall int64
	// diskFault stops the download until diskRetry.
	diskFault error
	diskRetry time.Time
}

// Open starts to keep the archive in options.Dir. A failure shows in Status, and is retried.
func Open(options Options) *Archive {
	a := &Archive{
		options: options,
		review:  make(chan struct{}, 1),
		loaded:  make(chan struct{}),
		peers:   map[string]*peer{},
		shunned: map[string]shun{},
	}
	a.ctx, a.stop = context.WithCancel(context.Background())
	a.running.Go((&syncLoop{Archive: a}).run)
	a.running.Go(a.scrubRegularly)
	return a
}

// Close hangs up on every peer, and makes what has arrived durable.
func (a *Archive) Close() (err error) {
	a.mu.Lock()
	a.stop() // Under the lock, so that nothing joins running after this.
	a.mu.Unlock()
	a.running.Wait()
	for _, open := range a.feeds() {
		err = errors.Join(err, open.Close())
	}
	return err
}

// Commit makes the lists of blocks on disk say what the archive holds now.
func (a *Archive) Commit() (err error) {
	for _, open := range a.feeds() {
		err = errors.Join(err, open.Commit())
	}
	return err
}

// enter counts the caller among those that Close waits for, unless it is too late.
func (a *Archive) enter() bool {
	<-a.loaded
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ctx.Err() != nil {
		return false
	}
	a.running.Add(1)
	return true
}

// Key returns the archive's key.
func (a *Archive) Key() merkle.Key { return a.options.Key }

// Resume has a paused archive make its claim again. It never blocks.
func (a *Archive) Resume() { await.Wake(a.review) }

// Drive returns the files, or nil before the first block has arrived. While
// listed is false, more names are on their way.
func (a *Archive) Drive() (files *drive.Drive, listed bool) {
	<-a.loaded
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.drive, a.status.listed
}

// DiskUsage returns the bytes of disk that the archive in dir takes.
func DiskUsage(dir string) int64 {
	return hypercore.DiskUsage(filepath.Join(dir, feedDirs[metadata])) + hypercore.DiskUsage(filepath.Join(dir, feedDirs[content]))
}

// feeds returns those that are open, in order of channel.
func (a *Archive) feeds() (open []*hypercore.Feed) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, lane := range a.lanes {
		if lane.feed != nil {
			open = append(open, lane.feed)
		}
	}
	return open
}
