// Command pinboard is an example snap: one note that everyone can change.
package main

import (
	_ "embed"
	"html"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

const maxFormBytes = 128 << 10

//go:embed page.html
var page string

func main() {
	log.SetFlags(0)
	file := filepath.Join(os.Getenv("SNAP_COMMON"), "note")
	if strings.HasSuffix(os.Getenv("SNAP_VERSION"), "-broken") {
		_ = os.WriteFile(file, nil, 0o644)
		time.Sleep(2 * time.Second)
		log.Fatal("erased the note, and cannot start: this version is broken on purpose")
	}
	var lock sync.Mutex

	http.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		lock.Lock()
		note, _ := os.ReadFile(file)
		lock.Unlock()
		_, _ = io.WriteString(w, strings.Replace(page, "@note@", html.EscapeString(string(note)), 1))
	})
	http.HandleFunc("POST /{$}", func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		if err := r.ParseForm(); err != nil {
			http.Error(w, "cannot read the note: "+err.Error(), http.StatusBadRequest)
			return
		}
		lock.Lock()
		defer lock.Unlock()
		if err := os.WriteFile(file, []byte(r.PostForm.Get("note")), 0o644); err != nil {
			http.Error(w, "cannot save the note: "+err.Error(), http.StatusInternalServerError)
			return
		}
		http.Redirect(w, r, "/", http.StatusSeeOther)
	})
	handler := http.NewCrossOriginProtection().Handler(http.DefaultServeMux)
	server := http.Server{Addr: ":8081", Handler: handler, ReadTimeout: 10 * time.Second}
	log.Println("pinboard serves on port 8081")
	log.Fatal(server.ListenAndServe())
}
