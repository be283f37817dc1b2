package feed

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/internal/order"
)

const maxFeeds = 64

// feed finds a feed by its name; "" is the default one.
func (s *Service) feed(name string) (*feed, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if found := s.feeds[cmp.Or(strings.ToLower(strings.TrimSpace(name)), api.DefaultFeed)]; found != nil {
		return found, nil
	}
	return nil, noSuchFeed(name)
}

func noSuchFeed(name string) error {
	return route.NotFound(`there is no feed %.100q: the default one is at %s, and an admin adds others with "webdm feed set NAME"`, name, piletPath)
}

// allFeeds has the default one first.
func (s *Service) allFeeds() []*feed {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return order.Sorted(maps.Values(s.feeds), func(a, b *feed) int { return strings.Compare(a.path(), b.path()) })
}

func (f *feed) path() string {
	if f.name == api.DefaultFeed {
		return piletPath
	}
	return piletPath + "/" + f.name
}

func (s *Service) isPrivate(f *feed) bool { return f.Private || s.options.AllPrivate }

// adopt makes a feed's stored settings the ones in force. Its old mirror has stopped.
func (s *Service) adopt(name string, stored settings) {
	adopted := &feed{name: name, settings: stored}
	if stored.mirrors() {
		adopted.mirror = s.startMirror(name, stored)
	}
	s.replace(name, adopted)
}

func (s *Service) replace(name string, with *feed) {
	s.mu.Lock()
	if s.feeds[name] = with; with == nil {
		delete(s.feeds, name)
	}
	s.mu.Unlock()
	s.answers.clear()
	s.changed()
}

// SetFeed creates a feed or changes it, as PUT /api/v2/feeds/NAME does, and reports whether anything
// changed. A repeat does nothing at all. A new upstream is synced in the background.
func (s *Service) SetFeed(name string, change api.FeedChange) (changed bool, err error) {
	if name, err = cleanLabel("a feed's name", name, "-_"); err != nil {
		return false, err
	}
	s.configuring.Lock()
	defer s.configuring.Unlock()
	if err := s.life.Err(); err != nil {
		return false, err
	}
	wanted := newSettings()
	before, _ := s.feed(name)
	if before != nil {
		wanted = before.settings
	} else if len(s.allFeeds()) >= maxFeeds {
		return false, route.Conflict("there are %d feeds, which is the limit: remove one first", maxFeeds)
	}
	if err := wanted.apply(change); err != nil || before != nil && reflect.DeepEqual(wanted, before.settings) {
		return false, err
	}
	store := func(records *shelf) error {
		if wanted.Upstream.URL == "" {
			if err := records.dropCopies(); err != nil {
				return err
			}
		}
		if before != nil && wanted.ShellUpstream != before.ShellUpstream {
			if err := records.followShell(wanted.ShellUpstream != ""); err != nil {
				return err
			}
		}
		return records.put(feedsBucket, name, wanted)
	}
	defer s.openShellPorts()
	if before != nil && wanted.Upstream == before.Upstream && wanted.ShellUpstream == before.ShellUpstream && wanted.Interval == before.Interval {
		if err = s.update(name, store); err == nil {
			s.replace(name, &feed{name: name, settings: wanted, mirror: before.mirror})
		}
	} else if err = s.updateStopped(name, before, store); err == nil {
		s.adopt(name, wanted)
		s.inbox.rescan()
	}
	return err == nil, err
}

// updateStopped stops the feed's mirror for an update, and starts it again if that fails.
func (s *Service) updateStopped(name string, before *feed, edit func(*shelf) error) error {
	if before == nil || before.mirror == nil {
		return s.update(name, edit)
	}
	before.mirror.stop()
	err := s.update(name, edit)
	if err != nil {
		s.adopt(name, before.settings)
	}
	return err
}

func (s *Service) removeFeed(name string) error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	doomed, err := s.feed(name)
	if err != nil {
		return err
	}
	if doomed.name == api.DefaultFeed {
		return route.Conflict("the default feed cannot be removed: delete its pilets, or make it private")
	}
	err = s.updateStopped(doomed.name, doomed, func(records *shelf) (err error) {
		for _, folder := range slices.Collect(records.names(bundlesBucket, "")) {
			err = errors.Join(err, records.dropBundle(folder))
		}
		for _, bucket := range []string{piletsBucket, watchedBucket} {
			for _, name := range slices.Collect(records.names(bucket, "")) {
				err = errors.Join(err, records.remove(bucket, records.key(name)))
			}
		}
		return errors.Join(err, records.remove(feedsBucket, doomed.name), records.remove(mirrorsBucket, doomed.name), records.remove(shellsBucket, doomed.name))
	})
	if err == nil {
		s.replace(doomed.name, nil)
		s.openShellPorts()
	}
	return err
}

func (s *Service) describeFeed(r *http.Request, f *feed) (api.Feed, error) {
	described := api.Feed{
		Name: f.name, URL: s.baseURL(r) + f.path(), Private: s.isPrivate(f), Origins: append([]string{}, f.Origins...),
		CreatedAt: f.CreatedAt, WatchDir: s.watchDir(f.name), Rejected: s.inbox.rejectedFor(f.name),
		Upstream: shownTo(r, f.Upstream.URL), ShellUpstream: shownTo(r, f.ShellUpstream),
		HasCredentials: f.Upstream.Authorization != "", HasCA: f.Upstream.CA != "", Interval: f.Interval,
	}
	if f.mirror != nil {
		described.Sync = new(f.mirror.status())
	}
	pilets, err := s.piletsOf(f.name)
	if described.Pilets = len(pilets); err == nil {
		described.Offline, err = s.readiness(f)
	}
	return described, err
}

// shownTo gives an upstream's address without its query, which may hold a key, to all but admins.
func shownTo(r *http.Request, address string) string {
	if !route.Caller(r).May(route.Admin) {
		address, _, _ = strings.Cut(address, "?")
	}
	return address
}

func (s *Service) listFeeds(w http.ResponseWriter, r *http.Request) error {
	var all []api.Feed
	for _, f := range s.allFeeds() {
		described, err := s.describeFeed(r, f)
		if err != nil {
			return err
		}
		all = append(all, described)
	}
	return route.JSON(w, http.StatusOK, all)
}

func (s *Service) getFeed(w http.ResponseWriter, r *http.Request) error {
	found, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	described, err := s.describeFeed(r, found)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, described)
}

func (s *Service) putFeed(w http.ResponseWriter, r *http.Request) error {
	var change api.FeedChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	changed, err := s.SetFeed(r.PathValue("feed"), change)
	if err != nil {
		return err
	}
	if !changed {
		route.Describe(r, "")
	}
	return s.getFeed(w, r)
}

func (s *Service) deleteFeed(w http.ResponseWriter, r *http.Request) error {
	return route.NoContent(w, s.removeFeed(r.PathValue("feed")))
}

func (s *Service) syncFeed(w http.ResponseWriter, r *http.Request) error {
	found, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	if found.mirror == nil {
		return route.Conflict("the feed %q mirrors nothing: give it an upstream first", found.name)
	}
	if err := found.mirror.syncNow(r.Context()); err != nil {
		return err
	}
	return s.getFeed(w, r)
}
