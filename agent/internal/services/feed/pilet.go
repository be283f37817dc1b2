package feed

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/Masterminds/semver/v3"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
	"webdm/internal/order"
)

const (
	maxPilets   = upstream.MaxItems
	maxVersions = 1000
	// copyMark starts the ID of a mirrored copy, as it can start no name and no version.
	copyMark = "_"
)

// pilet is the record of one name in a feed.
type pilet struct {
	// Versions is in order of arrival.
	Versions []version `json:"versions"`
	// Pinned and Offered are IDs: of the owner's choice, and of the copy that the upstream lists now.
	Pinned  string `json:"pinned,omitempty"`
	Offered string `json:"offered,omitempty"`
	// Position is its place in the upstream's list, from 1, and Sequence its place among all records.
	Position  int             `json:"position,omitempty"`
	Sequence  uint64          `json:"sequence"`
	Disabled  bool            `json:"disabled,omitempty"`
	Config    json.RawMessage `json:"config,omitempty"`
	CreatedAt time.Time       `json:"created_at"`
	UpdatedAt time.Time       `json:"updated_at"`

	name string
	// dropped are the folders that saving it deletes.
	dropped []string
}

// version sums a bundle up, so that lists need not read that.
type version struct {
	ID       string    `json:"id"`
	Version  string    `json:"version"`
	Tag      string    `json:"tag,omitempty"`
	Spec     string    `json:"spec"`
	Size     int64     `json:"size"`
	Files    int       `json:"files"`
	Weight   int       `json:"weight"`
	Complete bool      `json:"complete"`
	AddedAt  time.Time `json:"added_at"`
	// Lacking is set when the bundle needs something that is not on the device.
	Lacking bool           `json:"lacking,omitempty"`
	Rule    *api.PiletRule `json:"rule,omitempty"`
}

// forAll reports whether neither a tag nor a rule keeps the version for some screens.
func (v *version) forAll() bool { return v.Tag == "" && v.Rule == nil }

func (v *version) mirrored() bool { return strings.HasPrefix(v.ID, copyMark) }

func (v *version) sumUp(b *bundle) {
	v.Size, v.Files, v.Weight, v.Complete = b.Size, b.Files, b.weight(), b.Copy == nil || b.Copy.Complete
	v.Lacking = len(b.lacks()) > 0
}

// number is for published versions alone; an upstream's may be any text.
func (v *version) number() *semver.Version {
	if number, err := semver.StrictNewVersion(v.Version); err == nil {
		return number
	}
	return &semver.Version{}
}

// folder is where a version's files are, within its feed.
func (p *pilet) folder(v *version) string {
	if v.mirrored() {
		return v.ID
	}
	return p.name + "/" + v.ID
}

func (p *pilet) byID(id string) *version {
	if at := slices.IndexFunc(p.Versions, func(v version) bool { return v.ID == id }); at >= 0 {
		return &p.Versions[at]
	}
	return nil
}

// find takes an ID, or else the number of a copy.
func (p *pilet) find(typed string) (*version, error) {
	for _, wanted := range []string{strings.TrimSpace(typed), strings.TrimPrefix(strings.TrimSpace(typed), "v")} {
		if found := p.byID(wanted); found != nil {
			return found, nil
		}
		for at := range slices.Backward(p.Versions) {
			if p.Versions[at].Version == wanted {
				return &p.Versions[at], nil
			}
		}
	}
	return nil, route.NotFound("%s has no version %q: show the pilet to see its versions", p.name, typed)
}

// ranked lists the published versions from the highest down. Of two that differ only in their build, the later is higher.
func (p *pilet) ranked() []*version {
	var ranked []*version
	numbers := map[*version]*semver.Version{}
	for at := range slices.Backward(p.Versions) {
		if v := &p.Versions[at]; !v.mirrored() {
			ranked, numbers[v] = append(ranked, v), v.number()
		}
	}
	order.Sort(ranked, func(a, b *version) int { return numbers[b].Compare(numbers[a]) })
	return ranked
}

// bestUntagged is the first stable version that is for all screens, or else the first such prerelease.
func bestUntagged(ranked []*version) (best *version) {
	for _, v := range ranked {
		if v.forAll() && v.number().Prerelease() == "" {
			return v
		}
		if v.forAll() && best == nil {
			best = v
		}
	}
	return best
}

