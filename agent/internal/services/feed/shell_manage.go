package feed

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

func noShell(feed string) error {
	return route.NotFound(`the feed %q has no shell: add one with "webdm shell publish DIR"`, feed)
}

// Shells lists the feeds that have a shell, or are to mirror one, as they are seen from the device itself.
func (s *Service) Shells() ([]api.Shell, error) { return s.describeShells(nil) }

func (s *Service) describeShells(r *http.Request) ([]api.Shell, error) {
	all := []api.Shell{}
	for _, f := range s.allFeeds() {
		described, exists, err := s.describeShell(r, f)
		if err != nil {
			return nil, err
		}
		if exists {
			all = append(all, described)
		}
	}
	return all, nil
}

func (s *Service) describeShell(r *http.Request, f *feed) (described api.Shell, exists bool, err error) {
	record, err := s.shellRecord(f.name)
	if err != nil || len(record.Versions) == 0 && f.ShellUpstream == "" {
		return described, false, err
	}
	described = api.Shell{Feed: f.name, Pinned: record.Pinned != "", Versions: []api.ShellVersion{}}
	current := record.current()
	for at, v := range slices.Backward(record.Versions) {
		described.Versions = append(described.Versions, api.ShellVersion{
			ID: v.ID, Version: v.label(), Size: v.Size, Files: v.Files, Current: &record.Versions[at] == current, Mirrored: v.Mirrored, AddedAt: v.AddedAt,
		})
	}
	port, problem := s.ports.state(f.name)
	if current != nil {
		described.Version, described.Port = current.label(), port
	}
	if problem != nil {
		described.Problem = problem.Error() + ": " + portAdvice(f.name)
	} else if s.options.NoShells {
		described.Problem = "shells are switched off: set feed.shells to true"
	}
	if described.Port != 0 {
		described.LocalURL = s.shellURL("localhost", port)
		described.URL = described.LocalURL
	}
	if r != nil {
		described.Upstream = shownTo(r, f.ShellUpstream)
		if asked, err := url.Parse(s.baseURL(r)); err == nil && described.Port != 0 {
			described.URL = s.shellURL(asked.Hostname(), port)
		}
	}
	described.Offline, err = s.readiness(f)
	return described, true, err
}

// shellURL has the name host, unless shells listen on one address alone.
func (s *Service) shellURL(host string, port int) string {
	if own := net.ParseIP(s.options.ShellHost); s.options.ShellHost != "" && !own.IsUnspecified() {
		host = s.options.ShellHost
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(port)) + "/"
}

func (s *Service) listShells(w http.ResponseWriter, r *http.Request) error {
	all, err := s.describeShells(r)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, all)
}

func (s *Service) answerShell(w http.ResponseWriter, r *http.Request, f *feed, skipped []string) error {
	described, exists, err := s.describeShell(r, f)
	if err != nil {
		return err
	}
	if !exists {
		return noShell(f.name)
	}
	if described.Skipped = skipped; !route.Caller(r).May(route.Read) { // A publisher may not see where a mirror copies from.
		described.Upstream, described.Offline.Lacks = "", []string{}
	}
	return route.JSON(w, http.StatusOK, described)
}

func (s *Service) getShell(w http.ResponseWriter, r *http.Request) error {
	f, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	return s.answerShell(w, r, f, nil)
}

// editShell changes the shell that r names, and answers with it.
func (s *Service) editShell(w http.ResponseWriter, r *http.Request, edit func(*feed, *shell) error) error {
	f, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	err = s.update(f.name, func(records *shelf) error {
		record, err := records.shell()
		if err != nil {
			return err
		}
		if len(record.Versions) == 0 {
			return noShell(f.name)
		}
		if err := edit(f, record); err != nil {
			return err
		}
		return records.saveShell(record)
	})
	if s.openShellPorts(); err != nil || r.Method == http.MethodDelete {
		return route.NoContent(w, err)
	}
	return s.answerShell(w, r, f, nil)
}

func (s *Service) patchShell(w http.ResponseWriter, r *http.Request) error {
	var change api.ShellChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	if change.Port != nil {
		if err := s.checkPort(r.PathValue("feed"), *change.Port); err != nil {
			return err
		}
	}
	return s.editShell(w, r, func(_ *feed, record *shell) error {
		if change.Port != nil {
			record.Port = *change.Port
		}
		if change.Pin == nil {
			return nil
		}
		if record.Pinned = ""; *change.Pin == "" {
			return nil
		}
		chosen, err := record.find(*change.Pin)
		if err == nil {
			record.Pinned = chosen.ID
		}
		return err
	})
}

func (s *Service) rollShellBack(w http.ResponseWriter, r *http.Request) error {
	return s.editShell(w, r, func(f *feed, record *shell) error {
		at := record.index(record.current().ID)
		if at == 0 {
			return route.Conflict("the shell has no version before the current one: publish another")
		}
		record.Pinned = record.Versions[at-1].ID
		route.Describe(r, "rolled the shell of the feed "+f.name+" back to "+record.Versions[at-1].label())
		return nil
	})
}

func (s *Service) deleteShellVersion(w http.ResponseWriter, r *http.Request) error {
	return s.editShell(w, r, func(_ *feed, record *shell) error {
		doomed, err := record.find(r.PathValue("version"))
		if err != nil {
			return err
		}
		id := doomed.ID
		if id == record.Offered {
			return route.Conflict("this is the upstream's current shell, so the next sync would bring it back: pin another version, or delete the whole shell")
		}
		record.drop(func(v *shellVersion) bool { return v.ID == id })
		return nil
	})
}

// deleteShell also ends its mirroring, or it would come back.
func (s *Service) deleteShell(w http.ResponseWriter, r *http.Request) error {
	f, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	if f.ShellUpstream != "" {
		if _, err := s.SetFeed(f.name, api.FeedChange{ShellUpstream: new("")}); err != nil {
			return err
		}
		if left, err := s.shellRecord(f.name); err != nil || len(left.Versions) == 0 {
			return route.NoContent(w, err)
		}
	}
	return s.editShell(w, r, func(_ *feed, record *shell) error {
		record.drop(func(*shellVersion) bool { return true })
		return nil
	})
}
