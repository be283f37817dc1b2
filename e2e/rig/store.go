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
	"os"
	"runtime"
	"slices"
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
// it, and then fails the install, since nothing here is signed.
type Store struct {
	silent atomic.Bool
	mu     sync.Mutex
	snaps  map[string]StoreSnap
}

// StoreSnap is a snap on offer. Only Name is needed.
type StoreSnap struct {
	Name, Version, Title, Summary, Publisher string
	Revision                                 int
	Featured                                 bool
	// Channels are risks of the track "latest"; by default only stable.
	Channels []string
	// File is what is downloaded; by default an empty snap of that name.
	File string
	// DownloadTime spreads the download over that long.
	DownloadTime time.Duration

	content []byte
}

type object = map[string]any

// NewStore serves an empty store on the host's loopback until the test ends.
func NewStore(t testing.TB, host *Host) *Store {
	t.Helper()
	store := &Store{snaps: map[string]StoreSnap{}}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /v2/snaps/find", store.find)
	routes.HandleFunc("GET /v2/snaps/info/{name}", store.info)
	routes.HandleFunc("POST /v2/snaps/refresh", store.refresh)
	routes.HandleFunc("GET /download/{name}", store.download)
	routes.HandleFunc("/", notInStore)
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for store.silent.Load() && r.Context().Err() == nil {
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

// Add offers a snap, in place of any of the same name.
func (s *Store) Add(t testing.TB, snap StoreSnap) {
	t.Helper()
	snap.Version, snap.Revision = cmp.Or(snap.Version, "1.0"), cmp.Or(snap.Revision, 1)
	snap.Title, snap.Publisher = cmp.Or(snap.Title, snap.Name), cmp.Or(snap.Publisher, "example")
	if snap.Channels == nil {
		snap.Channels = []string{"stable"}
	}
	if snap.File == "" {
		snap.File = Snap{Name: snap.Name, Version: snap.Version}.Pack(t)
	}
	var err error
	snap.content, err = os.ReadFile(snap.File)
	Must(t, err)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.snaps[snap.Name] = snap
}

func (s *Store) named(name string) (snap StoreSnap, offered bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	snap, offered = s.snaps[name]
	return snap, offered
}

func (s *Store) matching(wanted func(StoreSnap) bool) (found []StoreSnap) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.snaps)) {
		if wanted(s.snaps[name]) {
			found = append(found, s.snaps[name])
		}
	}
	return found
}

func (snap StoreSnap) id() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(snap.Name)))[:32] }

// details has the fields of both a snap and its revision: snapd picks those that it wants.
func (snap StoreSnap) details() object {
	return object{
		"name": snap.Name, "snap-id": snap.id(), "title": snap.Title, "summary": snap.Summary, "description": snap.Summary,
		"publisher": object{"id": snap.Publisher + "-id", "username": snap.Publisher, "display-name": snap.Publisher},
		"revision":  snap.Revision, "version": snap.Version, "type": "app", "confinement": "strict", "base": BaseSnap,
		"architectures": []string{"all"}, "epoch": object{"read": []int{0}, "write": []int{0}},
		"download": object{
			"size": len(snap.content), "sha3-384": fmt.Sprintf("%x", sha3.Sum384(snap.content)), "url": storeURL + "/download/" + snap.Name,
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
	for _, snap := range s.matching(func(snap StoreSnap) bool {
		text := strings.ToLower(snap.Name + " " + snap.Title + " " + snap.Summary)
		return strings.Contains(text, strings.ToLower(query.Get("q"))) && strings.HasPrefix(snap.Name, query.Get("name")) &&
			(section == "" || section == "featured" && snap.Featured)
	}) {
		revision := snap.details()
		revision["channel"] = snap.Channels[0]
		results = append(results, object{"name": snap.Name, "snap-id": snap.id(), "snap": snap.details(), "revision": revision})
	}
	storeAnswer(w, http.StatusOK, object{"results": results})
}

func (s *Store) info(w http.ResponseWriter, r *http.Request) {
	snap, offered := s.named(r.PathValue("name"))
	if !offered {
		notInStore(w, r)
		return
	}
	var channels []object
	for _, risk := range snap.Channels {
		revision := snap.details()
		revision["channel"] = object{"architecture": runtime.GOARCH, "name": risk, "risk": risk, "track": "latest"}
		channels = append(channels, revision)
	}
	storeAnswer(w, http.StatusOK, object{"name": snap.Name, "snap-id": snap.id(), "snap": snap.details(), "channel-map": channels})
}

func (s *Store) refresh(w http.ResponseWriter, r *http.Request) {
	var request struct {
		Actions []struct {
			Action, Name, Channel string
			ID                    string `json:"snap-id"`
			Key                   string `json:"instance-key"`
		}
	}
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	results := []object{}
	for _, action := range request.Actions {
		if action.Action == "fetch-assertions" {
			continue
		}
		result := object{"result": "error", "instance-key": action.Key, "name": action.Name, "error": object{"code": "name-not-found"}}
		for _, snap := range s.matching(func(snap StoreSnap) bool { return snap.Name == action.Name || snap.id() == action.ID }) {
			result = object{
				"result": action.Action, "instance-key": action.Key, "name": snap.Name, "snap-id": snap.id(),
				"effective-channel": cmp.Or(action.Channel, snap.Channels[0]), "snap": snap.details(),
			}
		}
		results = append(results, result)
	}
	storeAnswer(w, http.StatusOK, object{"results": results})
}

func (s *Store) download(w http.ResponseWriter, r *http.Request) {
	const pieces = 50
	snap, offered := s.named(r.PathValue("name"))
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