// current is what a shell that asks for no tag gets, or nil.
func (p *pilet) current() *version {
	if pinned := p.byID(p.Pinned); pinned != nil {
		return pinned
	}
	if best := bestUntagged(p.ranked()); best != nil {
		return best
	}
	offered := p.byID(p.Offered)
	if offered != nil && offered.Rule != nil {
		return p.copyBefore(offered)
	}
	return offered
}

func (p *pilet) copyBefore(later *version) (earlier *version) {
	for at := 0; &p.Versions[at] != later; at++ {
		if p.Versions[at].mirrored() && p.Versions[at].forAll() {
			earlier = &p.Versions[at]
		}
	}
	return earlier
}

// served is the highest version under tag, or else the one that a rule gives to the screen, or else the current one.
func (p *pilet) served(tag string, to screen) *version {
	if tag != "" {
		for _, v := range p.ranked() {
			if v.Tag == tag {
				return v
			}
		}
	}
	return cmp.Or(p.ruledFor(to), p.current())
}

// previous is where a rollback leads, or nil.
func (p *pilet) previous() *version {
	current := p.current()
	if current == nil {
		return nil
	}
	if !current.mirrored() {
		ranked := p.ranked()
		if lower := bestUntagged(ranked[slices.Index(ranked, current)+1:]); lower != nil {
			return lower
		}
		return p.byID(p.Offered)
	}
	return p.copyBefore(current)
}

// drop removes the versions that match, with the pin if it is on one of them.
func (p *pilet) drop(matches func(*version) bool) {
	p.Versions = slices.DeleteFunc(p.Versions, func(v version) bool {
		if !matches(&v) {
			return false
		}
		p.dropped = append(p.dropped, p.folder(&v))
		return true
	})
	if p.byID(p.Pinned) == nil {
		p.Pinned = ""
	}
	if p.byID(p.Offered) == nil {
		p.Offered, p.Position = "", 0
	}
}

// retain drops the oldest of the published versions, or of the copies, until keep are left.
// It spares whatever is served, would be without the pin, or came last.
func (p *pilet) retain(keep int, copies bool) {
	spared, tags, excess := map[string]bool{p.Pinned: true, p.Offered: true}, map[string]bool{"": true}, -keep
	ranked := p.ranked()
	if best := bestUntagged(ranked); best != nil {
		spared[best.ID] = true
	}
	for _, v := range ranked {
		spared[v.ID] = spared[v.ID] || !tags[v.Tag]
		tags[v.Tag] = true
	}
	if current := p.current(); current != nil {
		spared[current.ID] = true
	}
	for at, v := range p.Versions {
		spared[v.ID] = spared[v.ID] || v.onTrial()
		if v.mirrored() == copies {
			excess++
			spared[v.ID] = spared[v.ID] || keep > 0 && at == len(p.Versions)-1
		}
	}
	p.drop(func(v *version) bool {
		if excess <= 0 || spared[v.ID] || v.mirrored() != copies {
			return false
		}
		excess--
		return true
	})
}

func (p *pilet) describe(feed string) api.Pilet {
	described := api.Pilet{
		Feed: feed, Name: p.name, Enabled: !p.Disabled, Pinned: p.Pinned != "", Config: p.Config,
		VersionCount: len(p.Versions), CreatedAt: p.CreatedAt, UpdatedAt: p.UpdatedAt, OnTrial: p.onTrial(),
	}
	if v := p.current(); v != nil {
		described.Version, described.Spec, described.Size, described.Complete = v.Version, v.Spec, v.Size, v.Complete
		described.Mirrored, described.Overrides = v.mirrored(), !v.mirrored() && p.Offered != ""
	}
	return described
}

func (p *pilet) describeWithVersions(feed string) api.Pilet {
	described, current, all := p.describe(feed), p.current(), p.ranked()
	for at := range slices.Backward(p.Versions) {
		if p.Versions[at].mirrored() {
			all = append(all, &p.Versions[at])
		}
	}
	for _, v := range all {
		described.Versions = append(described.Versions, api.PiletVersion{
			ID: v.ID, Version: v.Version, Tag: v.Tag, Spec: v.Spec, Size: v.Size, Files: v.Files,
			Current: v == current, Mirrored: v.mirrored(), Complete: v.Complete, AddedAt: v.AddedAt, Rule: v.Rule,
		})
	}
	return described
}
