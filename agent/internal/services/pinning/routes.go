package pinning

import (
	"fmt"
	"net/http"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning/merkle"
)

const maxBody = 16 << 10

// Routes lists the service's rows: those of the Dat specification, and our own.
func (s *Service) Routes() route.Service {
	const get, post, ours = http.MethodGet, http.MethodPost, "/api/v2/pins"
	rows := []route.Row{
		{Method: get, Path: "/.well-known/psa", Access: route.Open, Handle: getPSA},
		{Method: post, Path: accountsPath + "/login", Access: route.Open, Handle: s.login, Audit: "logged in"},
		{Method: post, Path: accountsPath + "/logout", Access: route.Pin, Handle: s.logout, Audit: "signed out", AuditAs: route.AuditLogin},
		{Method: get, Path: accountsPath + "/account", Access: route.Pin, Handle: s.getAccount},
		{Method: get, Path: datsPath, Access: route.Pin, Handle: s.listDats},
		{Method: post, Path: datsPath + "/add", Access: route.Pin, Handle: s.addDat, Audit: "pinned an archive"},
		{Method: post, Path: datsPath + "/remove", Access: route.Pin, Handle: s.removeDat, Audit: "unpinned an archive"},
		{Method: get, Path: datsPath + "/item/{key}", Access: route.Pin, Handle: s.getDat},
		{Method: post, Path: datsPath + "/item/{key}", Access: route.Pin, Handle: s.updateDat, Audit: "changed a pin"},
	}
	for i := range rows {
		rows[i].Origins = route.AnyOrigin
	}
	rows = append(rows, []route.Row{
		{Method: get, Path: ours, Access: route.Pin, Handle: s.listPins},
		{Method: post, Path: ours, Access: route.Pin, Handle: s.postPin, Audit: "pinned an archive"},
		{Method: get, Path: ours + "/quotas", Access: route.Pin, Handle: s.listQuotas},
		{Method: post, Path: ours + "/quotas", Access: route.Admin, Handle: s.postQuota, Audit: "set a quota"},
		{Method: get, Path: ours + "/{key}", Access: route.Pin, Handle: s.getPin},
		{Method: http.MethodPatch, Path: ours + "/{key}", Access: route.Pin, Handle: s.patchPin, Audit: "changed a pin"},
		{Method: http.MethodDelete, Path: ours + "/{key}", Access: route.Pin, Handle: s.deletePin, Audit: "unpinned an archive"},
		{Method: post, Path: ours + "/{key}/verify", Access: route.Pin, Handle: s.verifyPin},
	}...)
	for i := range rows {
		rows[i].MaxBody = maxBody
	}
	return route.Service{Name: "pins", Rows: rows, WriteError: writeError}
}

// writeError gives the specification's routes the 422 that its servers use for all bad input.
func writeError(w http.ResponseWriter, r *http.Request, failure *route.Error) {
	if strings.HasPrefix(r.URL.Path, "/v1/") && (failure.Status == http.StatusBadRequest || failure.Status == http.StatusConflict) {
		failure = route.Errorf(http.StatusUnprocessableEntity, failure.Kind, "%s", failure.Message)
	}
	route.WriteError(w, r, failure)
}

// audit names the archive by its fingerprint, since the key is a secret.
func audit(r *http.Request, verb string, key merkle.Key) {
	route.Describe(r, fmt.Sprintf("%s the archive %s", verb, key))
}
