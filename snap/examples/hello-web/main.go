// Command hello-web is an example snap: a page that shows its version and counts visits.
package main

import (
	_ "embed"
	"html"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"
)

//go:embed page.html
var page string

func main() {
	log.SetFlags(0)
	version := os.Getenv("SNAP_VERSION")
	file := filepath.Join(os.Getenv("SNAP_DATA"), "visits")
	saved, _ := os.ReadFile(file)
	visits, _ := strconv.Atoi(string(saved))
	if version == "3.0" {
		failLikeABadRelease(file)
	}
	var lock sync.Mutex

	http.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		lock.Lock()
		// webdm asks for this page too, to see whether the snap works.
		if r.Method == http.MethodGet && r.UserAgent() != "webdm" {
			visits++
			if err := os.WriteFile(file, []byte(strconv.Itoa(visits)), 0o644); err != nil {
				log.Println("cannot save the count:", err)
			}
			log.Println("visit", visits, "from", r.RemoteAddr)
		}
		count := strconv.Itoa(visits)
		lock.Unlock()
		w.Header().Set("Cache-Control", "no-store")
		_, _ = strings.NewReplacer("@version@", html.EscapeString(version), "@visits@", count).WriteString(w, page)
	})
	server := http.Server{Addr: ":8080", ReadHeaderTimeout: 10 * time.Second}
	log.Println("hello-web", version, "serves on port 8080")
	log.Fatal(server.ListenAndServe())
}

// failLikeABadRelease is the bad upgrade of the tutorial: it empties the count, and crashes.
func failLikeABadRelease(file string) {
	log.Println("converting the count to a new format")
	_ = os.WriteFile(file, nil, 0o644)
	time.Sleep(500 * time.Millisecond)
	log.Fatal("cannot convert the count: version 3.0 is broken on purpose")
}
