package device

import (
	"context"
	"log/slog"
	"sync"
	"syscall"

	"github.com/godbus/dbus/v5"
)

// Inhibitor asks logind to hold off shutdown and sleep while snaps are being changed.
type Inhibitor struct {
	Log *slog.Logger

	mu      sync.Mutex
	release context.CancelFunc
	// gone is closed once the last lock has been given back.
	gone chan struct{}
}

// Set never blocks. Where logind is missing or refuses, the work goes on unprotected.
func (i *Inhibitor) Set(hold bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.release != nil {
		i.release()
		i.release = nil
	}
	if hold {
		var held context.Context
		held, i.release = context.WithCancel(context.Background())
		i.gone = make(chan struct{})
		go i.hold(held, i.gone)
	}
}

// Release waits until the lock is given back.
func (i *Inhibitor) Release() {
	i.mu.Lock()
	gone := i.gone
	i.mu.Unlock()
	i.Set(false)
	if gone != nil {
		<-gone
	}
}

func (i *Inhibitor) hold(held context.Context, gone chan<- struct{}) {
	defer close(gone)
	var lock dbus.UnixFD
	// Not cut short by a release: a lock that arrived unread would never be closed.
	take := func(mode string) error {
		return logind.Call(context.WithoutCancel(held), "Inhibit", &lock, "shutdown:sleep", "webdm", "A snap is being changed", mode)
	}
	// Since systemd 257 a plain block holds against root too, and so against the reboot that snapd needs for a kernel.
	err := take("block-weak")
	if err != nil {
		err = take("block")
	}
	if err != nil {
		i.Log.Debug("cannot hold off shutdown", "error", err)
		return
	}
	syscall.CloseOnExec(int(lock))
	<-held.Done()
	_ = syscall.Close(int(lock))
}
