package packages

import (
	"net/http"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

const (
	defaultLogLines = 100
	maxLogLines     = 2000
	// maxFollowers is low because snapd runs a journalctl for each.
	maxFollowers = 16
)

func (s *Service) logs(w http.ResponseWriter, r *http.Request) (err error) {
	name, query := r.PathValue("name"), snapops.LogQuery{Service: r.URL.Query().Get("service")}
	if query.Lines, err = route.QueryInt(r, "lines", defaultLogLines, 0, maxLogLines); err != nil {
		return err
	}
	if query.Follow, err = route.QueryBool(r, "follow"); err != nil {
		return err
	}
	if query.Follow && r.Method == http.MethodGet {
		return s.followLogs(w, r, name, query)
	}
	lines := []snapops.LogLine{}
	query.Follow = false
	err = s.manager.Logs(r.Context(), name, query, func(line snapops.LogLine) error {
		lines = append(lines, line)
		return nil
	})
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, lines)
}

func (s *Service) followLogs(w http.ResponseWriter, r *http.Request, name string, query snapops.LogQuery) error {
	defer s.followers.Add(-1)
	if s.followers.Add(1) > maxFollowers {
		return route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "%d logs are being followed, which is the limit: close some", maxFollowers)
	}
	// A refusal has to come before the stream begins.
	if err := s.manager.Logs(r.Context(), name, snapops.LogQuery{Service: query.Service}, func(snapops.LogLine) error { return nil }); err != nil {
		return err
	}
	stream := route.NewStream(w)
	_ = stream.Send([]byte("event: ready\ndata: {}\n\n"))
	// The stream's end is the only way left to tell of a failure.
	_ = s.manager.Logs(r.Context(), name, query, func(line snapops.LogLine) error {
		frame, err := route.Frame("log", line)
		if err != nil {
			return err
		}
		return stream.Send(frame)
	})
	return nil
}
