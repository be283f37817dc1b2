// Package intake copies snaps that the device fetches itself, from a stick or a neighbour, into the catalogue.
package intake

import (
	"context"
	"io"
	"net/http"
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

// Add takes one of a snap's files.
type Add func(name string, size int64, content io.Reader) error

// Snap is one that is on offer.
type Snap struct {
	// Label names it in messages.
	Label string
	// Signed is set when assertions come with it.
	Signed bool
	// Send hands over each of its files.
	Send func(Add) error
}

// Copy is one request to copy snaps.
type Copy struct {
	Manager *snapops.Manager
	Reserve storage.Reserve
	// From names the source in the audit trail.
	From string
	// AllowUnsigned is the caller's consent to snaps whose signature cannot be checked.
	AllowUnsigned bool
}

// Serve copies the snaps in order, for as long as ctx lasts, and answers with their files. It copies none if one lacks consent.
func (c Copy) Serve(ctx context.Context, w http.ResponseWriter, r *http.Request, snaps []Snap) error {
	if i := slices.IndexFunc(snaps, c.unchecked); i >= 0 && !c.AllowUnsigned {
		return route.Errorf(http.StatusBadRequest, string(snapops.KindUnsigned), "%.200s has no signature that this device can check", snaps[i].Label)
	}
	var added []snapops.CatalogFile
	description := "copied from " + c.From + " to the catalogue"
	for _, snap := range snaps {
		files, err := c.one(ctx, snap)
		if err != nil {
			return err
		}
		for _, file := range files {
			added, description = append(added, file), description+" "+file.File
		}
		if c.unchecked(snap) {
			description += " (unsigned)"
		}
	}
	route.Describe(r, description)
	return route.JSON(w, http.StatusCreated, added)
}

func (c Copy) unchecked(snap Snap) bool {
	return !snap.Signed || !slices.Contains(c.Manager.Features(), "signatures")
}

func (c Copy) one(ctx context.Context, snap Snap) ([]snapops.CatalogFile, error) {
	upload := c.Manager.BeginUpload()
	defer upload.Discard()
	err := snap.Send(func(name string, size int64, content io.Reader) error {
		if err := c.Reserve.ForSnaps().Check(size); err != nil {
			return err
		}
		return upload.Add(name, io.LimitReader(content, size))
	})
	if err != nil {
		return nil, err
	}
	if err := route.Confirm(ctx); err != nil {
		return nil, err
	}
	return upload.Commit(c.unchecked(snap))
}
