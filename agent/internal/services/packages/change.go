package packages

import (
	"errors"
	"net/http"
	"strconv"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

// begin serves a request for a job.
func (s *Service) begin(action snapops.Action) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		request, err := readRequest(r, action)
		if err != nil {
			return err
		}
		if request.Devmode {
			if err := route.Require(r, route.Admin); err != nil {
				return err
			}
		}
		// Read first, since a quick removal leaves nothing to describe.
		before, _ := s.manager.Local(request.Package)
		job, err := s.manager.Do(r.Context(), request)
		if refusal, ok := errors.AsType[*snapops.Error](err); ok && refusal.Kind == snapops.KindAlreadyInstalled {
			route.Describe(r, "")
			now, _ := s.manager.Local(request.Package)
			return route.JSON(w, http.StatusOK, now)
		}
		if err != nil {
			return err
		}
		route.Describe(r, job.Summary+" (job "+job.ID+")")
		w.Header().Set("Location", route.Mount(r)+jobsPath+"/"+job.ID)
		if action != snapops.Install && action != snapops.Upgrade && action != snapops.Remove {
			return route.JSON(w, http.StatusAccepted, job)
		}
		if before.Name == "" {
			before, _ = s.manager.Get(r.Context(), job.Package, snapops.Filter{})
		}
		if before.Name == "" {
			// Only data was left of it.
			before = snapops.Package{Status: snapops.StatusUninstalled, Name: job.Package, Type: "app", SnapType: "app", Versions: []string{}}
		}
		return route.JSON(w, http.StatusAccepted, before.During(job))
	}
}

// readRequest takes options from a JSON body, or else from the query.
func readRequest(r *http.Request, action snapops.Action) (snapops.Request, error) {
	query := r.URL.Query()
	request := snapops.Request{
		Action: action, Package: r.PathValue("name"), By: route.Caller(r).Name,
		Version: query.Get("version"), Channel: query.Get("channel"), Service: query.Get("service"), Plug: query.Get("plug"), Slot: query.Get("slot"),
	}
	request.File, request.Revision = query.Get("file"), query.Get("revision")
	for name, flag := range map[string]*bool{"classic": &request.Classic, "devmode": &request.Devmode, "purge": &request.Purge, "force": &request.Force} {
		var err error
		if *flag, err = route.QueryBool(r, name); err != nil {
			return request, err
		}
	}
	if until := query.Get("until"); until != "" && request.Until.UnmarshalText([]byte(until)) != nil {
		return request, route.BadRequest("until must be a time such as 2030-01-31T12:00:00Z, not %q", until)
	}
	if id := r.PathValue("id"); id != "" {
		var err error
		if request.Snapshot, err = strconv.ParseUint(id, 10, 64); err != nil {
			return request, route.NotFound("there is no snapshot %q: a snapshot's ID is a number", id)
		}
	}
	var body any = &request
	if action == snapops.Configure {
		body = &request.Settings
	}
	err := route.ReadJSON(r, body)
	return request, err
}

func (s *Service) setHealthPolicy(w http.ResponseWriter, r *http.Request) error {
	var policy snapops.HealthPolicy
	if err := route.ReadJSON(r, &policy); err != nil {
		return err
	}
	return route.NoContent(w, s.manager.SetHealthPolicy(r.Context(), r.PathValue("name"), policy))
}

func (s *Service) keep(w http.ResponseWriter, r *http.Request) error {
	return route.NoContent(w, s.manager.Keep(r.Context(), r.PathValue("name")))
}

func (s *Service) setUI(w http.ResponseWriter, r *http.Request) error {
	var override snapops.UIOverride
	if r.Method == http.MethodPut {
		if err := route.ReadJSON(r, &override); err != nil {
			return err
		}
		if override.Port == 0 {
			return route.BadRequest(`give the page's port, as in {"port": 8080, "uri": "http"}`)
		}
	}
	return route.NoContent(w, s.manager.SetUI(r.Context(), r.PathValue("name"), override))
}
