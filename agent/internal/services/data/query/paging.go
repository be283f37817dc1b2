package query

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/route"
)

// The sizes of pages, and how many documents page and startAt can reach.
const (
	DefaultPerPage = 10
	MaxPerPage     = 100
	MaxReach       = 10000
)

// Paging is which part of the matches is wanted. Exactly one of Page, StartAt and Continue is set.
type Paging struct {
	Page, StartAt, PerPage int
	Continue               bool
	// After is where the last page of a Continue ended. It is zero for the first.
	After Position

	token string
}

// Position is a place in the order of a query.
type Position struct {
	// Key orders all documents, and Term is the value of the first sort field, at which an index is entered.
	Key, Term []byte
}

// Skip is the number of matches before the page.
func (p *Paging) Skip() int { return p.StartAt + max(p.Page-1, 0)*p.PerPage }

func wholeNumber(text string, limit int) (int, error) {
	number, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || number < 1 || number > limit {
		return 0, fmt.Errorf("use a whole number from 1 to %d, not %.80q", limit, text)
	}
	return number, nil
}

func (q *Query) checkPaging() error {
	switch {
	case q.Page > 0 && q.StartAt > 0 || q.Continue && q.Page+q.StartAt > 0:
		return route.BadRequest("page, startAt and continue cannot be mixed: use one of them")
	case q.Skip()+q.PerPage > MaxReach:
		return route.BadRequest("page and startAt reach only the first %d documents: use continue=true to go further", MaxReach)
	case q.Continue && !strings.EqualFold(q.token, "true"):
		return q.readToken()
	case !q.Continue && q.StartAt == 0:
		q.Page = max(q.Page, 1)
	}
	return nil
}

// checksum ties a token to the order in which its position makes sense.
func (q *Query) checksum(position []byte) uint32 {
	order := fmt.Append(nil, q.Resource.Name, q.Languages)
	for _, key := range q.Sort {
		order = fmt.Append(order, key.Field.Name, key.Descending)
	}
	return crc32.ChecksumIEEE(append(order, position...))
}

// writeToken uses no character that a client could escape or unescape wrongly.
func (q *Query) writeToken(at Position) string {
	position := slices.Concat([]byte{byte(len(at.Term))}, at.Term, at.Key)
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(position, q.checksum(position)))
}

func (q *Query) readToken() error {
	token, err := base64.RawURLEncoding.DecodeString(q.token)
	end := len(token) - crc32.Size
	if err != nil || end < 1 || int(token[0]) >= end || binary.BigEndian.Uint32(token[end:]) != q.checksum(token[:end]) {
		return route.BadRequest("this value of continue does not belong to this query: start with continue=true, and follow meta.continue")
	}
	split := 1 + int(token[0])
	q.After = Position{Term: token[1:split], Key: token[split:end]}
	return nil
}

// Outcome is what a browse found out about its matches.
type Outcome struct {
	// Total is exact if the query counts. Otherwise it is enough to tell whether there is a next page.
	Total int
	// Next is where the page ends, if more follows.
	Next   *Position
	Facets map[string]map[string]int
}

// Meta is the "meta" of a browse.
type Meta struct {
	TotalCount *int                      `json:"totalCount,omitempty"`
	FacetCount map[string]map[string]int `json:"facetCount,omitempty"`
	Page       int                       `json:"page,omitempty"`
	StartAt    int                       `json:"startAt,omitempty"`
	PerPage    int                       `json:"perPage,omitempty"`
	First      string                    `json:"first,omitempty"`
	Prev       string                    `json:"prev,omitempty"`
	Next       string                    `json:"next,omitempty"`
	Last       string                    `json:"last,omitempty"`
	Continue   string                    `json:"continue,omitempty"`
	// Linked is always empty, but the Python SDK reads linked documents only if it is there.
	Linked *struct{} `json:"linked,omitempty"`
}

// Meta describes the outcome, with links to the other pages under path.
func (q *Query) Meta(path string, found Outcome) Meta {
	meta := Meta{FacetCount: found.Facets}
	if q.Count {
		meta.TotalCount = &found.Total
	}
	if q.MetaOnly {
		return meta
	}
	if len(q.Includes) > 0 {
		meta.Linked = &struct{}{}
	}
	meta.Page, meta.StartAt, meta.PerPage = q.Page, q.StartAt, q.PerPage
	name, here, stride := "page", q.Page, 1
	link := func(value any) string {
		return path + "?" + strings.Join(append(slices.Clip(q.repeated), fmt.Sprintf("%s=%v&perPage=%d", name, value, q.PerPage)), "&")
	}
	if q.Continue {
		if name = "continue"; found.Next != nil {
			meta.Continue = link(q.writeToken(*found.Next))
		}
		return meta
	}
	last := min((found.Total+q.PerPage-1)/q.PerPage, MaxReach/q.PerPage)
	if q.StartAt > 0 {
		name, here, stride = "startAt", q.StartAt, q.PerPage
		last = max(1, found.Total-q.PerPage)
		if furthest := min(found.Total-1, MaxReach-q.PerPage); furthest >= here {
			last = furthest - (furthest-here)%stride
		}
	}
	if found.Total > 0 {
		meta.First = link(1)
	}
	if found.Total > 0 && here > 1 {
		meta.Prev = link(max(1, here-stride))
	}
	if found.Next != nil && q.Skip()+2*q.PerPage <= MaxReach {
		meta.Next = link(here + stride)
	}
	if found.Total > 0 && q.Count {
		meta.Last = link(last)
	}
	return meta
}
