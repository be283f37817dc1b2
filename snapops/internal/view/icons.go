package view

import (
	"cmp"

	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

const genericIconID = "generic"

const genericIcon = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 48 48"><rect width="48" height="48" rx="11" fill="#6b6d85"/>` +
	`<path d="M24 11l12 6v14l-12 6-12-6V17zM12 17l12 6 12-6M24 23v14" fill="none" stroke="#fff" stroke-width="2.5" stroke-linejoin="round"/></svg>`

// IconPath is where the icon with that hash is served.
func IconPath(hash string) string { return "/icons/" + cmp.Or(hash, genericIconID) }

// Icon reads the picture that a Package's Icon calls /icons/ID.
func (v *View) Icon(id string) ([]byte, error) {
	if id == genericIconID {
		return []byte(genericIcon), nil
	}
	for _, snap := range v.Installed() {
		if id != "" && snap.iconHash == id {
			_, icon, err := snapfile.ReadDir(snap.Dir)
			return icon, err
		}
	}
	for _, entry := range v.catalog.Entries() {
		if id != "" && entry.IconHash == id {
			return entry.Icon()
		}
	}
	return nil, model.Refuse(model.KindNotFound, "there is no such icon: read the package again")
}
