package pinning

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/replica"
	"webdm/internal/bytesize"
)

// The handlers of /api/v2/pins, where an admin sees and may change every account's pins.

func (s *Service) account(ctx context.Context, name string) (api.Account, error) {
	accounts, err := s.options.Accounts.List(ctx)
	for _, account := range accounts {
		if account.Name == name {
			return account, nil
		}
	}
	return api.Account{}, cmp.Or[error](err, route.NotFound("there is no account %.80q: list the accounts to see them", name))
}

// owner is the caller's account, or the one that an admin names in the query.
func owner(r *http.Request) (string, error) {
	query, own := r.URL.Query(), route.Caller(r).Account
	if named := tidy(query.Get("account")); query.Has("account") && named != own {
		return named, route.Require(r, route.Admin)
	}
	return own, nil
}

func (s *Service) pinInPath(r *http.Request, account string) (pin, error) {
	key, err := parseKey(r.PathValue("key"))
	if err != nil {
		return pin{}, err
	}
	return s.find(account, key)
}

func (s *Service) addressedPin(r *http.Request) (pin, error) {
	account, err := owner(r)
	if err != nil {
		return pin{}, err
	}
	return s.pinInPath(r, account)
}

func (s *Service) addRequested(r *http.Request, account string, request api.PinRequest) (p pin, created bool, err error) {
	key, err := parseKey(request.URL)
	if err != nil {
		return p, false, err
	}
	var change api.PinChange
	if request.Name != "" {
		change.Name = &request.Name
	}
	if len(request.Domains) > 0 {
		change.Domains = &request.Domains
	}
	audit(r, "pinned", key)
	return s.add(r.Context(), account, key, change)
}

func (s *Service) listPins(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	visible := s.pinsWhere(func(p pin) bool { return p.Account == caller.Account || caller.May(route.Admin) })
	return route.JSON(w, http.StatusOK, s.describeFor(r, visible...))
}

func (s *Service) postPin(w http.ResponseWriter, r *http.Request) error {
	var body api.PinRequest
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	account, err := owner(r)
	if err == nil && account != "" {
		_, err = s.account(r.Context(), account)
	}
	if err != nil {
		return err
	}
	p, created, err := s.addRequested(r, account, body)
	if err != nil {
		return err
	}
	status := http.StatusOK
	if created {
		status = http.StatusCreated
	}
	return route.JSON(w, status, s.describeFor(r, p)[0])
}

func (s *Service) getPin(w http.ResponseWriter, r *http.Request) error {
	p, err := s.addressedPin(r)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, s.describeFor(r, p)[0])
}

func (s *Service) patchPin(w http.ResponseWriter, r *http.Request) error {
	p, err := s.addressedPin(r)
	if err != nil {
		return err
	}
	var change api.PinChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	if p, err = s.update(r.Context(), p.Account, p.key, change); err != nil {
		return err
	}
	audit(r, "changed the pin of", p.key)
	return route.JSON(w, http.StatusOK, s.describeFor(r, p)[0])
}

func (s *Service) deletePin(w http.ResponseWriter, r *http.Request) error {
	p, err := s.addressedPin(r)
	if err == nil {
		audit(r, "unpinned", p.key)
		_, err = s.remove(r.Context(), identifiedBy(p.Account, p.key))
	}
	return route.NoContent(w, err)
}

func (s *Service) verifyPin(w http.ResponseWriter, r *http.Request) error {
	p, err := s.addressedPin(r)
	if err != nil {
		return err
	}
	archive := s.archive(p.key)
	if archive == nil {
		return errNoSuchPin
	}
	var result api.PinCheck
	result.Checked, result.Damaged, err = archive.Verify(r.Context())
	if errors.Is(err, replica.ErrClosed) {
		return errNoSuchPin
	}
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, result)
}

// listQuotas gives an admin the device's own, then those of all accounts that may pin or have pins.
func (s *Service) listQuotas(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	if !caller.May(route.Admin) {
		return route.JSON(w, http.StatusOK, []api.PinQuota{s.quotaOf(caller.Account)})
	}
	accounts, err := s.options.Accounts.List(r.Context())
	if err != nil {
		return err
	}
	quotas := []api.PinQuota{s.quotaOf("")}
	for _, account := range accounts {
		if quota := s.quotaOf(account.Name); quota.Pins > 0 || (&route.Identity{Scopes: account.Scopes}).May(route.Pin) {
			quotas = append(quotas, quota)
		}
	}
	return route.JSON(w, http.StatusOK, quotas)
}

func (s *Service) postQuota(w http.ResponseWriter, r *http.Request) error {
	var body struct {
		Account string
		Quota   *int64
	}
	if err := route.ReadJSON(r, &body); err != nil {
		return err
	}
	if body.Quota == nil || *body.Quota < 0 {
		return route.BadRequest("give quota as a number of bytes, or as 0 for the default")
	}
	account := tidy(body.Account)
	if account != "" {
		if _, err := s.account(r.Context(), account); err != nil {
			return err
		}
	}
	if err := s.setQuota(account, *body.Quota); err != nil {
		return err
	}
	quota := s.quotaOf(account)
	route.Describe(r, fmt.Sprintf("set the pin quota of %s to %s", cmp.Or(account, "the device"), bytesize.Format(quota.Quota)))
	return route.JSON(w, http.StatusOK, quota)
}
