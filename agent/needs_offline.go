package agent

import (
	"cmp"
	"context"
	"io"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/backup"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/sharing"
	"webdm/agent/internal/services/usb"
)

func (a *app) sharingNeeds() sharing.Needs {
	return sharing.Needs{Snaps: a.snaps, Explain: packages.Explain}
}

func (a *app) usbNeeds() usb.Needs {
	return usb.Needs{
		Root: cmp.Or(a.config.machineRoot, "/"), Snaps: a.snaps, Explain: packages.Explain,
		Publish: func(ctx context.Context, name string, pilet *io.SectionReader) (api.Published, error) {
			feeds, err := needed[*feed.Service](ctx, a, "feed")
			if err != nil {
				return api.Published{}, err
			}
			return feeds.Publish(ctx, name, pilet)
		},
		Restore: func(w http.ResponseWriter, r *http.Request, file io.Reader) error {
			backups, err := needed[*backup.Service](r.Context(), a, "backup")
			if err != nil {
				return err
			}
			return backups.RestoreFile(w, r, file)
		},
	}
}
