package feed

import (
	"net/http"
	"strings"

	"webdm/agent/internal/platform/route"
)

const (
	piletPath = "/api/v1/pilet"
	// pagePath is where "piral publish" sends a shell.
	pagePath  = "/api/v1/feed/"
	authPath  = "/api/v1/auth"
	filesPath = "/files/"
	// formOverhead is room for a form's boundaries and other fields.
	formOverhead = 1 << 20
	kindUpstream = "upstream-failed"
)

// Routes lists the service's rows: those of the Piral specification, and our own.
func (s *Service) Routes() route.Service {
	const (
		get, post, patch, remove = http.MethodGet, http.MethodPost, http.MethodPatch, http.MethodDelete

		files   = filesPath + "{path:.+}"
		feed    = "/api/v2/feeds/{feed}"
		pilet   = feed + "/pilets/{pilet:@[^/]+/[^/]+|[^@/][^/]*}"
		version = pilet + "/versions/{version}"
		shell   = feed + "/shell"
		logins  = "/api/v2/feed-logins"
	)
	rows := []route.Row{
		{Method: get, Path: files, Access: route.Open, Handle: s.getFile, Origins: route.OwnOrigins},
		{Method: http.MethodOptions, Path: files, Access: route.Open, Handle: s.preflight, Origins: route.OwnOrigins},
		{Method: post, Path: authPath, Access: route.Open, Handle: s.requestLogin, MaxBody: 16 << 10},
		{Method: get, Path: authPath + "/{secret}", Access: route.Open, Handle: s.awaitLogin},

		{Method: get, Path: "/api/v2/feeds", Access: route.Read, Handle: s.listFeeds},
		{Method: get, Path: feed, Access: route.Read, Handle: s.getFeed},
		{Method: http.MethodPut, Path: feed, Access: route.Admin, Handle: s.putFeed, Audit: "set the feed {feed}"},
		{Method: remove, Path: feed, Access: route.Admin, Handle: s.deleteFeed, Audit: "removed the feed {feed}"},
		{Method: post, Path: feed + "/sync", Access: route.Admin, Handle: s.syncFeed},
		{Method: get, Path: feed + "/pilets", Access: route.Read, Handle: s.listPilets},
		{Method: get, Path: pilet, Access: route.Read, Handle: s.getPilet},
		{Method: patch, Path: pilet, Access: route.Admin, Handle: s.patchPilet, Audit: "changed the pilet {pilet}", AuditAs: route.AuditContent},
		{Method: remove, Path: pilet, Access: route.Admin, Handle: s.deletePilet, Audit: "deleted the pilet {pilet} from the feed {feed}", AuditAs: route.AuditContent},
		{Method: post, Path: pilet + "/rollback", Access: route.Admin, Handle: s.rollBack, Audit: "rolled the pilet {pilet} back", AuditAs: route.AuditContent},
		{Method: patch, Path: version, Access: route.Admin, Handle: s.patchVersion, Audit: "changed the tag of {pilet} {version} in the feed {feed}", AuditAs: route.AuditContent},
		{Method: remove, Path: version, Access: route.Admin, Handle: s.deleteVersion, Audit: "deleted {pilet} {version} from the feed {feed}", AuditAs: route.AuditContent},

		{Method: post, Path: pagePath + "{feed}/page", Access: route.Publish, Handle: s.postShell, MaxBody: s.maxShellForm(), Audit: "published a shell"},
		{Method: get, Path: "/api/v2/shells", Access: route.Read, Handle: s.listShells},
		{Method: get, Path: shell, Access: route.Read, Handle: s.getShell},
		{Method: patch, Path: shell, Access: route.Admin, Handle: s.patchShell, Audit: "changed the shell of the feed {feed}", AuditAs: route.AuditContent},
		{Method: remove, Path: shell, Access: route.Admin, Handle: s.deleteShell, Audit: "deleted the shell of the feed {feed}", AuditAs: route.AuditContent},
		{Method: post, Path: shell + "/rollback", Access: route.Admin, Handle: s.rollShellBack, Audit: "rolled the shell of the feed {feed} back", AuditAs: route.AuditContent},
		{Method: remove, Path: shell + "/versions/{version}", Access: route.Admin, Handle: s.deleteShellVersion, Audit: "deleted version {version} of the shell of the feed {feed}", AuditAs: route.AuditContent},

		{Method: get, Path: logins, Access: route.Admin, Handle: s.listLogins},
		{Method: post, Path: logins + "/{id}/approve", Access: route.Admin, Handle: s.approveLogin, Audit: "let a client publish"},
		{Method: remove, Path: logins + "/{id}", Access: route.Admin, Handle: s.denyLogin, Audit: "denied a request to publish"},
	}
	for _, root := range feedPaths() {
		for _, path := range []string{root.path, root.path + "/{feed}"} {
			rows = append(rows,
				route.Row{Method: get, Path: path, Access: route.Open, Handle: s.getItems(root.view), Origins: route.OwnOrigins},
				route.Row{Method: http.MethodOptions, Path: path, Access: route.Open, Handle: s.preflight, Origins: route.OwnOrigins})
			if root.view == piralView {
				rows = append(rows, route.Row{Method: post, Path: path, Access: route.Publish, Handle: s.postPilet, MaxBody: s.options.MaxSize + formOverhead, Audit: "published a pilet"})
			}
		}
	}
	return route.Service{Name: "feed", Rows: rows, WriteError: s.writeError}
}

// writeError tells a publisher who was turned away where to log in, and what the limit on size is.
func (s *Service) writeError(w http.ResponseWriter, r *http.Request, failure *route.Error) {
	body := struct {
		*route.Error
		InteractiveAuth string `json:"interactiveAuth,omitempty"`
	}{Error: failure}
	if isShell := strings.HasPrefix(r.URL.Path, pagePath); r.Method == http.MethodPost && (isShell || strings.HasPrefix(r.URL.Path, piletPath)) {
		switch {
		case failure.Status == http.StatusUnauthorized, failure.Status == http.StatusForbidden:
			body.InteractiveAuth = s.baseURL(r) + authPath
		case failure.Status != http.StatusRequestEntityTooLarge:
		case isShell && r.ContentLength > s.maxShellForm():
			body.Error = s.shellTooLarge()
		case !isShell && r.ContentLength > s.options.MaxSize+formOverhead:
			body.Error = s.packageTooLarge()
		}
	}
	_ = route.JSON(w, failure.Status, body)
}
