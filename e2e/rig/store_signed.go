//go:build e2e

package rig

import (
	"cmp"
	"crypto/sha3"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// An assertion is known to the store by its type and its primary key, as a path.
type assertion struct{ path, text string }

// description is what the store reads from the file that it is given.
type description struct {
	Name, Version, Type, Base, Confinement, Component string

	text string
}

func describe(t testing.TB, file, name string) (d description) {
	t.Helper()
	Need(t, "unsquashfs", "squashfs-tools")
	d.text = Output(t, exec.Command("unsquashfs", "-cat", file, name))
	Must(t, yaml.Unmarshal([]byte(d.text), &d))
	return d
}

func assertedDigest(content []byte) string {
	sum := sha3.Sum384(content)
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// assertions gives all that snapd needs to trust a revision, each after those that it relies on.
func (s *signer) assertions(t testing.TB, snap StoreSnap) []assertion {
	id, account, digest := snap.id(), snap.Publisher+"-id", assertedDigest(snap.content)
	return []assertion{
		{"account-key/" + s.keyID, s.accountKey},
		{"account/" + account, s.sign(t, "account",
			"account-id: "+account, "display-name: "+snap.Publisher, "username: "+snap.Publisher, "validation: unproven")},
		{"snap-declaration/16/" + id, s.sign(t, "snap-declaration",
			"series: 16", "snap-id: "+id, "publisher-id: "+account, "snap-name: "+snap.Name)},
		{"snap-revision/" + digest, s.sign(t, "snap-revision", "snap-sha3-384: "+digest, "developer-id: "+account,
			"snap-id: "+id, fmt.Sprint("snap-revision: ", snap.Revision), fmt.Sprint("snap-size: ", len(snap.content)))},
	}
}

// Signed is a revision as "snap download" leaves it: the paths of its files.
type Signed struct {
	Snap, Assertions string
	Components       []string
}

// Files lists the assertions first.
func (s Signed) Files() []string { return append([]string{s.Assertions, s.Snap}, s.Components...) }

// Sign makes a snap file that revision, for sideloading, and does not offer it.
// Each component gets the same revision. It needs ContainerOptions.TestKeys.
func (s *Store) Sign(t testing.TB, file string, revision int, components ...string) Signed {
	t.Helper()
	if s.signer == nil {
		t.Fatal("only a container with TestKeys can sign")
	}
	dir := t.TempDir()
	write := func(name, extension string, content []byte) string {
		path := filepath.Join(dir, fmt.Sprintf("%s_%d.%s", name, revision, extension))
		Must(t, os.WriteFile(path, content, 0o644))
		return path
	}
	snap := s.read(t, StoreSnap{File: file, Revision: revision})
	signed := Signed{Snap: write(snap.Name, "snap", snap.content)}
	var texts []string
	for _, a := range s.signer.assertions(t, snap) {
		texts = append(texts, a.text)
	}
	for _, component := range components {
		content, err := os.ReadFile(component)
		Must(t, err)
		fullName := describe(t, component, "meta/component.yaml").Component
		_, name, _ := strings.Cut(fullName, "+")
		about := fmt.Sprintf("snap-id: %s\nresource-name: %s\nresource-revision: %d\ndeveloper-id: %s-id", snap.id(), name, revision, snap.Publisher)
		texts = append(texts,
			s.signer.sign(t, "snap-resource-revision", about, "resource-sha3-384: "+assertedDigest(content), fmt.Sprint("resource-size: ", len(content))),
			s.signer.sign(t, "snap-resource-pair", about, fmt.Sprint("snap-revision: ", revision)))
		signed.Components = append(signed.Components, write(fullName, "comp", content))
	}
	signed.Assertions = write(snap.Name, "assert", []byte(strings.Join(texts, "\n")))
	return signed
}

// read fills in what a StoreSnap leaves open. A store that signs has to get the file right, so it looks inside.
func (s *Store) read(t testing.TB, snap StoreSnap) StoreSnap {
	t.Helper()
	if snap.File == "" {
		snap.File = Snap{Name: snap.Name, Version: snap.Version}.Pack(t)
	}
	snap.inside = description{Base: BaseSnap}
	if s.signer != nil {
		snap.inside = describe(t, snap.File, "meta/snap.yaml")
	}
	snap.Name, snap.Version = cmp.Or(snap.Name, snap.inside.Name), cmp.Or(snap.Version, snap.inside.Version, "1.0")
	snap.Title, snap.Publisher = cmp.Or(snap.Title, snap.Name), cmp.Or(snap.Publisher, "example")
	var err error
	snap.content, err = os.ReadFile(snap.File)
	Must(t, err)
	return snap
}

func (s *Store) assertion(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	text, known := s.assertions[r.PathValue("path")]
	s.mu.Unlock()
	if !known {
		storeAnswer(w, http.StatusNotFound, object{"error-list": []object{{"code": "not-found", "message": "not found"}}})
		return
	}
	w.Header().Set("Content-Type", "application/x.ubuntu.assertion")
	_, _ = io.WriteString(w, text)
}

// fetchAssertions answers with those that snapd lacks. None is ever revised.
func fetchAssertions(action storeAction) object {
	urls := []string{}
	for _, wanted := range action.Assertions {
		if wanted.IfNewerThan == nil {
			urls = append(urls, storeURL+"/v2/assertions/"+wanted.Type+"/"+strings.Join(wanted.PrimaryKey, "/"))
		}
	}
	return object{"result": action.Action, "key": action.Group, "assertion-stream-urls": urls}
}
