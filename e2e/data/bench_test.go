//go:build e2e

package data

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"sync"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const (
	smallCatalogue, largeCatalogue = 10_000, 100_000

	pageOfMovies = "withType=movie&sort=-releasedAt&include=assets"
)

// selective are pages whose filter leaves the same number of documents, or the same share, as the catalogue grows.
var selective = []struct{ what, query string }{
	{"40 matches", "withTags=season-7&sort=-releasedAt&include=assets"},
	{"1 match in 100", "withCategoryRefs=local:genre-7&sort=title&include=assets"},
}

func get(client *http.Client, agent *rig.Agent, query string) ([]byte, error) {
	request, err := http.NewRequest(http.MethodGet, rig.URL+"/data/contents?owner=local&"+query, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+agent.Token)
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s gave %s", query, response.Status)
	}
	return io.ReadAll(response.Body)
}

// medianMS times a page over HTTP on a kept connection. The page has to be full, with an asset for each content.
func medianMS(b *testing.B, client *http.Client, agent *rig.Agent, query string) float64 {
	var times []float64
	for range 501 {
		started := time.Now()
		body, err := get(client, agent, query)
		times = append(times, time.Since(started).Seconds()*1000)
		rig.Must(b, err)
		var page struct {
			Contents []document
			Linked   struct{ Assets []document }
		}
		if rig.Must(b, json.Unmarshal(body, &page)); len(page.Contents) != 10 || len(page.Linked.Assets) != 10 {
			b.Fatalf("%s gave %s", query, body)
		}
	}
	return rig.Median(times)
}

// peakAnonymousMB samples while work runs, since the kernel keeps a peak only of all RSS.
func peakAnonymousMB(b *testing.B, agent *rig.Agent, work func()) (peak float64) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for {
		peak = max(peak, rig.MemoryMB(b, agent.PID, "RssAnon"))
		select {
		case <-done:
			return peak
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// askHeavily sends the queries that read the whole catalogue, from eight callers at once.
func askHeavily(b *testing.B, client *http.Client, agent *rig.Agent) {
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for _, query := range []string{
				"count=type,categoryRefs&sort=title&page=100&perPage=100", "lang=de&sort=title&include=assets&perPage=100",
				"q=bakelimo&count=true", "include=assets<intersect>&count=true", "withDuration=0/900&count=true",
			} {
				if _, err := get(client, agent, query); err != nil {
					b.Error(err)
				}
			}
		})
	}
	callers.Wait()
}

func BenchmarkCatalogue(b *testing.B) {
	host := rig.NewHost(b)
	client := &http.Client{Transport: &http.Transport{DialContext: host.Dial}}
	defer client.CloseIdleConnections()
	agent := rig.StartAgent(b, host, "WEBDM_MDNS_ENABLED=false")

	load(b, agent, 0, smallCatalogue)
	movies := medianMS(b, client, agent, pageOfMovies)
	rig.Figure{
		What: "Data: a filtered, sorted page with an include, of 10,000 contents", Ours: fmt.Sprintf("%.2f ms", movies),
		Result: fmt.Sprintf("%.2f ms", movies), Target: "< 5 ms", Met: movies < 5,
	}.Report(b)
	var before []float64
	for _, page := range selective {
		before = append(before, medianMS(b, client, agent, page.query))
	}

	loading := peakAnonymousMB(b, agent, func() { load(b, agent, smallCatalogue, largeCatalogue) })
	for i, page := range selective {
		after := medianMS(b, client, agent, page.query)
		rig.Figure{
			What: "Data: the same of 100,000 contents, with " + page.what, Ours: fmt.Sprintf("%.2f ms", after), Peer: fmt.Sprintf("%.2f ms of 10,000", before[i]),
			Result: fmt.Sprintf("%.1f×", after/before[i]), Target: "≤ 3×", Met: after <= 3*before[i],
		}.Report(b)
	}
	asking := peakAnonymousMB(b, agent, func() { askHeavily(b, client, agent) })
	rig.Figure{
		What: "Data: peak anonymous RSS with 100,000 contents", Ours: fmt.Sprintf("%.1f MB loading, %.1f MB under heavy queries", loading, asking),
		Result: fmt.Sprintf("%.1f MB", max(loading, asking)), Target: "< 40 MB", Met: max(loading, asking) < 40,
	}.Report(b)
}
