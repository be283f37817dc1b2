package agent

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"syscall"
	"time"

	"webdm/agent/internal/platform/listen"
	"webdm/agent/internal/platform/route"
)

const (
	maxHeaderBytes = 32 << 10
	headerWait     = 10 * time.Second
	idleWait       = 2 * time.Minute
	shutdownWait   = 3 * time.Second
)

func listenTCP(address string) (*net.TCPListener, error) {
	port, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("cannot listen on %s, which another program uses: stop that program, or change the listen setting", address)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the listen setting: %w", err)
	}
	return port.(*net.TCPListener), nil
}

func (a *app) serve(ctx context.Context, port *net.TCPListener, stateDir *os.File) error {
	tlsConfig, err := a.tlsConfig()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	server := a.newServer(ctx, a.dispatcher)
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if _, local := conn.(*net.UnixConn); local {
			return route.WithControl(ctx)
		}
		return route.WithSocket(ctx, conn)
	}
	control, noControl := listen.Control(stateDir)
	if noControl != nil {
		a.log.Error("cannot open the control socket, so local commands will not work until that is mended", "error", noControl)
	}

	closeServices := a.openServices(ctx)
	var running sync.WaitGroup
	running.Go(func() { a.greet(ctx) })
	running.Go(func() { a.tellSystemd(ctx) })
	failed := make(chan error, 2)
	running.Go(func() { failed <- server.Serve(listen.Dual(port, tlsConfig, a.front.Trusts)) })
	running.Go(func() {
		for wait := firstRetry; noControl != nil; wait = min(2*wait, slowestRetry) {
			select {
			case <-time.After(wait):
				control, noControl = listen.Control(stateDir)
			case <-ctx.Done():
				return
			}
		}
		failed <- server.Serve(control)
	})
	select {
	case <-ctx.Done():
	case err = <-failed:
	}

	stop()
	shutDown(server)
	running.Wait()
	return errors.Join(err, closeServices())
}

// newServer makes a server with the agent's limits, whose requests end with ctx.
func (a *app) newServer(ctx context.Context, handler http.Handler) *http.Server {
	return &http.Server{
		Handler:           handler,
		BaseContext:       func(net.Listener) context.Context { return ctx },
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerWait,
		IdleTimeout:       idleWait,
		// Every browser that rejects the self-signed certificate shows here.
		ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelDebug),
	}
}

func shutDown(server *http.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownWait)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		_ = server.Close()
	}
}

func (a *app) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}
	if a.config.TLSCert != "" {
		certificate, err := listen.LoadKeyPair(a.config.TLSCert, a.config.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("cannot use the tls_cert and tls_key settings: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
		return config, nil
	}
	certificate, err := listen.SelfSigned(a.dir("tls"))
	if err != nil {
		a.log.Error("HTTPS does not work", "error", err)
		config.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return listen.SelfSigned(a.dir("tls")) }
		return config, nil
	}
	config.Certificates = []tls.Certificate{*certificate}
	return config, nil
}
