package feed

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"syscall"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const (
	// portRetry is the time between tries at a port that another program has.
	portRetry = 5 * time.Second
	// portsTried is how far past the default feed's port a free one is looked for.
	portsTried  = 4 * maxFeeds
	highestPort = 65535
)

// shellPorts is the origins of the shells. Each is open only while its feed has one.
type shellPorts struct {
	// changing is held while ports are opened and closed, and mu only to look at them.
	changing sync.Mutex
	retry    *time.Timer
	mu       sync.Mutex
	byFeed   map[string]*shellPort
}

type shellPort struct {
	number  int
	stop    func()
	problem error
}

func (p *shellPorts) state(feed string) (number int, problem error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if port := p.byFeed[feed]; port != nil {
		return port.number, port.problem
	}
	return 0, nil
}

// swap closes the ports that next does not keep.
func (p *shellPorts) swap(next map[string]*shellPort) {
	p.mu.Lock()
	before := p.byFeed
	p.byFeed = next
	p.mu.Unlock()
	for feed, port := range before {
		if next[feed] != port && port.stop != nil {
			port.stop()
		}
	}
}

func (p *shellPorts) closeAll() {
	p.changing.Lock()
	defer p.changing.Unlock()
	if p.retry != nil {
		p.retry.Stop()
	}
	p.swap(nil)
}

func portAdvice(feed string) string {
	if feed == api.DefaultFeed {
		return "free the port, or change feed.shell_listen"
	}
	return fmt.Sprintf(`free the port, or run "webdm shell port PORT --feed %s"`, feed)
}

// shellRecords gives the record of every feed, and which feed each port is kept for.
func (s *Service) shellRecords() (map[string]*shell, map[int]string) {
	records, owners := map[string]*shell{}, map[int]string{s.options.ShellPort: api.DefaultFeed}
	for _, f := range s.allFeeds() {
		if record, err := s.shellRecord(f.name); err == nil {
			if records[f.name] = record; record.Port != 0 {
				owners[record.Port] = f.name
			}
		}
	}
	return records, owners
}

// openShellPorts brings the ports in line with the records.
func (s *Service) openShellPorts() {
	p := &s.ports
	p.changing.Lock()
	defer p.changing.Unlock()
	if s.life.Err() != nil || s.options.NoShells {
		return
	}
	records, owners := s.shellRecords()
	next, failed := map[string]*shellPort{}, false
	for feed, record := range records {
		if len(record.Versions) == 0 {
			continue
		}
		wanted, before := record.Port, p.byFeed[feed]
		if feed == api.DefaultFeed {
			wanted = s.options.ShellPort
		}
		if before != nil && before.problem == nil && cmp.Or(wanted, before.number) == before.number {
			next[feed] = before
			continue
		}
		port := s.openShellPort(feed, wanted, owners)
		if next[feed] = port; (port.problem != nil) != (before != nil && before.problem != nil) || port.problem == nil {
			if s.changed(); port.problem != nil {
				s.options.Log.Warn("cannot serve a shell, and will try again", "feed", feed, "error", port.problem)
			}
		}
		failed = failed || port.problem != nil
	}
	if p.swap(next); p.retry != nil {
		p.retry.Stop()
	}
	if failed {
		p.retry = time.AfterFunc(portRetry, s.openShellPorts)
	}
}

func (s *Service) listen(port int) (*net.TCPListener, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(s.options.ShellHost, strconv.Itoa(port)))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("another program uses port %d", port)
	}
	if err != nil {
		return nil, err
	}
	return listener.(*net.TCPListener), nil
}

func (s *Service) openShellPort(feed string, wanted int, owners map[int]string) *shellPort {
	port := &shellPort{number: wanted}
	var listener *net.TCPListener
	if wanted != 0 || feed == api.DefaultFeed {
		listener, port.problem = s.listen(wanted)
	} else {
		listener, port.problem = s.takePort(feed, owners)
	}
	if port.problem != nil {
		return port
	}
	port.number = listener.Addr().(*net.TCPAddr).Port
	if port.stop, port.problem = s.options.Serve(listener, &shellOrigin{service: s, feed: feed}); port.problem != nil {
		_ = listener.Close()
	}
	return port
}

// takePort gives a feed the first free port after the default feed's, for good.
func (s *Service) takePort(feed string, owners map[int]string) (listener *net.TCPListener, err error) {
	first := s.options.ShellPort
	if first == 0 {
		listener, err = s.listen(0)
	}
	for port := first + 1; first != 0 && listener == nil && port <= min(first+portsTried, highestPort); port++ {
		if owners[port] == "" {
			listener, err = s.listen(port)
		}
	}
	if listener == nil {
		return nil, cmp.Or(err, fmt.Errorf("no port after %d is free", first))
	}
	port := listener.Addr().(*net.TCPAddr).Port
	owners[port] = feed
	err = s.update(feed, func(records *shelf) error {
		record, err := records.shell()
		if record.Port = port; err != nil {
			return err
		}
		return records.saveShell(record)
	})
	if err != nil {
		_ = listener.Close()
	}
	return listener, err
}

// checkPort refuses a port that the shell of a feed could not move to.
func (s *Service) checkPort(feed string, port int) error {
	f, err := s.feed(feed)
	_, owners := s.shellRecords()
	switch {
	case err != nil:
		return err
	case f.name == api.DefaultFeed:
		return route.Conflict("the port of the default feed's shell is a setting: change feed.shell_listen")
	case port < 1 || port > highestPort:
		return route.BadRequest("port must be from 1 to %d", highestPort)
	case owners[port] == f.name:
		return nil
	case owners[port] != "":
		return route.Conflict("port %d is kept for the shell of the feed %s: choose another", port, owners[port])
	}
	listener, err := s.listen(port)
	if err != nil {
		return route.Conflict("cannot move the shell, since %v: choose another port", err)
	}
	return listener.Close()
}
