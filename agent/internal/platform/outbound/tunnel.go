package outbound

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/proxy"
)

const (
	// tunnelWait bounds the way through a proxy, for a dialer with no timeout of its own.
	tunnelWait = 30 * time.Second
	maxAnswer  = 16 << 10
)

// Dial makes a TCP connection for a protocol other than HTTP. It takes the same way as HTTPS would.
func (p Proxy) Dial(ctx context.Context, dialer *net.Dialer, address string) (net.Conn, error) {
	via, err := p.For(&url.URL{Scheme: "https", Host: address})
	if err != nil {
		return nil, err
	}
	if via == nil {
		return dialer.DialContext(ctx, "tcp", address)
	}
	return Tunnel(ctx, dialer, via, address)
}

// Tunnel connects to address through the proxy via.
func Tunnel(ctx context.Context, dialer *net.Dialer, via *url.URL, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(dialer.Timeout, tunnelWait))
	defer cancel()
	open := connect
	if strings.HasPrefix(via.Scheme, "socks") {
		open = connectSOCKS
	}
	conn, err := open(ctx, dialer, via, address)
	if _, refused := errors.AsType[refusal](err); err != nil && !refused {
		return nil, fmt.Errorf("the way through the proxy %s failed: %w", Describe(via), err)
	}
	return conn, err
}

func connectSOCKS(ctx context.Context, dialer *net.Dialer, via *url.URL, address string) (net.Conn, error) {
	var login *proxy.Auth
	if via.User != nil {
		password, _ := via.User.Password()
		login = &proxy.Auth{User: via.User.Username(), Password: password}
	}
	socks, err := proxy.SOCKS5("tcp", addressOf(via), login, dialer)
	if err != nil {
		return nil, err
	}
	return socks.(proxy.ContextDialer).DialContext(ctx, "tcp", address)
}

func addressOf(via *url.URL) string {
	return net.JoinHostPort(via.Hostname(), cmp.Or(via.Port(), usualPort(via.Scheme)))
}

func connect(ctx context.Context, dialer *net.Dialer, via *url.URL, address string) (net.Conn, error) {
	plain, err := dialer.DialContext(ctx, "tcp", addressOf(via))
	if err != nil {
		return nil, err
	}
	conn := plain
	if via.Scheme == "https" {
		conn = tls.Client(plain, &tls.Config{ServerName: via.Hostname()})
	}
	inTime := context.AfterFunc(ctx, func() { _ = plain.Close() })
	if err = askForTunnel(conn, via, address); !inTime() {
		err = ctx.Err()
	}
	if err != nil {
		_ = plain.Close()
		return nil, err
	}
	return conn, nil
}

func askForTunnel(conn net.Conn, via *url.URL, address string) error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{"User-Agent": {"webdm"}}}
	if via.User != nil {
		password, _ := via.User.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(via.User.Username()+":"+password)))
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	// A byte at a time, since NATS, SSH and SMTP speak first, and their words may follow in the same packet.
	var head []byte
	for next := make([]byte, 1); !bytes.HasSuffix(head, []byte("\n\r\n")) && !bytes.HasSuffix(head, []byte("\n\n")); head = append(head, next[0]) {
		if len(head) > maxAnswer {
			return errors.New("its answer does not end")
		}
		if _, err := io.ReadFull(conn, next); err != nil {
			return err
		}
	}
	answer, err := http.ReadResponse(bufio.NewReader(bytes.NewReader(head)), request)
	if err != nil {
		return errors.New("its answer is not HTTP")
	}
	return ExplainRefusal(context.Background(), via, request, answer)
}

type refusal string

func (r refusal) Error() string { return string(r) }

// ExplainRefusal says what to do about a proxy's answer to CONNECT, unless that is a success. It suits the
// field OnProxyConnectResponse of http.Transport.
func ExplainRefusal(_ context.Context, via *url.URL, asked *http.Request, answer *http.Response) error {
	advice := "check the address, or list the host in proxy.no_proxy"
	switch status := answer.StatusCode; {
	case status/100 == 2:
		return nil
	case status == http.StatusProxyAuthRequired, status == http.StatusUnauthorized:
		advice = "check the user and password in the proxy's address"
	case status == http.StatusForbidden:
		advice = "have it allow that host and port, or list the host in proxy.no_proxy"
	}
	return refusal(fmt.Sprintf("the proxy %s answered %d when asked for %s: %s", Describe(via), answer.StatusCode, asked.Host, advice))
}
