package feed

import (
	"bytes"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
)

const (
	// maxAnswer bounds a feed's metadata, and all the answers that are kept in memory.
	maxAnswer  = upstream.MaxDocument
	maxAnswers = 32
)

type answerKey struct {
	feed      *feed
	tag, base string
}

// answerCache keeps each feed's JSON until something changes.
type answerCache struct {
	// rendering lets one answer be made at a time, so a crowd of kiosks makes it once.
	rendering sync.Mutex

	mu      sync.RWMutex
	answers map[answerKey]*route.Tagged
	size    int
	// era counts the changes, so that an answer begun before one is not kept after it.
	era uint64
}

func (c *answerCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answers, c.size = nil, 0
	c.era++
}

func (c *answerCache) look(key answerKey) (*route.Tagged, uint64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.answers[key], c.era
}

func (c *answerCache) get(key answerKey, render func(answerKey) (*route.Tagged, error)) (*route.Tagged, error) {
	if answer, _ := c.look(key); answer != nil {
		return answer, nil
	}
	c.rendering.Lock()
	defer c.rendering.Unlock()
	answer, era := c.look(key)
	if answer != nil {
		return answer, nil
	}
	answer, err := render(key)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && era == c.era {
		if c.size += len(answer.Body); c.answers == nil || len(c.answers) >= maxAnswers || c.size > maxAnswer {
			c.answers, c.size = map[answerKey]*route.Tagged{}, len(answer.Body)
		}
		c.answers[key] = answer
	}
	return answer, err
}

func (s *Service) getItems(w http.ResponseWriter, r *http.Request) error {
	f, err := s.feed(r.PathValue("feed"))
	if allowOrigin(w, r, f); err != nil {
		return err
	}
	if s.isPrivate(f) {
		if err := route.Require(r, route.Read); err != nil {
			return err
		}
		w.Header().Set("Cache-Control", "private, no-cache")
	}
	key := answerKey{feed: f, base: s.baseURL(r)}
	if r.URL.RawQuery != "" {
		key.tag, _ = cleanTag(r.URL.Query().Get("tag")) // No version has a malformed tag, and a feed does not fail for one.
	}
	answer, err := s.answers.get(key, s.render)
	if err == nil {
		answer.Serve(w, r)
	}
	return err
}

func (s *Service) render(key answerKey) (*route.Tagged, error) {
	var items [][]byte
	root := key.base + filesPath + s.filePrefix(key.feed)
	err := s.view(key.feed.name, func(records *shelf) error {
		all, err := records.pilets()
		for _, p := range all {
			chosen := p.served(key.tag)
			if p.Disabled || chosen == nil {
				continue
			}
			content, _, err := records.bundle(p.folder(chosen))
			if err != nil {
				return err
			}
			item, err := marshal(content.item(root+p.folder(chosen)+"/", p))
			if items = append(items, item); err != nil {
				return err
			}
		}
		return err
	})
	return route.Tag("application/json", slices.Concat([]byte(`{"items":[`), bytes.Join(items, []byte(",")), []byte("]}\n"))), err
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
