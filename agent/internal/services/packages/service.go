// Package packages is the HTTP API of snaps, their jobs and the local catalogue. It reaches snaps only
// through a snapops.Manager, which keeps the two folders of this service.
package packages

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"

	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

const (
	packagesPath = "/api/v2/packages"
	jobsPath     = "/api/v2/jobs"
	catalogPath  = "/api/v2/catalog"

	// methodUpgrade is the specification's own HTTP method.
	methodUpgrade = "UPGRADE"
	maxUpload     = 16 << 30
)

// Options configure the Service.
type Options struct {
	Manager snapops.Config
	Events  *events.Hub
	// Disk refuses an upload that cannot fit before it begins.
	Disk storage.Reserve
	// Audit records what no request accounts for: changes begun elsewhere, and failures.
	Audit func(who, what string)
	// OnUpload is as in Needs.
	OnUpload func(ctx context.Context, added, catalog []snapops.CatalogFile)
}

// Service serves one snapops.Manager.
type Service struct {
	options   Options
	manager   *snapops.Manager
	lists     listCache
	auditing  sync.WaitGroup
	followers atomic.Int32
	// healthCheckedAt is when a list last had the snaps looked at, in Unix seconds.
	healthCheckedAt atomic.Int64
}

// New makes a Service that is not open yet.
func New(options Options) *Service { return &Service{options: options} }

// Manager is valid once the Service has opened.
func (s *Service) Manager() *snapops.Manager { return s.manager }

// Open starts the Manager.
func (s *Service) Open() (err error) {
	config := s.options.Manager
	config.OnChange = func() {
		s.options.Events.Changed("packages", route.Read)
		s.options.Manager.OnChange()
	}
	config.OnJob = s.onJob
	s.manager, err = snapops.Open(config)
	return err
}

// Close stops the Manager. Running jobs go on after the next start.
func (s *Service) Close() error {
	defer s.auditing.Wait()
	return s.manager.Close()
}

func (s *Service) onJob(job snapops.Job) {
	s.options.Events.Publish("job", route.Read, job)
	who, what := job.By, job.Summary+": "+job.Status+" (job "+job.ID+")"
	if job.External {
		who = "snapd"
	}
	if job.Status == snapops.JobFailed || job.External && job.Status != snapops.JobRunning {
		s.auditing.Go(func() { s.options.Audit(who, what) })
	}
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const one = packagesPath + "/{name}"
	read := func(path string, handle route.Handler) route.Row {
		return route.Row{Method: http.MethodGet, Path: path, Access: route.Read, Handle: handle}
	}
	change := func(method, path string, handle route.Handler, audit string) route.Row {
		return route.Row{Method: method, Path: path, Access: route.Packages, Handle: handle, Audit: audit}
	}
	job := func(method, path string, action snapops.Action) route.Row {
		return change(method, path, s.begin(action), string(action))
	}
	rows := []route.Row{
		read(packagesPath, s.List),
		job(methodUpgrade, packagesPath, snapops.UpgradeAll),
		job(http.MethodPatch, packagesPath, snapops.UpgradeAll),
		change(http.MethodPost, "/api/v2/updates/check", s.checkUpdates, ""),

		read(one, s.get),
		job(http.MethodPut, one, snapops.Install),
		job(methodUpgrade, one, snapops.Upgrade),
		job(http.MethodPatch, one, snapops.Upgrade),
		job(http.MethodDelete, one, snapops.Remove),

		read(one+"/logs", s.logs),
		read(one+"/channels", detail(s, (*snapops.Manager).Channels)),
		read(one+"/interfaces", detail(s, (*snapops.Manager).Plugs)),
		// Settings often hold passwords, so reading them takes more than the read scope.
		{Method: http.MethodGet, Path: one + "/settings", Access: route.Packages, Handle: detail(s, (*snapops.Manager).Settings)},
		job(http.MethodPatch, one+"/settings", snapops.Configure),
		read(one+"/snapshots", detail(s, (*snapops.Manager).Snapshots)),
		job(http.MethodPost, one+"/snapshots", snapops.Save),
		job(http.MethodPost, one+"/snapshots/{id}/restore", snapops.Restore),
		job(http.MethodDelete, one+"/snapshots/{id}", snapops.Forget),
		read("/api/v2/snapshots", detail(s, (*snapops.Manager).Snapshots)),
		change(http.MethodPut, one+"/health", s.setHealthPolicy, "set how {name} is judged"),
		change(http.MethodPost, one+"/keep", s.keep, "kept the version of {name}"),
		change(http.MethodPut, one+"/ui", s.setUI, "set the address of {name}'s page"),
		change(http.MethodDelete, one+"/ui", s.setUI, "cleared the address of {name}'s page"),

		{Method: http.MethodGet, Path: systemPath, Access: route.Admin, Handle: s.getSystemOptions},
		{Method: http.MethodPatch, Path: systemPath, Access: route.Admin, Handle: s.setSystemOptions, Audit: "set system options"},

		read(jobsPath, s.listJobs),
		read(jobsPath+"/{id}", s.getJob),
		change(http.MethodPost, jobsPath+"/{id}/cancel", s.cancelJob, "cancelled job {id}"),

		read(catalogPath, s.listCatalog),
		{Method: http.MethodPost, Path: catalogPath, Access: route.Packages, Handle: s.upload, MaxBody: maxUpload, TakesUploads: true, Audit: "uploaded to the catalogue"},
		change(http.MethodDelete, catalogPath+"/{file}", s.deleteFile, "deleted {file} from the catalogue"),
		{Method: http.MethodGet, Path: "/icons/{id}", Access: route.Open, Handle: s.icon},
	}
	for _, action := range []snapops.Action{
		snapops.Enable, snapops.Disable, snapops.Hold, snapops.Unhold, snapops.Switch,
		snapops.Start, snapops.Stop, snapops.Restart, snapops.Connect, snapops.Disconnect,
	} {
		rows = append(rows, job(http.MethodPost, one+"/"+string(action), action))
	}
	for i, row := range rows {
		rows[i].Handle = func(w http.ResponseWriter, r *http.Request) error { return Explain(row.Handle(w, r)) }
	}
	return route.Service{Name: "packages", Rows: rows}
}

// statuses holds the kinds that are not a 400.
var statuses = map[snapops.ErrorKind]int{
	snapops.KindNotFound:         http.StatusNotFound,
	snapops.KindConflict:         http.StatusConflict,
	snapops.KindTooLarge:         http.StatusRequestEntityTooLarge,
	snapops.KindUnsupported:      http.StatusNotImplemented,
	snapops.KindStoreUnreachable: http.StatusServiceUnavailable,
	snapops.KindUnavailable:      http.StatusServiceUnavailable,
	snapops.KindDiskFull:         http.StatusInsufficientStorage,
}

// Explain gives a refusal of the Manager its HTTP status.
func Explain(err error) error {
	refusal, ok := errors.AsType[*snapops.Error](err)
	if !ok {
		return err
	}
	status, special := statuses[refusal.Kind]
	if !special {
		status = http.StatusBadRequest
	}
	return &route.Error{Status: status, Kind: string(refusal.Kind), Message: refusal.Message, Job: refusal.Job}
}
