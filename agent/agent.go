// Package agent is the webdm daemon: it reads the settings, lists and connects the services, listens,
// and shuts down. It is the only package that may know more than one service.
package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/audit"
	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/identity"
	"webdm/agent/internal/platform/page"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/device"
	"webdm/agent/internal/services/uploads"
)

// version is stamped in by the build.
var version = "dev"

// Version is the release of webdm that this is.
func Version() string { return version }

// app is what the services of one running agent share.
type app struct {
	config Config
	log    *slog.Logger
	// deviceID is random, stable and no secret.
	deviceID string
	// identityProblem is why the identity could not be settled, if it could not.
	identity        identity.State
	identityProblem error
	// address is where the main port listens.
	address *net.TCPAddr
	hosts   *route.Hosts
	front   *route.Front
	events  *events.Hub
	// inhibitor holds a shutdown off while a job runs.
	inhibitor *device.Inhibitor

	// services are those that are switched on, and switchedOff the rest, which only keep their files.
	services, switchedOff []*supervised
	dispatcher            *route.Dispatcher
	// stop ends this run.
	stop context.CancelCauseFunc

	mu        sync.Mutex
	localName string
}

// Run serves until ctx ends, and then stops cleanly.
func Run(ctx context.Context, config Config) error {
	if err := config.normalise(); err != nil {
		return err
	}
	state, err := lockStateDir(&config.StateDir)
	if err != nil {
		return err
	}
	defer state.Close()
	config.finishUndoneUpgrade()
	config.tryFinishRestore()
	socket, activated, err := openPort(config.Listen)
	if err != nil {
		return err
	}
	defer func() { _ = socket.Close() }()
	config.activated = activated
	if config.OwnsProcess {
		defer footprint.Keep()()
	}
	for first := true; ; first = false {
		self := config.identityState()
		if err := runOnce(ctx, config, self, first, socket, state); !restarts(err) {
			return errors.Join(err, self.Leave())
		}
		address := config.Listen
		if config.tryFinishRestore(); config.Listen == address || activated {
			continue
		}
		_ = socket.Close()
		if socket, _, err = openPort(config.Listen); err != nil {
			config.logger().Error("the restored listen setting does not work, so the agent stays where it was", "error", err)
			config.Listen = address
			if socket, _, err = openPort(address); err != nil {
				return err
			}
		}
	}
}

// errRestored ends a run that a backup is to replace.
var errRestored = errors.New("a backup was restored")

func restarts(cause error) bool {
	return errors.Is(cause, errRestored) || errors.Is(cause, errNewIdentity)
}

func runOnce(ctx context.Context, config Config, self identity.State, first bool, socket, stateDir *os.File) error {
	problem, err := self.Settle(first)
	if err != nil {
		return fmt.Errorf("cannot finish changing the device's identity, which the next start tries again: %w", err)
	}
	listener, err := net.FileListener(socket)
	port, isTCP := listener.(*net.TCPListener)
	if !isTCP {
		return errors.Join(errors.New("cannot listen on the socket, which has to be a TCP port"), err)
	}
	defer port.Close()

	a := newApp(config, self, port.Addr().(*net.TCPAddr))
	if a.identityProblem = problem; problem != nil {
		a.log.Error("the device keeps the identity that it had", "error", problem)
	}
	if a.dispatcher, err = route.NewDispatcher(route.Guards{Hosts: a.hosts, Front: a.front, Identify: a.identify, Audit: a.auditRequest, Lend: a.lendUpload, Log: a.log}, a.routes()...); err != nil {
		return err
	}
	defer a.inhibitor.Release()
	ctx, a.stop = context.WithCancelCause(ctx)
	defer a.stop(nil)
	if err := a.serve(ctx, port, stateDir); err != nil || !restarts(context.Cause(ctx)) {
		return err
	}
	return context.Cause(ctx)
}

func newApp(config Config, self identity.State, address *net.TCPAddr) *app {
	config.Log = config.logger()
	if config.Console == nil {
		config.Console = io.Writer(os.Stdout)
	}
	a := &app{config: config, log: config.Log, address: address, inhibitor: &device.Inhibitor{Log: config.Log}}
	a.assume(self)
	allowed := config.AllowedHosts
	if config.PublicURL != "" {
		allowed = append(slices.Clip(allowed), config.PublicURL)
	}
	a.hosts = route.NewHosts(allowed)
	a.hosts.Also = a.answersTo
	a.front, _ = route.NewFront(config.PublicURL, config.TrustedProxies) // It has been checked.
	a.allowHostName()
	a.events = events.NewHub()
	a.makeServices()
	return a
}

