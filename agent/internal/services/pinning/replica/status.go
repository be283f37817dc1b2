package replica

import (
	"cmp"
	"time"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/internal/order"
)

// Status is how an archive stands.
type Status struct {
	drive.Progress
	// Version counts the author's changes that have been replayed.
	Version uint64
	// Found is set once any of the archive has arrived.
	Found bool
	// Whole is set while all of the newest known version is durably on disk.
	Whole bool
	// Paused says why nothing is being fetched for now, and Failed why nothing can be.
	Paused, Failed error
	Peers          []Peer
	// Downloaded and Uploaded count the bytes of blocks since the archive was opened.
	Downloaded, Uploaded int64
	LastError            error
	LastErrorAt          time.Time

	listed bool
}

// Peer is a connected peer.
type Peer struct {
	Address              string
	Downloaded, Uploaded int64
}

// Status waits until the archive has been read from disk.
func (a *Archive) Status() Status {
	<-a.loaded
	a.mu.Lock()
	defer a.mu.Unlock()
	status := a.status
	for _, p := range a.peers {
		status.Peers = append(status.Peers, p.Peer)
	}
	order.Sort(status.Peers, func(x, y Peer) int { return cmp.Compare(x.Address, y.Address) })
	return status
}

// Report records err as the last error, and logs it unless it repeats the one before.
func (a *Archive) Report(err error) {
	a.mu.Lock()
	repeated := a.status.LastError != nil && a.status.LastError.Error() == err.Error()
	// Peers choose when to fail, so they must not be able to fill the log.
	quiet := repeated || time.Since(a.status.LastErrorAt) < time.Second
	a.status.LastError, a.status.LastErrorAt = err, time.Now()
	a.mu.Unlock()
	if !quiet {
		a.options.Log.Warn("trouble with a pinned archive", "archive", a.options.Key.String(), "error", err)
	}
	if !repeated {
		a.options.Changed()
	}
}
