package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

// rig is a real store, and what the naive evaluator knows of it.
type rig struct {
	t         *testing.T
	resources schema.Set
	store     *store.Store
	world     world
}

func newRig(t *testing.T, resources schema.Set) *rig {
	opened, err := store.Open(filepath.Join(t.TempDir(), "data.db"), resources)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = opened.Close() })
	return &rig{t, resources, opened, world{}}
}

// write stores records, and deletes those marked as gone.
func (r *rig) write(name string, records ...record) {
	resource := r.resources.Resource(name)
	_, err := r.store.Update(func(tx *store.Tx) error {
		for _, written := range records {
			var document doc.Value
			if written["gone"] == nil {
				draft, err := resource.Draft(doc.Of(written))
				if err != nil {
					return err
				}
				document = draft.Document(tx.Table(resource).Get([]byte(written.ref())), "test", time.Now())
			}
			if err := tx.Table(resource).Put(written.ref(), document); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		r.t.Error(err)
	}
}

// churn adds, replaces and deletes documents.
func (r *rig) churn(d dice, percent int) {
	for _, resource := range slices.Sorted(maps.Keys(sizes)) {
		if r.world[resource] == nil {
			r.world[resource] = map[string]record{}
		}
		var records []record
		for range sizes[resource] * percent / 100 {
			written := d.record(resource)
			if r.world[resource][written.ref()] = written; d.oneIn(6) {
				written["gone"] = true
				delete(r.world[resource], written.ref())
			}
			records = append(records, written)
		}
		r.write(resource, records...)
	}
}

type page struct {
	body      string
	documents []record
	Linked    map[string][]record
	Meta      query.Meta
}

// unindexed hides a table's indexes, as the device's tables have none.
type unindexed struct{ engine.Table }

func (r *rig) browse(ctx context.Context, target string, owners []string, indexed bool) (got page, err error) {
	name, raw, _ := strings.Cut(target, "?")
	q, err := query.Parse(r.resources.Resource(name), query.Browse, raw)
	if err != nil {
		return got, err
	}
	err = r.store.View(func(tx *store.Tx) error {
		run := engine.NewRun(ctx, q, owners, func(resource *schema.Resource) engine.Table {
			if indexed {
				return tx.Table(resource)
			}
			return unindexed{tx.Table(resource)}
		})
		documents, outcome, err := run.Browse()
		if err != nil {
			return err
		}
		meta := q.Meta(name, outcome)
		body, err := run.Render(documents, &meta)
		got.body = string(body)
		var members map[string]json.RawMessage
		return errors.Join(err, json.Unmarshal(body, &got), json.Unmarshal(body, &members), json.Unmarshal(members[name], &got.documents))
	})
	return got, err
}

func (r *rig) page(target string, owners []string, indexed bool) page {
	r.t.Helper()
	got, err := r.browse(r.t.Context(), target, owners, indexed)
	if err != nil {
		r.t.Fatalf("%s: %v", target, err)
	}
	return got
}

func TestTheEngineAgreesWithANaiveEvaluator(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			r, d := newRig(t, schema.Builtin()), dice{rand.New(rand.NewPCG(seed, 8))}
			r.churn(d, 300)
			answered := 0
			const queries = 600
			for i := range queries {
				if i%100 == 0 {
					r.churn(d, 30)
				}
				answered += min(r.compareOneQuery(d), 1)
			}
			if answered < queries/3 {
				t.Errorf("only %d of %d queries had a match, which tests little", answered, queries)
			}
		})
	}
}

func (r *rig) compareOneQuery(d dice) (matches int) {
	n := naive{r.world, pick(d, owners[:1], owners[:1], owners[1:2], owners[:2], owners), pick(d, nil, nil, []string{"de-AT", "de"}, []string{"fr"})}
	a := d.ask(pick(d, "contents", "contents", "contents", "categories", "assets", "offers"), 2)
	perPage, skip, indexed := pick(d, 1, 3, 10, 100), 0, !d.oneIn(8)
	parameters := url.Values{"perPage": {fmt.Sprint(perPage)}, "lang": {strings.Join(n.languages, ",")}}
	a.encode(parameters, "", "")
	switch number := 1 + d.IntN(4); d.IntN(3) {
	case 0:
		parameters.Set("page", fmt.Sprint(number))
		skip = (number - 1) * perPage
	case 1:
		parameters.Set("startAt", fmt.Sprint(number))
		skip = number
	default:
		parameters.Set("continue", "true")
	}
	count := pick(d, "false", "false", "false", "true", "type", "tags")
	if (count == "type" || count == "tags") && (a.resource != "contents" || strings.Contains(parameters.Encode(), "intersect")) {
		count = "true"
	}
	parameters.Set("count", count)

	all := n.matches(&a, func(record) bool { return true })
	target := a.resource + "?" + parameters.Encode()
	for pages := 0; target != "" && pages < 4; pages, skip = pages+1, skip+perPage {
		got, want := r.page(target, n.owners, indexed), all[min(skip, len(all)):min(skip+perPage, len(all))]
		expect := func(what string, got, want any) {
			if !reflect.DeepEqual(got, want) {
				r.t.Fatalf("%s for %v (indexed: %v) has the %s\n%v, want\n%v", target, n.owners, indexed, what, got, want)
			}
		}
		expect("documents", refsOf(got.documents), refsOf(want))
		for i, document := range got.documents {
			for _, field := range fields[a.resource] {
				value := n.value(want[i], field)
				followed := map[string]string{"categoryRefs": "categories", "contentRefs": "contents"}[field]
				if value == nil && followed != "" && slices.ContainsFunc(parameters["include"], func(path string) bool { return strings.HasPrefix(path, followed) }) {
					value = []any{}
				}
				expect(field, document[field], value)
			}
		}
		linked := map[string][]string{}
		for path, documents := range got.Linked {
			linked[path] = refsOf(documents)
		}
		expect("linked", linked, n.link(&a, want))
		if count != "false" {
			expect("total", *got.Meta.TotalCount, len(all))
		}
		if count == "type" || count == "tags" {
			expect("facets", got.Meta.FacetCount[count], facetsOf(count, all))
		}
		expect("link onwards", got.Meta.Next+got.Meta.Continue != "", skip+perPage < len(all))
		target = got.Meta.Next + got.Meta.Continue
	}
	return len(all)
}

