//go:build e2e

package rig

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha3"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	storeAddress = "127.0.0.1:11028"
	storeURL     = "http://" + storeAddress
)

// Store stands in for the Snap Store. Real snapd searches it and downloads from
// it. Without ContainerOptions.TestKeys nothing here is signed, so each install
// then fails.
type Store struct {
	silent atomic.Bool
	delay  atomic.Int64
	// scheduled counts the requests that belong to automatic refreshes.
	scheduled atomic.Int64
	signer    *signer

	mu         sync.Mutex
	snaps      map[string]*listing
	assertions map[string]string
}

// StoreSnap is a revision on offer. Only Name is needed or, with TestKeys, only File.
type StoreSnap struct {
	Name, Version, Title, Summary, Publisher string
	// Revision is by default one more than the snap's highest.
	Revision int
	Featured bool
	// Channels are like "edge", of the track "latest", or "2.0/stable"; by default only stable.
	Channels []string
	// File is what is downloaded; by default an empty snap of that name.
	File string
	// DownloadTime spreads the download over that long.
	DownloadTime time.Duration

	content []byte
	inside  description
}

type object = map[string]any

// NewStore serves an empty store on the host's loopback until the test ends.
func NewStore(t testing.TB, host *Host) *Store {
	t.Helper()
	store := &Store{snaps: map[string]*listing{}, assertions: map[string]string{}}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /v2/snaps/find", store.find)
	routes.HandleFunc("GET /v2/snaps/info/{name}", store.info)
	routes.HandleFunc("POST /v2/snaps/refresh", store.refresh)
	routes.HandleFunc("GET /download/{name}/{revision}", store.download)
	routes.HandleFunc("GET /v2/assertions/{path...}", store.assertion)
	routes.HandleFunc("/", notInStore)
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for began := time.Now(); r.Context().Err() == nil && (store.silent.Load() || time.Since(began) < time.Duration(store.delay.Load())); {
			time.Sleep(20 * time.Millisecond)
		}
		routes.ServeHTTP(w, r)
	})}
	listener := host.Listen(t, storeAddress)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		store.SetSilent(false)
		_ = server.Close()
	})
	return store
}

// SetSilent makes the store take requests and answer none, until it is unset.
func (s *Store) SetSilent(silent bool) { s.silent.Store(silent) }

// SetDelay makes the store wait that long before each answer.
func (s *Store) SetDelay(delay time.Duration) { s.delay.Store(int64(delay)) }

// Add releases a revision to its channels. Earlier revisions stay in the others.
func (s *Store) Add(t testing.TB, snap StoreSnap) {
	t.Helper()
	snap = s.read(t, snap)
	if snap.Channels == nil {
		snap.Channels = []string{"stable"}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.snaps[snap.Name] == nil {
		s.snaps[snap.Name] = &listing{defaultTrack: latest, revisions: map[int]StoreSnap{}, released: map[channel]int{}}
	}
	listed := s.snaps[snap.Name]
	snap.Revision = cmp.Or(snap.Revision, slices.Max(append(slices.Collect(maps.Keys(listed.revisions)), 0))+1)
	listed.revisions[snap.Revision] = snap
	for _, name := range snap.Channels {
		listed.released[parseChannel(name, latest)] = snap.Revision
	}
	if s.signer != nil {
		for _, a := range s.signer.assertions(t, snap) {
			s.assertions[a.path] = a.text
		}
	}
}

func snapID(name string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(name)))[:32] }

func (snap StoreSnap) id() string { return snapID(snap.Name) }

// details has the fields of both a snap and its revision: snapd picks those that it wants.
func (snap StoreSnap) details() object {
	return object{
		"name": snap.Name, "snap-id": snap.id(), "title": snap.Title, "summary": snap.Summary, "description": snap.Summary,
		"publisher": object{"id": snap.Publisher + "-id", "username": snap.Publisher, "display-name": snap.Publisher},
		"revision":  snap.Revision, "version": snap.Version, "base": snap.inside.Base, "snap-yaml": snap.inside.text,
		"type": cmp.Or(snap.inside.Type, "app"), "confinement": cmp.Or(snap.inside.Confinement, "strict"),
		"architectures": []string{"all"}, "epoch": object{"read": []int{0}, "write": []int{0}},
		"download": object{
			"size": len(snap.content), "sha3-384": fmt.Sprintf("%x", sha3.Sum384(snap.content)),
			"url": fmt.Sprintf("%s/download/%s/%d", storeURL, snap.Name, snap.Revision),
		},
	}
}

func storeAnswer(w http.ResponseWriter, status int, body object) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func notInStore(w http.ResponseWriter, _ *http.Request) {
	storeAnswer(w, http.StatusNotFound, object{"error-list": []object{{"code": "resource-not-found", "message": "not found"}}})
}

