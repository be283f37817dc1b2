package auth

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const (
	maxOpenBody      = 16 << 10
	maxTokenLifetime = 100 * 365 * 24 * time.Hour
)

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const base = "/api/v2/auth"
	return route.Service{Name: "auth", Rows: []route.Row{
		{Method: http.MethodPost, Path: base + "/pair", Access: route.Open, Handle: s.pair, MaxBody: maxOpenBody, Audit: "paired", AuditAs: route.AuditChange},
		{Method: http.MethodPost, Path: base + "/login", Access: route.Open, Handle: s.login, MaxBody: maxOpenBody, Audit: "logged in"},
		{Method: http.MethodGet, Path: base + "/session", Access: route.SignedIn, Handle: getSession},
		{Method: http.MethodDelete, Path: base + "/session", Access: route.SignedIn, Handle: s.endSession, Audit: "signed out"},
		{Method: http.MethodPost, Path: base + "/codes", Access: route.Admin, Handle: s.postCode, Audit: "made a pairing code"},
		{Method: http.MethodGet, Path: base + "/tokens", Access: route.Admin, Handle: s.listTokens},
		{Method: http.MethodPost, Path: base + "/tokens", Access: route.Admin, Handle: s.postToken, Audit: "made a token"},
		{Method: http.MethodDelete, Path: base + "/tokens/{id}", Access: route.Admin, Handle: s.deleteToken, Audit: "revoked a token"},
		{Method: http.MethodGet, Path: base + "/accounts", Access: route.Admin, Handle: s.listAccounts},
		{Method: http.MethodPost, Path: base + "/accounts", Access: route.Admin, Handle: s.postAccount, Audit: "added an account"},
		{Method: http.MethodPatch, Path: base + "/accounts/{name}", Access: route.Admin, Handle: s.patchAccount, Audit: "changed the account {name}"},
		{Method: http.MethodDelete, Path: base + "/accounts/{name}", Access: route.Admin, Handle: s.deleteAccount, Audit: "removed the account {name}"},
	}}
}

func (s *Service) pair(w http.ResponseWriter, r *http.Request) error {
	var body struct{ Code, Name string }
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	token, err := s.Pair(r.Context(), route.Peer(r), body.Code, cmp.Or(body.Name, "browser"))
	return issued(w, r, "paired", token, err)
}

func (s *Service) login(w http.ResponseWriter, r *http.Request) error {
	var body struct{ Name, Password string }
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	token, err := s.Login(r.Context(), route.Peer(r), body.Name, body.Password, nil)
	return issued(w, r, "logged in as", token, err)
}

func (s *Service) postToken(w http.ResponseWriter, r *http.Request) error {
	var body api.TokenRequest
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	if body.ExpiresIn < 0 || body.ExpiresIn > int64(maxTokenLifetime/time.Second) {
		return route.BadRequest("expires_in must be from 0 seconds, for never, to 100 years")
	}
	token, err := s.CreateToken(r.Context(), body.Name, body.Scopes, time.Duration(body.ExpiresIn)*time.Second)
	return issued(w, r, "made the token", token, err)
}

func issued(w http.ResponseWriter, r *http.Request, verb string, token api.NewToken, err error) error {
	if err != nil {
		return err
	}
	route.Describe(r, fmt.Sprintf("%s %s (%s)", verb, token.Name, strings.Join(token.Scopes, ", ")))
	return route.JSON(w, http.StatusCreated, token)
}

func getSession(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	return route.JSON(w, http.StatusOK, api.Session{Name: caller.Name, TokenID: caller.TokenID, Account: caller.Account, Scopes: caller.Scopes})
}

func (s *Service) endSession(w http.ResponseWriter, r *http.Request) error {
	if route.OnControl(r) {
		return route.BadRequest("the control socket has no session to end")
	}
	_, err := s.Revoke(r.Context(), route.Caller(r).TokenID)
	return route.NoContent(w, err)
}

func (s *Service) postCode(w http.ResponseWriter, r *http.Request) error {
	body := struct{ Scopes []string }{Scopes: []string{string(route.Admin)}}
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	code, err := s.NewCode(r.Context(), body.Scopes)
	if err != nil {
		return err
	}
	// What worked for the browser that asks is likely to work for the phone beside it.
	if !route.OnControl(r) && !route.Peer(r).IsLoopback() {
		used := Links([]string{route.BaseURL(r)}, code.Code)
		code.Links = append(used, slices.DeleteFunc(code.Links, func(link string) bool { return link == used[0] })...)
	}
	if code.QR, err = qrRows(code.Links[0]); err != nil {
		return err
	}
	return route.JSON(w, http.StatusCreated, code)
}

func (s *Service) listTokens(w http.ResponseWriter, _ *http.Request) error {
	return route.JSON(w, http.StatusOK, s.Tokens())
}

func (s *Service) deleteToken(w http.ResponseWriter, r *http.Request) error {
	name, err := s.Revoke(r.Context(), r.PathValue("id"))
	route.Describe(r, "revoked the token "+name)
	return route.NoContent(w, err)
}

func (s *Service) listAccounts(w http.ResponseWriter, _ *http.Request) error {
	return route.JSON(w, http.StatusOK, s.Accounts())
}

func (s *Service) postAccount(w http.ResponseWriter, r *http.Request) error {
	var body struct {
		Name, Password string
		Scopes         []string
	}
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	account, err := s.AddAccount(r.Context(), body.Name, body.Password, body.Scopes)
	if err != nil {
		return err
	}
	route.Describe(r, fmt.Sprintf("added the account %s (%s)", account.Name, strings.Join(account.Scopes, ", ")))
	return route.JSON(w, http.StatusCreated, account)
}

func (s *Service) patchAccount(w http.ResponseWriter, r *http.Request) error {
	var body api.AccountChange
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	account, err := s.UpdateAccount(r.Context(), r.PathValue("name"), body.Password, body.Scopes)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, account)
}

func (s *Service) deleteAccount(w http.ResponseWriter, r *http.Request) error {
	return route.NoContent(w, s.RemoveAccount(r.Context(), r.PathValue("name")))
}
