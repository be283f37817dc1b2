package notify

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
)

const (
	maxAddress = 2000
	sendWait   = 20 * time.Second
)

var (
	formats     = []string{"auto", "ntfy", "slack", "json"}
	errNoTarget = errors.New("there is nowhere to send it")
)

// refusal is the error for a message that will never be taken, and so must not hold up those after it.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// target is an address that has been checked. No error repeats it, since its path or its password is the secret.
type target struct{ *url.URL }

// parseTarget gives nil for no address.
func parseTarget(address string) (*target, error) {
	if address == "" || strings.EqualFold(address, "off") {
		return nil, nil
	}
	if !strings.Contains(address, "://") && strings.Contains(address, "/") {
		address = "https://" + address
	}
	parsed, err := url.Parse(address)
	if err != nil || parsed.Hostname() == "" || len(address) > maxAddress {
		return nil, fmt.Errorf("it is not an address such as https://ntfy.sh/TOPIC, of at most %d characters; write an @ or a # in a password as %%40 or %%23", maxAddress)
	}
	t := &target{parsed}
	if t.isMail() {
		_, _, err = t.envelope("device")
	} else if t.Scheme != "http" && t.Scheme != "https" {
		err = errors.New("it has to begin with https://, http://, smtp:// or smtps://")
	}
	return t, err
}

func describeAddress(address string) string {
	if t, _ := parseTarget(address); t != nil {
		return t.Scheme + "://" + t.Host + "/…"
	}
	return ""
}

func (s *Service) deliver(ctx context.Context, message api.Notification) error {
	s.mu.Lock()
	c := s.current()
	s.mu.Unlock()
	t, _ := parseTarget(c.URL) // It has been checked.
	if t == nil {
		return errNoTarget
	}
	ctx, cancel := context.WithTimeout(ctx, sendWait)
	defer cancel()
	device := plain(s.needs.DeviceName(), maxTitle)
	if t.isMail() {
		return t.mail(ctx, s.env.Proxy, device, message)
	}
	format, err := s.formatOf(ctx, t, c.Format)
	if err != nil {
		return err
	}
	address, title := *t.URL, device+": "+message.Title
	var body any
	switch format {
	case "ntfy":
		// The message goes as JSON to the server's root, which still reads the title as a header.
		if strings.Contains(title, "=?") {
			title = strings.ReplaceAll(encodeHeader(title), "\r\n", "")
		}
		topic := strings.TrimSuffix(address.Path, "/")
		address.Path, address.RawPath = path.Dir(topic), ""
		priority, tag := 3, "information_source"
		if message.Problem {
			priority, tag = 4, "warning"
		}
		body = map[string]any{"topic": path.Base(topic), "title": title, "message": cmp.Or(message.Text, message.Title), "priority": priority, "tags": []string{tag}}
	case "slack":
		// The space of no width keeps a name from calling on a whole channel.
		escaped := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b").Replace(strings.TrimSpace(title + "\n" + message.Text))
		body = map[string]any{"text": escaped, "mrkdwn": false}
	default:
		body = map[string]any{
			"id": message.ID, "time": message.Time, "device": device, "device_id": s.env.DeviceID,
			"kind": message.Kind, "title": message.Title, "text": message.Text, "problem": message.Problem,
		}
	}
	_, err = s.request(ctx, http.MethodPost, &address, body)
	return err
}

// formatOf goes by the address where that tells, and otherwise asks the server once whether it is ntfy.
func (s *Service) formatOf(ctx context.Context, t *target, chosen string) (string, error) {
	host, topic := strings.ToLower(t.Hostname()), strings.Trim(t.Path, "/")
	s.mu.Lock()
	known, format := s.knownAddress == t.String(), s.itsFormat
	s.mu.Unlock()
	switch {
	case chosen != "auto":
		return chosen, nil
	case known:
		return format, nil
	case strings.HasPrefix(host, "ntfy."):
		return "ntfy", nil
	case host == "hooks.slack.com", path.Base(topic) == "slack":
		return "slack", nil
	case topic == "" || strings.Contains(topic, "/"):
		return "json", nil
	}
	answer, err := s.request(ctx, http.MethodGet, &url.URL{Scheme: t.Scheme, Host: t.Host, Path: "/v1/health"}, nil)
	// A server that is down, or a proxy in front of one, says nothing of what it is.
	if status, answered := errors.AsType[statusError](err); err != nil && (!answered || status >= 502) {
		return "", err
	}
	var health struct{ Healthy *bool }
	if format = "json"; json.Unmarshal(answer, &health) == nil && health.Healthy != nil {
		format = "ntfy"
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.knownAddress, s.itsFormat = t.String(), format
	return format, nil
}

type statusError int

func (e statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(e), http.StatusText(int(e)))
}

// request follows no redirect of a POST, which would turn it into a GET that seems to succeed.
func (s *Service) request(ctx context.Context, method string, address *url.URL, body any) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, sendWait)
	defer cancel()
	var payload []byte
	if body != nil {
		payload, _ = json.Marshal(body) // It holds only plain values.
	}
	asked, err := http.NewRequestWithContext(ctx, method, address.String(), bytes.NewReader(payload))
	if err != nil {
		return nil, errors.New("the address cannot be used")
	}
	asked.Header.Set("User-Agent", "webdm")
	client := http.Client{Transport: &http.Transport{Proxy: s.env.Proxy.ForRequest, OnProxyConnectResponse: outbound.ExplainRefusal, DisableKeepAlives: true}}
	if body != nil {
		asked.Header.Set("Content-Type", "application/json")
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	response, err := client.Do(asked)
	if withAddress, is := errors.AsType[*url.Error](err); is {
		return nil, withAddress.Err
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusBadRequest, status == http.StatusRequestEntityTooLarge, status == http.StatusUnprocessableEntity:
		return nil, refusal{statusError(status)}
	case status >= http.StatusMultipleChoices:
		return nil, statusError(status)
	}
	// It has been taken, whatever becomes of the rest of the answer.
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
	return answer, nil
}