func TestContinueVisitsEachRecordOnceWhileOthersWrite(t *testing.T) {
	r, d := newRig(t, schema.Builtin()), dice{rand.New(rand.NewPCG(1, 2))}
	// The lasting records are rewritten too, but keep what they are filtered and sorted by.
	const lasting, passing = 400, 200
	numbered := func(d dice, i int) record {
		return record{"ref": fmt.Sprintf("%s:n%d", owners[i%2], i), "type": "movie", "duration": i % 7, "title": fmt.Sprint(i % 3), "description": d.word()}
	}
	var records []record
	for i := range lasting {
		records = append(records, numbered(d, i))
	}
	r.write("contents", records...)

	written := make(chan struct{})
	ctx, stop := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop()
	for seed := range uint64(2) {
		writers.Go(func() {
			for d := (dice{rand.New(rand.NewPCG(seed, 3))}); ctx.Err() == nil; {
				var batch []record
				for range 30 {
					i := d.IntN(lasting + passing)
					if batch = append(batch, numbered(d, i)); i >= lasting && d.oneIn(2) {
						batch[len(batch)-1]["gone"] = true
					}
				}
				r.write("contents", batch...)
				select {
				case written <- struct{}{}:
				case <-ctx.Done():
				}
			}
		})
	}
	for _, order := range []string{"", "&sort=-duration", "&sort=title,-duration", "&withType=movie&sort=-ref&count=true"} {
		visits := map[string]int{}
		for target := "contents?continue=true&perPage=23" + order; target != ""; <-written {
			got := r.page(target, owners, true)
			for _, ref := range refsOf(got.documents) {
				if visits[ref]++; visits[ref] > 1 {
					t.Fatalf("%q visited %s twice", order, ref)
				}
			}
			target = got.Meta.Continue
		}
		if missed := slices.IndexFunc(records, func(r record) bool { return visits[r.ref()] == 0 }); missed >= 0 {
			t.Fatalf("%q missed %s", order, records[missed].ref())
		}
	}
}

func TestLargeCatalogues(t *testing.T) {
	r := newRig(t, schema.Builtin())
	// More than any index is searched for, and than page can reach.
	const size = 17000
	for first := 0; first < size; first += 1000 {
		var records []record
		for i := first; i < first+1000; i++ {
			records = append(records, record{"ref": fmt.Sprintf("a:%05d", i), "type": "image", "contentRef": "a:film"})
		}
		r.write("assets", records...)
	}
	r.write("contents", record{"ref": "a:film"})
	last := r.page("assets?withType=image&count=true&page=100&perPage=100", owners, true)
	if *last.Meta.TotalCount != size || last.Meta.Next != "" || !strings.Contains(last.Meta.Last, "page=100&") || last.documents[99].ref() != "a:09999" {
		t.Errorf("the last page within reach ends with %s, and has %+v", last.documents[99].ref(), last.Meta)
	}
	seen := 0
	for target := "assets?withType=image&sort=-name&fields=ref&continue=true&perPage=100"; target != ""; {
		got := r.page(target, owners, true)
		seen, target = seen+len(got.documents), got.Meta.Continue
	}
	if seen != size {
		t.Errorf("continue reached %d of %d", seen, size)
	}
	if _, err := r.browse(t.Context(), "contents?include=assets", owners, true); err == nil || !strings.Contains(err.Error(), "more than 10000 documents") {
		t.Errorf("including them all gave %v", err)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	for _, target := range []string{"assets?count=true", "assets?sort=type&withUrl=*", "contents?include=assets<intersect>&assets.withUrl=*"} {
		if _, err := r.browse(ended, target, owners, true); !errors.Is(err, context.Canceled) {
			t.Errorf("%s went on after its end, with %v", target, err)
		}
	}
}