func (s *Store) find(w http.ResponseWriter, r *http.Request) {
	query, results := r.URL.Query(), []object{}
	section := cmp.Or(query.Get("category"), query.Get("section"))
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.snaps)) {
		listed := s.snaps[name]
		open := listed.open()
		if len(open) == 0 {
			continue
		}
		snap := listed.revisions[listed.released[open[0]]]
		text := strings.ToLower(snap.Name + " " + snap.Title + " " + snap.Summary)
		if strings.Contains(text, strings.ToLower(query.Get("q"))) && strings.HasPrefix(snap.Name, query.Get("name")) &&
			(section == "" || section == "featured" && snap.Featured) {
			revision := snap.details()
			revision["channel"] = open[0].String()
			results = append(results, object{"name": snap.Name, "snap-id": snap.id(), "snap": snap.details(), "revision": revision})
		}
	}
	storeAnswer(w, http.StatusOK, object{"results": results})
}

func (s *Store) info(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	listed := s.snaps[r.PathValue("name")]
	if listed == nil || len(listed.released) == 0 {
		notInStore(w, r)
		return
	}
	var channels []object
	for _, open := range listed.open() {
		revision := listed.revisions[listed.released[open]].details()
		revision["channel"] = object{"architecture": runtime.GOARCH, "name": open.String(), "risk": open.risk, "track": open.track}
		channels = append(channels, revision)
	}
	// snapd lets these override the first channel's, so they say nothing of a revision.
	common := object{}
	for _, field := range []string{"name", "snap-id", "title", "summary", "description", "publisher"} {
		common[field] = channels[0][field]
	}
	storeAnswer(w, http.StatusOK, object{"name": common["name"], "snap-id": common["snap-id"], "snap": common, "channel-map": channels})
}

type storeAction struct {
	Action, Name, Channel string
	Revision              int
	ID                    string `json:"snap-id"`
	// Key tells parallel instances apart.
	Key string `json:"instance-key"`
	// Tracking is set in the context, which lists what is installed.
	Tracking string `json:"tracking-channel"`
	// Group and Assertions belong to the action "fetch-assertions".
	Group      string `json:"key"`
	Assertions []struct {
		Type        string
		PrimaryKey  []string `json:"primary-key"`
		IfNewerThan *int     `json:"if-newer-than"`
	}
}

func (s *Store) refresh(w http.ResponseWriter, r *http.Request) {
	var request struct{ Context, Actions []storeAction }
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	results := []object{}
	for _, action := range request.Actions {
		if i := slices.IndexFunc(request.Context, func(installed storeAction) bool { return installed.Key == action.Key }); i >= 0 {
			action.Channel = cmp.Or(action.Channel, request.Context[i].Tracking)
		}
		results = append(results, s.act(action))
	}
	if r.Header.Get("Snap-Refresh-Reason") == "scheduled" && slices.ContainsFunc(request.Actions, func(a storeAction) bool { return a.Action == "refresh" }) {
		s.scheduled.Add(1)
	}
	storeAnswer(w, http.StatusOK, object{"results": results})
}

func (s *Store) act(action storeAction) object {
	if action.Action == "fetch-assertions" {
		return fetchAssertions(action)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for name := range s.snaps {
		if snapID(name) == action.ID {
			action.Name = name
		}
	}
	result := object{"result": "error", "instance-key": action.Key, "name": action.Name, "snap-id": action.ID}
	listed := s.snaps[action.Name]
	if listed == nil {
		result["error"] = object{"code": "name-not-found"}
		return result
	}
	wanted := parseChannel(action.Channel, listed.defaultTrack)
	if effective, found := listed.resolve(wanted); found && action.Revision == 0 {
		action.Revision, result["effective-channel"] = listed.released[effective], effective.String()
		if wanted != parseChannel(action.Channel, latest) {
			result["redirect-channel"] = wanted.String()
		}
	}
	snap, found := listed.revisions[action.Revision]
	if !found {
		var releases []object
		for _, open := range listed.open() {
			releases = append(releases, object{"architecture": runtime.GOARCH, "channel": open.String()})
		}
		result["error"] = object{"code": "revision-not-found", "extra": object{"releases": releases}}
		return result
	}
	result["result"], result["snap-id"], result["snap"] = action.Action, snap.id(), snap.details()
	return result
}

func (s *Store) revision(name, number string) (snap StoreSnap, offered bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if revision, _ := strconv.Atoi(number); s.snaps[name] != nil {
		snap, offered = s.snaps[name].revisions[revision]
	}
	return snap, offered
}

func (s *Store) download(w http.ResponseWriter, r *http.Request) {
	const pieces = 50
	snap, offered := s.revision(r.PathValue("name"), r.PathValue("revision"))
	if !offered {
		notInStore(w, r)
		return
	}
	w.Header().Set("Content-Length", fmt.Sprint(len(snap.content)))
	for piece := range slices.Chunk(snap.content, len(snap.content)/pieces+1) {
		if _, err := w.Write(piece); err != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
		time.Sleep(snap.DownloadTime / pieces)
	}
}
