package plan

import (
	"cmp"
	"slices"
	"strings"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
)

// risks go from the safest to the least safe.
var risks = []string{"stable", "candidate", "beta", "edge"}

func (w World) deliverFromStore(kind engine.Kind, p model.Package, request model.Request) (delivery, error) {
	listing, err := w.lookup(p.Name)
	switch {
	case err != nil:
		return delivery{}, err
	case listing == nil && request.Channel != "":
		return delivery{}, model.Refuse(model.KindNotFound, "the Snap Store has no %s, so it has no channels", p.Name)
	case listing == nil:
		return delivery{}, noSuchVersion(p, request.Version)
	}
	release := engine.Channel{Version: listing.Version, Confinement: listing.Confinement}
	if request.Channel != "" {
		release = resolveChannel(*listing, p.Channel, request.Channel)
	}
	way := delivery{
		steps: []engine.Op{{Kind: kind, Snap: p.Name, Channel: request.Channel}}, size: listing.Size, version: release.Version,
		confinements: map[string]string{p.Name: release.Confinement}, reboots: MayReboot(listing.Type),
	}
	if release.Revision != "" {
		way.identities = []string{choices.ByRevision(release.Revision)}
	}
	if request.Version != "" && request.Version != way.version {
		return way, noSuchVersion(p, request.Version)
	}
	return way, nil
}

// resolveChannel follows snapd and the store. A bare risk stays on the track that the snap follows, or else
// takes the default one, and a closed channel gives way to the next safer. The result is empty for a
// channel that is not listed, such as a branch, which snapd resolves and then speaks for.
func resolveChannel(listing engine.Listing, following, wanted string) engine.Channel {
	parts := strings.Split(wanted, "/")
	if slices.Contains(risks, parts[0]) {
		track, _, _ := strings.Cut(following, "/")
		if slices.Contains(risks, track) {
			track = ""
		}
		parts = slices.Insert(parts, 0, cmp.Or(track, listing.DefaultTrack, "latest"))
	}
	if len(parts) == 1 {
		parts = append(parts, "stable")
	}
	for risk := slices.Index(risks, parts[1]); len(parts) == 2 && risk >= 0; risk-- {
		if i := slices.IndexFunc(listing.Channels, func(open engine.Channel) bool { return open.Name == parts[0]+"/"+risks[risk] }); i >= 0 {
			return listing.Channels[i]
		}
	}
	return engine.Channel{}
}
