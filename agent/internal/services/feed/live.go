package feed

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"

	"webdm/agent/internal/platform/route"
)

const (
	maxListeners = 512
	// pingEvery is under the minute after which proxies close a silent connection.
	pingEvery, writeWait = 45 * time.Second, 10 * time.Second
)

func isWebSocket(r *http.Request) bool {
	return strings.EqualFold(r.Header.Get("Upgrade"), "websocket")
}

// liveAnswer is answerTo for a WebSocket, to which browsers apply no CORS of their own.
func (s *Service) liveAnswer(r *http.Request, f *feed) (*answer, error) {
	if origin := r.Header.Get("Origin"); origin != "" && len(f.Origins) > 0 && !slices.Contains(f.Origins, origin) {
		if page, err := url.Parse(origin); err != nil || shellOf(r) == "" || !strings.EqualFold(page.Host, r.Host) {
			return nil, foreignPage(r)
		}
	}
	return s.answerTo(r, f, piralView)
}

// serveLive tells one screen of each change to what the feed gives that screen.
func (s *Service) serveLive(w http.ResponseWriter, r *http.Request, f *feed) error {
	stale := s.answers.nextChange()
	known, err := s.liveAnswer(r, f)
	if err != nil {
		return err
	}
	select {
	case s.listeners <- struct{}{}:
		defer s.listeners.Release()
	default:
		return route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "%d screens listen for changes already, which is the limit: try again later", maxListeners)
	}
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true}) // liveAnswer has checked the origin.
	if err != nil {
		return nil // Accept has answered.
	}
	socket.SetReadLimit(4 << 10)
	gone := make(chan struct{})
	defer func() {
		_ = socket.CloseNow()
		<-gone
	}()
	go func() {
		defer close(gone)
		for err := error(nil); err == nil; { // Reading answers pings. What a client says is of no use.
			_, _, err = socket.Read(context.WithoutCancel(r.Context()))
		}
	}()
	ping := time.NewTicker(pingEvery)
	defer ping.Stop()
	for err == nil {
		select {
		case <-gone:
			return nil
		case <-r.Context().Done():
			return nil
		case <-ping.C:
			err = within(r.Context(), socket.Ping)
		case <-stale:
			stale = s.answers.nextChange()
			known, err = s.tell(r, socket, f.name, known)
		}
	}
	return nil
}

func within(ctx context.Context, send func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, writeWait)
	defer cancel()
	return send(ctx)
}

// tell sends what has changed since known. It fails if the feed has gone, or is now closed to this screen.
func (s *Service) tell(r *http.Request, socket *websocket.Conn, feed string, known *answer) (*answer, error) {
	f, err := s.feed(feed)
	if err != nil {
		return nil, err
	}
	latest, err := s.liveAnswer(r, f)
	if err != nil || latest.ETag == known.ETag {
		return latest, err
	}
	send := func(kind string, item servedItem) {
		if err == nil {
			err = within(r.Context(), func(ctx context.Context) error { return socket.Write(ctx, websocket.MessageText, event(kind, item)) })
		}
	}
	before := map[string][]byte{}
	for _, item := range known.items {
		before[item.name] = item.text
	}
	for _, item := range latest.items {
		if text, had := before[item.name]; !had {
			send("add-pilet", item)
		} else if !bytes.Equal(text, item.text) {
			send("update-pilet", item)
		}
		delete(before, item.name)
	}
	for _, item := range known.items {
		if before[item.name] != nil {
			item.text = nil
			send("delete-pilet", item)
			send("remove-pilet", item) // Clients know one name or the other.
		}
	}
	return latest, err
}

// event suits both kinds of Piral's clients: those that read its type and data, and those that take it for an item.
func event(kind string, item servedItem) []byte {
	fields := map[string]json.RawMessage{}
	if item.text == nil {
		fields["name"], _ = marshal(item.name)
	} else {
		_ = json.Unmarshal(item.text, &fields) // It was rendered from such a map.
	}
	fields["type"], _ = marshal(kind)
	fields["data"], _ = marshal(map[string]string{"name": item.name, "version": item.version})
	text, _ := marshal(fields)
	return text
}
