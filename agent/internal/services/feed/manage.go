package feed

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const maxConfig = 256 << 10

// Pilets lists the pilets of every feed, without their versions.
func (s *Service) Pilets() ([]api.Pilet, error) {
	all := []api.Pilet{}
	for _, f := range s.allFeeds() {
		pilets, err := s.piletsOf(f.name)
		if err != nil {
			return nil, err
		}
		all = append(all, pilets...)
	}
	return all, nil
}

func (s *Service) piletsOf(feed string) ([]api.Pilet, error) {
	described := []api.Pilet{}
	err := s.view(feed, func(records *shelf) error {
		all, err := records.pilets()
		for _, p := range all {
			if len(p.Versions) > 0 {
				described = append(described, p.describe(feed))
			}
		}
		return err
	})
	return described, err
}

func (s *Service) listPilets(w http.ResponseWriter, r *http.Request) error {
	f, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	pilets, err := s.piletsOf(f.name)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, pilets)
}

// withPilet answers with the pilet that r names, after edit has changed it, unless that is nil.
func (s *Service) withPilet(w http.ResponseWriter, r *http.Request, edit func(*pilet) error) error {
	f, err := s.feed(r.PathValue("feed"))
	if err != nil {
		return err
	}
	transact := s.update
	if edit == nil {
		transact = s.view
	}
	var p *pilet
	err = transact(f.name, func(records *shelf) (err error) {
		if p, err = records.existingPilet(r.PathValue("pilet")); err != nil || edit == nil {
			return err
		}
		configBefore := len(p.Config)
		if err := edit(p); err != nil {
			return err
		}
		if err := records.save(p); err != nil || len(p.Config) <= configBefore {
			return err
		}
		return records.checkSize()
	})
	if err != nil || r.Method == http.MethodDelete {
		return route.NoContent(w, err)
	}
	return route.JSON(w, http.StatusOK, p.describeWithVersions(f.name))
}

func (s *Service) getPilet(w http.ResponseWriter, r *http.Request) error {
	return s.withPilet(w, r, nil)
}

func (s *Service) patchPilet(w http.ResponseWriter, r *http.Request) error {
	var change api.PiletChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	return s.withPilet(w, r, func(p *pilet) (err error) {
		var done []string
		if change.Enabled != nil {
			p.Disabled = !*change.Enabled
			done = append(done, fmt.Sprintf("enabled: %t", *change.Enabled))
		}
		if change.Pin != nil {
			if p.Pinned = strings.TrimSpace(*change.Pin); p.Pinned != "" {
				chosen, err := p.find(p.Pinned)
				if err != nil {
					return err
				}
				p.Pinned = chosen.ID
			}
			done = append(done, fmt.Sprintf("pin: %q", p.Pinned))
		}
		if change.Config != nil {
			p.Config, err = cleanConfig(change.Config)
			done = append(done, "config")
		}
		route.Describe(r, fmt.Sprintf("changed the pilet %s in the feed %s (%s)", p.name, r.PathValue("feed"), strings.Join(done, ", ")))
		return err
	})
}

func cleanConfig(typed json.RawMessage) (json.RawMessage, error) {
	var compact bytes.Buffer
	switch err := json.Compact(&compact, typed); {
	case compact.String() == "null":
		return nil, nil
	case err != nil || compact.Bytes()[0] != '{':
		return nil, route.BadRequest(`config must be a JSON object such as {"colour": "green"}, or null to remove it`)
	case !utf8.Valid(typed):
		return nil, route.BadRequest("config is not valid UTF-8: save it in that encoding")
	case compact.Len() > maxConfig:
		return nil, route.TooLarge("config is over the limit of %d bytes", maxConfig)
	}
	return compact.Bytes(), nil
}

func (s *Service) rollBack(w http.ResponseWriter, r *http.Request) error {
	return s.withPilet(w, r, func(p *pilet) error {
		if ended := p.endTrials(); ended != "" {
			route.Describe(r, fmt.Sprintf("took %s %s in the feed %s from the screens that tried it", p.name, ended, r.PathValue("feed")))
			return nil
		}
		earlier := p.previous()
		if earlier == nil {
			return route.Conflict("%s has no version before the current one: pin another, or disable it", p.name)
		}
		p.Pinned = earlier.ID
		route.Describe(r, fmt.Sprintf("rolled the pilet %s in the feed %s back to %s", p.name, r.PathValue("feed"), earlier.Version))
		return nil
	})
}

func (s *Service) deletePilet(w http.ResponseWriter, r *http.Request) error {
	return s.withPilet(w, r, func(p *pilet) error {
		if p.drop(func(v *version) bool { return v.ID != p.Offered }); len(p.dropped) == 0 {
			return comesBack(p)
		}
		p.forgetIfEmpty()
		return nil
	})
}

func (s *Service) deleteVersion(w http.ResponseWriter, r *http.Request) error {
	return s.withPilet(w, r, func(p *pilet) error {
		doomed, err := p.find(r.PathValue("version"))
		if err != nil {
			return err
		}
		id := doomed.ID
		if id == p.Offered {
			return comesBack(p)
		}
		p.drop(func(v *version) bool { return v.ID == id })
		p.forgetIfEmpty()
		return nil
	})
}

func (p *pilet) forgetIfEmpty() {
	if len(p.Versions) == 0 {
		p.Disabled, p.Config = false, nil
	}
}

func comesBack(p *pilet) error {
	return route.Conflict("the upstream lists this copy of %s, so the next sync would bring it back: disable the pilet instead", p.name)
}

func (s *Service) patchVersion(w http.ResponseWriter, r *http.Request) error {
	var change struct {
		Tag  *string
		Rule json.RawMessage
	}
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	return s.withPilet(w, r, func(p *pilet) error {
		chosen, err := p.find(r.PathValue("version"))
		if err == nil && change.Rule != nil {
			chosen.Rule, err = readRule(change.Rule)
			route.Describe(r, fmt.Sprintf("changed which screens get %s %s in the feed %s", p.name, chosen.Version, r.PathValue("feed")))
		}
		if err != nil || change.Tag == nil {
			return err
		}
		if chosen.Tag, err = cleanTag(*change.Tag); chosen.Tag != "" && chosen.mirrored() {
			return route.Conflict("a mirrored copy can have no tag: put the tag in the upstream's URL instead")
		}
		return err
	})
}
