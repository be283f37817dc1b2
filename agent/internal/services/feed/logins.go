package feed

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/internal/usertext"
)

const (
	maxLogins           = 64
	maxLoginsPerAddress = 8
	longPoll            = 25 * time.Second
	// loginTokenLifetime can be short, since the client keeps its token for one run.
	loginTokenLifetime = 24 * time.Hour
)

// login is one request of "pilet publish --interactive". It lives in memory alone, as anyone can make one.
type login struct {
	api.FeedLogin
	// secret is in the client's callback URL. The ID, which is in the link that people see, fetches no token.
	secret string
	expiry *time.Timer
	// Once settled is closed, token is the outcome: empty unless it was approved.
	settled chan struct{}
	token   string
}

func (l *login) isWaiting() bool {
	select {
	case <-l.settled:
		return false
	default:
		return true
	}
}

type logins struct {
	mu   sync.Mutex
	open []*login
}

func (l *logins) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.open) > 0 {
		l.end(l.open[0])
	}
}

// end forgets a login, and wakes those who wait for it. The caller holds l.mu.
func (l *logins) end(ended *login) {
	if ended.expiry.Stop(); ended.isWaiting() {
		close(ended.settled)
	}
	l.open = slices.DeleteFunc(l.open, func(other *login) bool { return other == ended })
}

func (s *Service) endLogin(ended *login) {
	s.logins.mu.Lock()
	defer s.logins.mu.Unlock()
	s.logins.end(ended)
	s.loginsChanged()
}

func (s *Service) loginsChanged() { s.options.Events.Changed("feed-logins", route.Admin) }

// oneLine makes a stranger's words safe to show, and no longer than limit characters.
func oneLine(text string, limit int) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsGraphic(r) })
	return fmt.Sprintf("%.*s", limit, strings.Join(words, " "))
}

func (s *Service) requestLogin(w http.ResponseWriter, r *http.Request) error {
	body, err := io.ReadAll(usertext.Reader(r.Body))
	if err != nil {
		return err
	}
	// Not route.ReadJSON: other clients may send fields of their own.
	var asked struct{ ClientID, ClientName, Description string }
	if strings.TrimSpace(string(body)) != "" && json.Unmarshal(body, &asked) != nil {
		return route.BadRequest("the body must be a JSON object with the texts clientId, clientName and description")
	}
	added := &login{secret: rand.Text(), settled: make(chan struct{}), FeedLogin: api.FeedLogin{
		ID: rand.Text()[:8], ClientID: oneLine(asked.ClientID, 100), Description: oneLine(asked.Description, 500),
		ClientName: cmp.Or(oneLine(asked.ClientName, 100), oneLine(asked.ClientID, 100), "An unnamed client"),
		From:       "this device", ExpiresAt: now().Add(s.options.LoginTimeout),
	}}
	if peer := route.Peer(r); peer.IsValid() {
		added.From = peer.String()
	}
	if err := s.addLogin(added); err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, map[string]any{
		"loginUrl":    s.baseURL(r) + "/#/content/feeds?login=" + added.ID,
		"callbackUrl": s.baseURL(r) + authPath + "/" + added.secret,
		"expires":     added.ExpiresAt,
	})
}

func (s *Service) addLogin(added *login) error {
	s.logins.mu.Lock()
	defer s.logins.mu.Unlock()
	fromThere := 0
	for _, other := range s.logins.open {
		if other.From == added.From {
			fromThere++
		}
	}
	if len(s.logins.open) >= maxLogins || fromThere >= maxLoginsPerAddress {
		return route.Errorf(http.StatusTooManyRequests, route.KindRateLimited,
			"too many logins wait for an answer (the limit is %d, and %d from one address): have an admin deny some, or let them expire", maxLogins, maxLoginsPerAddress)
	}
	added.expiry = time.AfterFunc(s.options.LoginTimeout, func() { s.endLogin(added) })
	s.logins.open = append(s.logins.open, added)
	s.loginsChanged()
	return nil
}

func noSuchLogin() error {
	return route.NotFound("the login was denied, has expired or has been used: run the command again for a new one")
}

func (s *Service) awaitLogin(w http.ResponseWriter, r *http.Request) error {
	wait, err := route.QueryInt(r, "wait", int(longPoll/time.Second), 0, int(longPoll/time.Second))
	if err != nil {
		return err
	}
	var awaited *login
	s.logins.mu.Lock()
	for _, candidate := range s.logins.open {
		if subtle.ConstantTimeCompare([]byte(candidate.secret), []byte(r.PathValue("secret"))) == 1 {
			awaited = candidate
		}
	}
	s.logins.mu.Unlock()
	if awaited == nil {
		return noSuchLogin()
	}
	select {
	case <-awaited.settled:
	case <-time.After(time.Duration(wait) * time.Second):
	case <-r.Context().Done():
	}
	switch {
	case awaited.isWaiting():
		return route.JSON(w, http.StatusAccepted, map[string]string{"message": "no admin has answered yet: ask again"})
	case awaited.token == "":
		return noSuchLogin()
	case r.Method == http.MethodGet:
		s.endLogin(awaited)
	}
	return route.JSON(w, http.StatusOK, map[string]string{"mode": "bearer", "token": awaited.token})
}

func (s *Service) listLogins(w http.ResponseWriter, _ *http.Request) error {
	waiting := []api.FeedLogin{}
	s.logins.mu.Lock()
	for _, candidate := range s.logins.open {
		if candidate.isWaiting() {
			waiting = append(waiting, candidate.FeedLogin)
		}
	}
	s.logins.mu.Unlock()
	return route.JSON(w, http.StatusOK, waiting)
}

// answerLogin calls answer, under the lock, with the waiting login that r names.
func (s *Service) answerLogin(w http.ResponseWriter, r *http.Request, verb string, answer func(*login) error) error {
	err := noSuchLogin()
	s.logins.mu.Lock()
	defer s.logins.mu.Unlock()
	for _, candidate := range s.logins.open {
		if strings.EqualFold(candidate.ID, strings.TrimSpace(r.PathValue("id"))) && candidate.isWaiting() {
			route.Describe(r, fmt.Sprintf("%s the request of %q at %s to publish pilets", verb, candidate.ClientName, candidate.From))
			err = answer(candidate)
			s.loginsChanged()
			break
		}
	}
	return route.NoContent(w, err)
}

func (s *Service) approveLogin(w http.ResponseWriter, r *http.Request) error {
	return s.answerLogin(w, r, "approved", func(approved *login) (err error) {
		name := fmt.Sprintf("%.20s at %.40s", approved.ClientName, approved.From)
		if approved.token, err = s.options.IssueToken(r.Context(), name, loginTokenLifetime); err == nil {
			// The client pauses between polls, and must not find an approved login expired.
			approved.expiry.Reset(time.Minute)
			close(approved.settled)
		}
		return err
	})
}

func (s *Service) denyLogin(w http.ResponseWriter, r *http.Request) error {
	return s.answerLogin(w, r, "denied", func(denied *login) error {
		s.logins.end(denied)
		return nil
	})
}
