package agent

import (
	"context"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/listen"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/screen"
)

func (a *app) feedNeeds() feed.Needs {
	reads := sync.OnceValues(a.shellDispatcher)
	return feed.Needs{
		IssueToken: a.issuePublishToken, Serve: a.serveShell,
		IsOwnHost: func(host string) bool { return a.hosts.Allows(host) },
		Dispatch: func(w http.ResponseWriter, r *http.Request) {
			if dispatcher, err := reads(); err != nil {
				route.WriteError(w, r, route.Unavailable("%v", err))
			} else {
				dispatcher.ServeHTTP(w, r)
			}
		},
	}
}

// shellDispatcher has only the routes that a kiosk reads, so no path that a shell's port lets through can reach another.
func (a *app) shellDispatcher() (*route.Dispatcher, error) {
	var services []route.Service
	for _, service := range a.routes() {
		service.Rows = slices.DeleteFunc(slices.Clone(service.Rows), func(row route.Row) bool {
			return row.Method != http.MethodGet && row.Method != http.MethodOptions || !feed.ShellsMayRead(row.Path)
		})
		services = append(services, service)
	}
	// public_url is the main port's address, and not a shell's.
	front, err := route.NewFront("", a.config.TrustedProxies)
	if err != nil {
		return nil, err
	}
	return route.NewDispatcher(route.Guards{Hosts: a.hosts, Front: front, Identify: a.identify, Audit: a.auditRequest, Log: a.log}, services...)
}

func (a *app) screenNeeds() screen.Needs {
	return screen.Needs{Snaps: a.snaps, Explain: packages.Explain, Shells: func(ctx context.Context) ([]api.Shell, error) {
		feeds, err := needed[*feed.Service](ctx, a, "feed")
		if err != nil {
			return nil, err
		}
		return feeds.Shells()
	}}
}

func (a *app) serveShell(port *net.TCPListener, handler http.Handler) (stop func(), err error) {
	tlsConfig, err := a.tlsConfig()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	server, stopped := a.newServer(ctx, handler), make(chan struct{})
	server.ConnContext = route.WithSocket
	go func() {
		defer close(stopped)
		_ = server.Serve(listen.Dual(port, tlsConfig, a.front.Trusts)) // It ends only when the port is closed.
	}()
	return func() {
		cancel()
		_ = server.Close()
		<-stopped
	}, nil
}

func (a *app) issuePublishToken(ctx context.Context, name string, lifetime time.Duration) (string, error) {
	identities, err := opened[*auth.Service](ctx, a)
	if err != nil {
		return "", route.Unavailable("cannot make a token: %v", err)
	}
	token, err := identities.CreateToken(ctx, name, []string{string(route.Publish)}, lifetime)
	return token.Secret, err
}
