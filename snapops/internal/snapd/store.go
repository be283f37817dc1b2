package snapd

import (
	"context"
	"maps"
	"net/url"
	"slices"

	"webdm/snapops/internal/engine"
)

// Search asks the store.
func (e *Engine) Search(ctx context.Context, words string) ([]engine.Listing, error) {
	return e.find(ctx, "q="+url.QueryEscape(words))
}

// Featured lists the store's picks.
func (e *Engine) Featured(ctx context.Context) ([]engine.Listing, error) {
	return e.find(ctx, "section=featured")
}

// Lookup gives one snap with its channels, or none.
func (e *Engine) Lookup(ctx context.Context, name string) ([]engine.Listing, error) {
	return e.find(ctx, "name="+url.QueryEscape(name))
}

// Updates lists newer revisions of the installed snaps.
func (e *Engine) Updates(ctx context.Context) ([]engine.Listing, error) {
	return e.find(ctx, "select=refresh")
}

func (e *Engine) find(ctx context.Context, query string) ([]engine.Listing, error) {
	var found []snapJSON
	err := e.get(ctx, "/v2/find?"+query, &found)
	if kind := kindOf(err); kind == "snap-not-found" || kind == "bad-query" {
		return nil, nil
	}
	listings := make([]engine.Listing, len(found))
	for i, snap := range found {
		listings[i] = snap.listing()
	}
	return listings, err
}

func (s snapJSON) listing() engine.Listing {
	listing := engine.Listing{
		Name: s.Name, Title: s.Title, Summary: s.Summary, Description: s.Description,
		Version: s.Version, Type: s.Type, Confinement: s.Confinement,
		Publisher: s.Publisher.Username, Vendor: s.vendor(), IconURL: s.Icon, Size: s.DownloadSize, Revision: s.Revision,
	}
	// snapd does not pass the default track on, but the store lists it first.
	if len(s.Tracks) > 0 {
		listing.DefaultTrack = s.Tracks[0]
	}
	if price, stated := s.Prices["USD"]; stated {
		listing.Price = &price
	}
	for _, name := range slices.Sorted(maps.Keys(s.Channels)) {
		channel := s.Channels[name]
		channel.Name = name
		listing.Channels = append(listing.Channels, channel)
	}
	return listing
}
