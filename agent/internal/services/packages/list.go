package packages

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

const (
	// storeHeader says whether the store's part of a list may be missing.
	storeHeader    = "Webdm-Store"
	defaultPerPage = 50
	maxPerPage     = 1000
	maxCachedLists = 4
)

// rendered is a list that is ready to send.
type rendered struct {
	*route.Tagged
	store snapops.StoreState
	total int
	links string
}

// listCache keeps the installed lists of one generation, by their query.
type listCache struct {
	mu         sync.Mutex
	generation uint64
	byQuery    map[string]*rendered
}

func (c *listCache) get(generation uint64, query string) *rendered {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.generation != generation {
		return nil
	}
	return c.byQuery[query]
}

func (c *listCache) put(generation uint64, query string, list *rendered) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.generation != generation || c.byQuery == nil || len(c.byQuery) >= maxCachedLists {
		c.generation, c.byQuery = generation, map[string]*rendered{}
	}
	c.byQuery[query] = list
}

// List serves the package list. The caller has checked for the read scope.
func (s *Service) List(w http.ResponseWriter, r *http.Request) error {
	// A list waits for no snap. What the looks find arrives as an event.
	if now := time.Now().Unix(); s.healthCheckedAt.Swap(now) != now {
		s.checkHealth(r.Context(), 0)
	}
	generation := s.manager.Generation()
	list := s.lists.get(generation, r.URL.RawQuery)
	if list == nil {
		installedOnly, err := route.QueryBool(r, "installed_only")
		if err != nil {
			return err
		}
		if list, err = s.render(r, installedOnly); err != nil {
			return err
		}
		if installedOnly {
			s.lists.put(generation, r.URL.RawQuery, list)
		}
	}
	header := w.Header()
	header.Set(storeHeader, string(list.store))
	header.Set("X-Total-Count", strconv.Itoa(list.total))
	if list.links != "" {
		header.Set("Link", strings.ReplaceAll(list.links, "</", "<"+route.Mount(r)+"/"))
	}
	list.Serve(w, r)
	return nil
}

func (s *Service) render(r *http.Request, installedOnly bool) (*rendered, error) {
	query := r.URL.Query()
	page, err := route.QueryInt(r, "page", 1, 1, math.MaxInt32/maxPerPage)
	if err != nil {
		return nil, err
	}
	perPage, err := route.QueryInt(r, "per_page", defaultPerPage, 1, maxPerPage)
	if err != nil {
		return nil, err
	}
	found, store, err := s.manager.List(r.Context(), snapops.Filter{Types: query["types"], InstalledOnly: installedOnly, Search: query.Get("q")})
	if err != nil {
		return nil, err
	}
	list := &rendered{store: store, total: len(found)}
	if query.Get("page") != "" || query.Get("per_page") != "" {
		last := max(1, (len(found)+perPage-1)/perPage)
		found = found[min((page-1)*perPage, len(found)):min(page*perPage, len(found))]
		var links []string
		link := func(relation string, number int) {
			if number >= 1 && number <= last {
				query.Set("page", strconv.Itoa(number))
				links = append(links, fmt.Sprintf("<%s/?%s>; rel=%q", packagesPath, query.Encode(), relation))
			}
		}
		link("first", 1)
		link("prev", page-1)
		link("next", page+1)
		link("last", last)
		list.links = strings.Join(links, ", ")
	}
	list.Tagged, err = route.TagJSON(found)
	return list, err
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	installedOnly, err := route.QueryBool(r, "installed_only")
	if err != nil {
		return err
	}
	found, err := s.manager.Get(r.Context(), r.PathValue("name"), snapops.Filter{Types: r.URL.Query()["types"], InstalledOnly: installedOnly})
	return serveTagged(w, r, found, err)
}

func serveTagged(w http.ResponseWriter, r *http.Request, value any, err error) error {
	if err != nil {
		return err
	}
	tagged, err := route.TagJSON(value)
	if err == nil {
		tagged.Serve(w, r)
	}
	return err
}

// detail serves one of the things that the Manager can tell about a snap.
func detail[T any](s *Service, read func(*snapops.Manager, context.Context, string) (T, error)) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		value, err := read(s.manager, r.Context(), r.PathValue("name"))
		if err != nil {
			return err
		}
		return route.JSON(w, http.StatusOK, value)
	}
}

func (s *Service) checkUpdates(w http.ResponseWriter, r *http.Request) error {
	return route.NoContent(w, s.manager.CheckUpdates(r.Context()))
}
