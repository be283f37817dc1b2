package agent

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"time"

	"github.com/coreos/go-systemd/v22/activation"
	"github.com/coreos/go-systemd/v22/daemon"
)

// openPort takes the socket that systemd passed, or else opens the listen setting's.
// It is a file, so that it stays open while the agent starts afresh after a restore.
func openPort(address string) (_ *os.File, activated bool, _ error) {
	switch passed := activation.Files(true); len(passed) {
	case 0:
	case 1:
		return passed[0], true, nil
	default:
		return nil, false, fmt.Errorf("systemd passed %d sockets, and webdm takes one: put an empty ListenStream= before yours", len(passed))
	}
	port, err := listenTCP(address)
	if err != nil {
		return nil, false, err
	}
	defer port.Close()
	socket, err := port.File()
	return socket, false, err
}

// tellSystemd reports that the agent is ready, and then feeds the watchdog for as long as it is healthy.
func (a *app) tellSystemd(ctx context.Context) {
	_, _ = daemon.SdNotify(false, daemon.SdNotifyReady)
	limit, _ := daemon.SdWatchdogEnabled(false)
	if limit == 0 {
		return
	}
	beat := time.NewTicker(limit / 3)
	defer beat.Stop()
	for {
		select {
		case <-beat.C:
		case <-ctx.Done():
			return
		}
		if err := a.checkAlive(ctx, limit/3); err == nil {
			_, _ = daemon.SdNotify(false, daemon.SdNotifyWatchdog)
		} else if ctx.Err() == nil {
			a.log.Error("the agent does not answer itself, so systemd will restart it", "error", err)
		}
	}
}

// checkAlive fails on what a restart would mend: a port that accepts nothing, or a lock that is never released.
// A service that cannot open its data retries by itself, and is no reason to stop the others.
func (a *app) checkAlive(ctx context.Context, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	address := a.address.AddrPort()
	if a.address.IP.IsUnspecified() {
		address = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), address.Port())
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.TCPAddrFromAddrPort(address).String()+"/api/v2/auth/session", nil)
	if err != nil {
		return err
	}
	// A refusal of the made-up token has been through the listener, the dispatcher and the token store.
	request.Header.Set("Authorization", "Bearer watchdog")
	refusal, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err
	}
	_ = refusal.Body.Close()
	if manager, _ := a.snaps(ctx); manager != nil {
		manager.Jobs()
	}
	return nil
}
