//go:build e2e

package data

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

func TestThePageAndAKiosk(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	agent := rig.StartAgent(t, host, "WEBDM_MDNS_ENABLED=false")
	load(t, agent, 0, 24)
	const kiosk = "127.0.0.1:8080"
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, "<html>kiosk") })}
	listener := host.Listen(t, kiosk)
	go func() { _ = server.Serve(listener) }()
	defer server.Close()
	agent.Browse(t, "flow.ts", "KIOSK_URL=http://"+kiosk)
}

func TestFromAnotherMachine(t *testing.T) {
	t.Parallel()
	lan, device, laptop := rig.NewLAN(t), rig.NewHost(t), rig.NewHost(t)
	lan.Join(t, device, "192.0.2.1/24")
	lan.Join(t, laptop, "192.0.2.2/24")
	agent := rig.StartAgent(t, device, "WEBDM_MDNS_NAME=lobby")
	other := rig.StartAgent(t, laptop, "WEBDM_MDNS_NAME=office")
	agent.Run(t, "data", "tenant", "open", "local")

	client := &http.Client{
		Transport:     &http.Transport{DialContext: laptop.Dial, DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	const plain, secure = "http://192.0.2.1:4200", "https://192.0.2.1:4200"
	expect := func(status int, token, method, url string) {
		t.Helper()
		request, err := http.NewRequest(method, url, strings.NewReader(`{"contents":[{"ref":"local:a"}]}`))
		rig.Must(t, err)
		request.Header.Set("Content-Type", "application/json")
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
		response, err := client.Do(request)
		rig.Must(t, err)
		defer response.Body.Close()
		location := response.Header.Get("Location")
		if response.StatusCode != status || status == http.StatusPermanentRedirect && location != strings.Replace(url, plain, secure, 1) {
			t.Errorf("%s %s = %d to %q, want %d", method, url, response.StatusCode, location, status)
		}
	}
	expect(http.StatusPermanentRedirect, agent.Token, "POST", plain+"/data/contents?owner=local")
	expect(http.StatusNotFound, "", "GET", plain+"/data/contents/local:a")
	expect(http.StatusPermanentRedirect, agent.Token, "GET", plain+"/data/contents/local%3Aa?fields=ref")
	expect(http.StatusPermanentRedirect, "", "POST", plain+"/pauth/token")
	expect(http.StatusOK, agent.Token, "POST", secure+"/data/contents?owner=local")
	expect(http.StatusOK, "", "GET", plain+"/data/contents/local:a")
	expect(http.StatusOK, "", "GET", plain+"/services/local")
	expect(http.StatusOK, agent.Token, "GET", plain+"/api/v2/data/contents")

	rig.Eventually(t, time.Minute, func() error {
		const want = `{"ref":"root:lobby","host":"lobby.local","addresses":["192.0.2.1"`
		if got := other.Run(t, "data", "get", "devices", "withSelf=false", "fields=ref,host,addresses", "--lines"); !strings.HasPrefix(got, want) {
			return fmt.Errorf("the other devices are %q", got)
		}
		return nil
	})

	agent.Stop()
	agent.Env = append(agent.Env, "WEBDM_DATA_REQUIRE_HTTPS=false")
	agent.Start(t)
	expect(http.StatusOK, agent.Token, "POST", plain+"/data/contents")
}

// Each batch rewrites the same documents with its own number as their type.
func TestAKillLeavesWholeBatches(t *testing.T) {
	t.Parallel()
	agent := rig.StartAgent(t, rig.NewHost(t), "WEBDM_MDNS_ENABLED=false")
	const size = 100
	sent := 0
	for round := range 5 {
		api, confirmed := agent.API, make(chan int, 1<<16)
		go func() {
			defer close(confirmed)
			for {
				sent++
				var batch []document
				for i := range size {
					batch = append(batch, film(i))
					batch[i]["type"] = fmt.Sprint(sent)
				}
				body, _ := json.Marshal(document{"contents": batch})
				if status, _, err := api.Call("POST", "/data/contents?owner=local", string(body)); err != nil || status != http.StatusOK {
					return
				}
				confirmed <- sent
			}
		}()
		last := <-confirmed
		time.Sleep(time.Duration(7*round) * time.Millisecond)
		agent.Kill()
		for number := range confirmed {
			last = number
		}
		agent.Start(t)

		// A filter counts through the index, and a facet through the documents.
		var answer struct {
			Meta struct{ FacetCount map[string]map[string]int }
		}
		for _, filter := range []string{"", fmt.Sprintf("&withType=%d||%d", last, last+1)} {
			answer.Meta.FacetCount = nil
			rig.Must(t, agent.Get("/data/contents?count=type&resources=false"+filter, &answer))
			if types := answer.Meta.FacetCount["type"]; len(types) != 1 || types[fmt.Sprint(last)]+types[fmt.Sprint(last+1)] != size {
				t.Fatalf("after batch %d was confirmed, %q counts %v", last, filter, types)
			}
		}
	}
}
