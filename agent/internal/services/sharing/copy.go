package sharing

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/intake"
	"webdm/agent/internal/platform/route"
)

const (
	maxLinks   = 8
	maxListing = 1 << 20
	// A neighbour answers at once, or not at that address.
	answerWait = 5 * time.Second
	stallLimit = time.Minute

	kindUnreachable = "peer-unreachable"
)

func peerFailed(format string, args ...any) error {
	return route.Errorf(http.StatusBadGateway, kindUnreachable, format, args...)
}

// source is the other device. It is on the LAN, so no proxy is asked.
type source struct {
	client http.Client
	link   string
}

func newSource() *source {
	return &source{client: http.Client{
		Transport: &http.Transport{
			DialContext: (&net.Dialer{Timeout: answerWait}).DialContext, TLSHandshakeTimeout: answerWait, DisableKeepAlives: true,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// read hands the body at target to use, and ends a transfer that stalls.
func (s *source) read(ctx context.Context, target string, use func(io.Reader) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stalled := time.AfterFunc(stallLimit, cancel)
	defer stalled.Stop()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return err
	}
	response, err := s.client.Do(request)
	if err != nil {
		// The wrapper has the link, and so its secret.
		return peerFailed("the other device does not answer at %s: %v", request.URL.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		var refusal route.Error
		_ = json.NewDecoder(io.LimitReader(response.Body, maxListing)).Decode(&refusal) // The status alone will do.
		return route.Conflict("the other device says: %.300s", cmp.Or(refusal.Message, response.Status))
	}
	return use(watchedBody{response.Body, stalled})
}

type watchedBody struct {
	io.Reader
	stalled *time.Timer
}

func (b watchedBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if b.stalled.Reset(stallLimit); err != nil && !errors.Is(err, io.EOF) {
		err = peerFailed("the other device stopped sending, and its file was not kept: try again")
	}
	return n, err
}

// find tries each link in turn. A refusal says more than silence does.
func (s *source) find(ctx context.Context, links []string) (snaps []api.SharedSnap, failure error) {
	for _, link := range links {
		err := s.read(ctx, link, func(body io.Reader) error {
			if json.NewDecoder(io.LimitReader(body, maxListing)).Decode(&snaps) != nil || len(snaps) == 0 || len(snaps) > maxSnaps {
				return route.Conflict("what answers at that link is not a webdm with a snap to offer")
			}
			return nil
		})
		if err == nil {
			s.link = link
			return snaps, nil
		}
		if refusal, _ := errors.AsType[*route.Error](failure); refusal == nil || refusal.Kind == kindUnreachable {
			failure = err
		}
	}
	return nil, failure
}

func checkLinks(links []string) error {
	if len(links) == 0 || len(links) > maxLinks {
		return route.BadRequest("give from 1 to %d links, as the other device's offer has them", maxLinks)
	}
	for _, link := range links {
		parsed, err := url.Parse(link)
		if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" || parsed.User != nil ||
			strings.ContainsAny(link, "?#") || !strings.HasSuffix(path.Dir(parsed.Path), sharesPath) {
			return route.BadRequest("a link is not one that another device's offer gives: offer the snap there again")
		}
	}
	return nil
}

// copy fetches the snap that was offered, and those that it needs and this device lacks.
func (s *Service) copy(w http.ResponseWriter, r *http.Request) error {
	var request api.CopyRequest
	if err := route.ReadJSON(r, &request); err != nil {
		return err
	}
	if err := checkLinks(request.Links); err != nil {
		return err
	}
	manager, err := s.needs.Snaps(r.Context())
	if err != nil {
		return err
	}
	// A phone that locks its screen does not end the copy.
	ctx, from := context.WithoutCancel(r.Context()), newSource()
	snaps, err := from.find(ctx, request.Links)
	if err != nil {
		return err
	}
	if snaps[0].Name != request.Name {
		return route.Conflict("the offer is of %.100q, and not of %.100q", snaps[0].Name, request.Name)
	}
	var wanted []intake.Snap
	for _, snap := range snaps {
		if _, has := manager.Local(snap.Name); snap.Name == request.Name || !has && slices.Contains(manager.Features(), "interfaces") {
			wanted = append(wanted, from.offer(ctx, snap))
		}
	}
	return intake.Copy{Manager: manager, Reserve: s.env.Reserve, From: "another device", AllowUnsigned: request.Unsigned}.Serve(ctx, w, r, wanted)
}

func (s *source) offer(ctx context.Context, snap api.SharedSnap) intake.Snap {
	signed := slices.ContainsFunc(snap.Files, func(file api.SharedFile) bool { return isAssertions(file.Name) })
	return intake.Snap{Label: snap.Name, Signed: signed, Send: func(add intake.Add) error {
		for _, file := range snap.Files {
			target := s.link + "/" + url.PathEscape(snap.Name) + "/" + url.PathEscape(file.Name)
			if err := s.read(ctx, target, func(body io.Reader) error { return add(file.Name, file.Size, body) }); err != nil {
				return err
			}
		}
		return nil
	}}
}
