package packages

import (
	"context"
	"net/http"
	"slices"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

const maxWaitSeconds = 60

func (s *Service) listJobs(w http.ResponseWriter, r *http.Request) error {
	jobs := s.manager.Jobs()
	if name := r.URL.Query().Get("package"); name != "" {
		jobs = slices.DeleteFunc(jobs, func(job snapops.Job) bool { return job.Package != name })
	}
	return serveTagged(w, r, jobs, nil)
}

func (s *Service) getJob(w http.ResponseWriter, r *http.Request) error {
	seconds, err := route.QueryInt(r, "wait", 0, 0, maxWaitSeconds)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(r.Context(), time.Duration(seconds)*time.Second)
	defer cancel()
	job, err := s.manager.Wait(ctx, r.PathValue("id"))
	if job.ID == "" {
		return err
	}
	return route.JSON(w, http.StatusOK, job)
}

func (s *Service) cancelJob(w http.ResponseWriter, r *http.Request) error {
	job, err := s.manager.Cancel(r.PathValue("id"))
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusAccepted, job)
}