// dir gives the full path of a name in the state directory.
func (a *app) dir(name string) string { return filepath.Join(a.config.StateDir, name) }

func (a *app) routes() []route.Service {
	all := []route.Service{a.events.Routes(), page.Routes(a.listPackages), {Name: "agent", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/healthz", Access: route.Open, Handle: a.getHealth},
		{Method: http.MethodGet, Path: "/api/v2/agent", Access: route.SignedIn, Handle: a.getAgent},
		{Method: http.MethodGet, Path: "/api/v2/doctor", Access: route.Read, Handle: a.getDoctor},
		{Method: http.MethodGet, Path: "/metrics", Access: route.Read, Handle: a.getMetrics},
	}}}
	for _, service := range a.services {
		all = append(all, service.routes)
	}
	return all
}

// accounts gives the identity store, or the 503 for a caller who needs it.
func (a *app) accounts(ctx context.Context) (*auth.Service, error) {
	identities, err := opened[*auth.Service](ctx, a)
	if err != nil {
		return nil, route.Unavailable("the accounts are not available: %v", err)
	}
	return identities, nil
}

func (a *app) identify(ctx context.Context, token string) (*route.Identity, error) {
	identities, err := opened[*auth.Service](ctx, a)
	if err != nil {
		return nil, err
	}
	return identities.Identify(token), nil
}

func (a *app) lendUpload(r *http.Request, id string) (route.Upload, error) {
	parts, err := needed[*uploads.Service](r.Context(), a, "uploads")
	if err != nil {
		return route.Upload{}, err
	}
	return parts.Lend(r, id)
}

func (a *app) auditRequest(r *http.Request, caller *route.Identity, kind route.AuditKind, description string) {
	who, from := "anonymous", ""
	if caller != nil {
		who = caller.Name
	}
	if peer := route.Peer(r); peer.IsValid() {
		from = peer.String()
	}
	a.auditAs(kind, who, from, description)
}

// audit records a change to snaps, access or the device.
func (a *app) audit(who, from, what string) { a.auditAs(route.AuditChange, who, from, what) }

// auditAs records what was done, which stands even if the record cannot be kept.
func (a *app) auditAs(kind route.AuditKind, who, from, what string) {
	trail, err := opened[*audit.Trail](context.Background(), a)
	if err == nil {
		err = trail.Record(kind, who, from, what)
	}
	if err != nil {
		a.log.Warn("cannot add to the audit trail", "who", who, "what", what, "error", err)
	}
}

// getHealth is open, so it names the services that are down but not why.
func (a *app) getHealth(w http.ResponseWriter, r *http.Request) error {
	var health struct {
		Status string   `json:"status"`
		Down   []string `json:"down,omitempty"`
	}
	health.Status = "ok"
	for _, service := range a.services {
		if service.failure() != nil {
			health.Status, health.Down = "degraded", append(health.Down, service.routes.Name)
		}
	}
	return route.JSON(w, http.StatusOK, health)
}

func (a *app) getAgent(w http.ResponseWriter, r *http.Request) error {
	info := api.Agent{ID: a.deviceID, Version: version, Architecture: runtime.GOARCH, Name: a.name(), Services: map[string]api.ServiceHealth{}}
	info.Hostname, _ = os.Hostname()
	info.Engine, info.Features = a.engine(r.Context())
	for _, service := range a.services {
		var health api.ServiceHealth
		if err := service.failure(); err != nil {
			health.Error = err.Error()
		}
		info.Services[service.routes.Name] = health
	}
	return route.JSON(w, http.StatusOK, info)
}

// greet tells the owner where the page is and, on a device with no admin, how to get in.
func (a *app) greet(ctx context.Context) {
	a.awaitName(ctx)
	identities, err := opened[*auth.Service](ctx, a)
	if errors.Is(err, context.Canceled) {
		return
	}
	a.say("webdm %s is at", version)
	links := a.origins()
	switch {
	case err != nil || identities.HasAdmin():
	case a.config.PairingCode != "":
		identities.FirstCode(a.config.PairingCode)
		defer a.say("Pair a browser with the preset code within an hour.")
	case a.consoleIsKept():
		defer a.say("To let a browser in, run: sudo webdm pair")
	default:
		code := identities.FirstCode("")
		links = code.Links
		defer a.say("Open one of those links, or enter the code %s, within an hour.\nFor a new code, run: webdm pair", code.Code)
	}
	for _, link := range links {
		a.say("  %s", link)
	}
}

// say prints a line for the owner.
func (a *app) say(format string, args ...any) {
	a.mu.Lock()
	defer a.mu.Unlock()
	_, _ = fmt.Fprintf(a.config.Console, format+"\n", args...)
}
