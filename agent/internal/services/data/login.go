package data

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/internal/usertext"
)

// tokenPrefix begins every token's secret.
const tokenPrefix = "wdm_"

type credentials struct {
	GrantType    string `json:"grant_type"`
	Username     string `json:"username"`
	Password     string `json:"password"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
}

// readCredentials takes JSON or a form, whatever the Content-Type says: the SDKs differ.
func readCredentials(body io.Reader) (given credentials, err error) {
	read, err := io.ReadAll(usertext.Reader(body))
	if err != nil {
		return given, err
	}
	if text := strings.TrimSpace(string(read)); strings.HasPrefix(text, "{") {
		err = json.Unmarshal(read, &given)
	} else {
		var form url.Values
		form, err = url.ParseQuery(text)
		given = credentials{form.Get("grant_type"), form.Get("username"), form.Get("password"), form.Get("client_id"), form.Get("client_secret")}
	}
	if err != nil {
		return given, route.BadRequest("cannot read the body: send a form, or a JSON object of strings")
	}
	return given, nil
}

func (s *Service) postPassword(w http.ResponseWriter, r *http.Request) error {
	given, err := readCredentials(r.Body)
	if err != nil {
		return err
	}
	return s.login(w, r, given.Username, given.Password)
}

// postGrant takes an account as the client, or a token as the client's secret.
func (s *Service) postGrant(w http.ResponseWriter, r *http.Request) error {
	given, err := readCredentials(r.Body)
	switch {
	case err != nil:
		return err
	case given.GrantType == "password":
		return s.login(w, r, given.Username, given.Password)
	case given.GrantType != "client_credentials":
		return route.BadRequest("grant_type cannot be %.80q: use client_credentials or password", given.GrantType)
	}
	id, secret, _ := r.BasicAuth()
	id, secret = cmp.Or(id, given.ClientID), cmp.Or(secret, given.ClientSecret)
	if strings.HasPrefix(secret, tokenPrefix) {
		holder, err := s.options.Accounts.Identify(r.Context(), secret)
		if err != nil {
			return err
		}
		if holder != nil {
			const askAgainAfter = 3600
			route.Describe(r, "")
			return grant(w, secret, askAgainAfter)
		}
	}
	return s.login(w, r, id, secret)
}

func (s *Service) login(w http.ResponseWriter, r *http.Request, name, password string) error {
	// The SDKs put a directory in front, of which a device has only one.
	name = name[strings.LastIndexByte(name, '\\')+1:]
	if name == "" || password == "" {
		return route.BadRequest("give an account's name and its password")
	}
	known := false
	token, err := s.options.Accounts.Login(r.Context(), route.Peer(r), name, password, func(account *route.Identity) ([]string, error) {
		known = true
		return dataScopes(account)
	})
	if failure, ok := errors.AsType[*route.Error](err); ok && failure.Status == http.StatusForbidden && !known {
		return route.Errorf(http.StatusUnauthorized, failure.Kind, "%s", failure.Message)
	}
	if err != nil {
		return err
	}
	route.Describe(r, "logged in as "+token.Account+" (data)")
	return grant(w, token.Secret, int64(token.ExpiresAt.Sub(token.CreatedAt).Seconds()))
}

// dataScopes keeps a token that an app holds from installing snaps, whatever its account may do.
func dataScopes(account *route.Identity) ([]string, error) {
	scopes := slices.DeleteFunc(slices.Clone(account.Scopes), func(scope string) bool { return !strings.HasPrefix(scope, scopePrefix) })
	if account.May(route.Admin) {
		scopes = []string{dynamicScope}
	}
	if account.May(route.Read) {
		scopes = append(scopes, string(route.Read))
	}
	if len(scopes) == 0 {
		return nil, forbidden(`this account may not use the data API: ask the device's owner for a "data:TENANT" scope`)
	}
	return scopes, nil
}

func grant(w http.ResponseWriter, token string, seconds int64) error {
	return route.JSON(w, http.StatusOK, object{"access_token": token, "token_type": "bearer", "expires_in": seconds})
}
