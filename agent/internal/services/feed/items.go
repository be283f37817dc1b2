package feed

import (
	"net/http"
	"net/url"
	"path"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

// askedFeed is the feed that r's path names. With no name, a shell's own origin gives that shell's feed.
func (s *Service) askedFeed(r *http.Request) (*feed, error) {
	if name := r.PathValue("feed"); name != "" {
		return s.feed(name)
	}
	return s.feed(shellOf(r))
}

func (s *Service) getItems(as view) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		f, err := s.askedFeed(r)
		if allowOrigin(w, r, f); err != nil {
			return err
		}
		if as == piralView && isWebSocket(r) {
			return s.serveLive(w, r, f)
		}
		found, err := s.answerTo(r, f, as)
		if err != nil {
			return err
		}
		if found.personal || s.isPrivate(f) {
			w.Header().Set("Cache-Control", "private, no-cache")
		}
		found.Serve(w, r)
		return nil
	}
}

func (s *Service) answerTo(r *http.Request, f *feed, as view) (*answer, error) {
	if s.isPrivate(f) {
		if err := route.Require(r, route.Read); err != nil {
			return nil, err
		}
	}
	key := answerKey{feed: f, base: s.baseURL(r), view: as}
	if r.URL.RawQuery != "" {
		key.tag, _ = cleanTag(r.URL.Query().Get("tag")) // No version has a malformed tag, and a feed does not fail for one.
	}
	found, err := s.answers.get(key, s.render)
	if err == nil && found.personal {
		key.screen = screenOf(r)
		return s.answers.get(key, s.render)
	}
	return found, err
}

func (s *Service) render(key answerKey) (*answer, error) {
	made := &answer{}
	root := key.base + filesPath + s.filePrefix(key.feed)
	err := s.view(key.feed.name, func(records *shelf) error {
		all, err := records.pilets()
		for _, p := range all {
			chosen := p.served(key.tag, key.screen)
			if made.personal = made.personal || p.onTrial(); p.Disabled || chosen == nil {
				continue
			}
			content, _, err := records.bundle(p.folder(chosen))
			if err != nil {
				return err
			}
			text, err := marshal(content.item(root+p.folder(chosen)+"/", p))
			if made.items = append(made.items, servedItem{p.name, chosen.Version, text}); err != nil {
				return err
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return made, made.present(key.view)
}

// filePrefix comes between /files/ and a bundle's folder.
func (s *Service) filePrefix(f *feed) string {
	switch {
	case s.isPrivate(f):
		return feedMark + f.name + "." + f.FileKey + "/"
	case f.name == api.DefaultFeed:
		return ""
	}
	return feedMark + f.name + "/"
}

// item is the pilet's entry in the feed, with its files at folderURL.
func (b *bundle) item(folderURL string, p *pilet) map[string]any {
	link := func(file string) string {
		return folderURL + (&url.URL{Path: path.Clean("/" + file)}).EscapedPath()[1:]
	}
	item := map[string]any{}
	for name, value := range b.Fields {
		item[name] = value
	}
	if b.Entry != "" {
		item["link"] = link(b.Entry)
	}
	if p.Config != nil {
		item["config"] = p.Config
	}
	dependencies := map[string]string{}
	for name, target := range b.Dependencies {
		switch address, err := url.Parse(target); {
		case b.Copy != nil || err != nil:
			dependencies[name] = link(target)
		case address.Host != "" || address.Scheme != "":
			dependencies[name] = target
		default:
			dependencies[name] = link(address.Path) + target[strings.IndexAny(target+"?", "?#"):]
		}
		item["dependencies"] = dependencies
	}
	return item
}
