package pinning

import (
	"encoding/json"
	"errors"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

// The handlers of DEP-0003, the Dat pinning API.

const (
	accountsPath = "/v1/accounts"
	datsPath     = "/v1/dats"
	relPrefix    = "https://archive.org/services/purl/purl/datprotocol/spec/pinning-service-"
)

// item is a pin with exactly the specification's fields.
type item struct {
	URL            string   `json:"url"`
	Name           string   `json:"name,omitempty"`
	Title          string   `json:"title,omitempty"`
	Description    string   `json:"description,omitempty"`
	AdditionalURLs []string `json:"additionalUrls,omitempty"`
}

func (s *Service) items(r *http.Request, pins ...pin) []item {
	items := []item{}
	for _, p := range s.describeFor(r, pins...) {
		items = append(items, item{p.URL, p.Name, p.Title, p.Description, p.Sites})
	}
	return items
}

// readLoosely ignores unknown fields, which clients written for other servers may send.
func readLoosely(r *http.Request, target any) error {
	body := json.RawMessage("{}")
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	err := json.Unmarshal(body, target)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return route.BadRequest("the body cannot be a JSON %s", mismatch.Value)
		}
		return route.BadRequest("the field %q cannot be a JSON %s", mismatch.Field, mismatch.Value)
	}
	return err
}

// done answers with an object, since one client throws on an empty body.
func done(w http.ResponseWriter, err error) error {
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, struct{}{})
}

func getPSA(w http.ResponseWriter, _ *http.Request) error {
	return route.JSON(w, http.StatusOK, map[string]any{
		"PSA":         1,
		"title":       "webdm",
		"description": "Keeps your Dats online on this device.",
		"links": []map[string]string{
			{"rel": relPrefix + "account-api", "title": "User accounts API", "href": accountsPath},
			{"rel": relPrefix + "dats-api", "title": "Dat pinning API", "href": datsPath},
		},
	})
}

func (s *Service) login(w http.ResponseWriter, r *http.Request) error {
	var body struct{ Username, Password string }
	if err := readLoosely(r, &body); err != nil {
		return err
	}
	if body.Username == "" || body.Password == "" {
		return route.BadRequest("give a username and a password")
	}
	token, err := s.options.Accounts.Login(r.Context(), route.Peer(r), body.Username, body.Password)
	if err != nil {
		return err
	}
	route.Describe(r, "logged in as "+tidy(body.Username)+" (pin)")
	return route.JSON(w, http.StatusOK, map[string]string{"sessionToken": token})
}

// logout ends only a session: a token made for a program outlives a client's habit of logging out.
func (s *Service) logout(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	if caller.Account == "" {
		route.Describe(r, "")
		return done(w, nil)
	}
	return done(w, s.options.Accounts.Logout(r.Context(), caller.TokenID))
}

func (s *Service) getAccount(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	quota := s.quotaOf(caller.Account)
	answer := map[string]any{"username": caller.Name, "diskUsage": quota.Usage, "diskQuota": quota.Quota}
	if caller.Account != "" {
		account, err := s.account(r.Context(), caller.Account)
		if err != nil {
			return err
		}
		answer["createdAt"], answer["updatedAt"] = account.CreatedAt.UnixMilli(), account.UpdatedAt.UnixMilli()
	}
	return route.JSON(w, http.StatusOK, answer)
}

func (s *Service) listDats(w http.ResponseWriter, r *http.Request) error {
	return route.JSON(w, http.StatusOK, map[string][]item{"items": s.items(r, s.pinsWhere(ownedBy(route.Caller(r).Account))...)})
}

func (s *Service) addDat(w http.ResponseWriter, r *http.Request) error {
	var body api.PinRequest
	if err := readLoosely(r, &body); err != nil {
		return err
	}
	_, _, err := s.addRequested(r, route.Caller(r).Account, body)
	return done(w, err)
}

func (s *Service) removeDat(w http.ResponseWriter, r *http.Request) error {
	var body struct{ URL string }
	if err := readLoosely(r, &body); err != nil {
		return err
	}
	key, err := parseKey(body.URL)
	if err != nil {
		return err
	}
	removed, err := s.remove(r.Context(), identifiedBy(route.Caller(r).Account, key))
	if audit(r, "unpinned", key); !removed {
		route.Describe(r, "")
	}
	return done(w, err)
}

func (s *Service) getDat(w http.ResponseWriter, r *http.Request) error {
	p, err := s.pinInPath(r, route.Caller(r).Account)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, s.items(r, p)[0])
}

func (s *Service) updateDat(w http.ResponseWriter, r *http.Request) error {
	p, err := s.pinInPath(r, route.Caller(r).Account)
	if err != nil {
		return err
	}
	var change api.PinChange
	if err := readLoosely(r, &change); err != nil {
		return err
	}
	audit(r, "changed the pin of", p.key)
	_, err = s.update(r.Context(), p.Account, p.key, change)
	return done(w, err)
}
