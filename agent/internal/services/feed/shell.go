package feed

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
)

const (
	// shellMark starts the folder of a shell's version, as it can start no pilet's name.
	shellMark = "!"
	// keptShells is how many versions stay, for pages that are still open and for a rollback.
	keptShells = 5
	indexPage  = "index.html"
)

// shell is the record of a feed's web app. It outlasts the last version, so that the port stays the feed's.
type shell struct {
	// Versions is in order of arrival, and Last is the highest ID so far.
	Versions []shellVersion `json:"versions,omitempty"`
	Last     int            `json:"last,omitempty"`
	// Pinned and Offered are IDs: of the owner's choice, and of the latest copy of the upstream's.
	Pinned  string `json:"pinned,omitempty"`
	Offered string `json:"offered,omitempty"`
	Port    int    `json:"port,omitempty"`

	// dropped are the folders that saving it deletes.
	dropped []string
}

type shellVersion struct {
	ID      string `json:"id"`
	Version string `json:"version,omitempty"`
	// Home is the folder of its index.html, and Mount the path beneath which that page expects its files.
	Home  string `json:"home,omitempty"`
	Mount string `json:"mount,omitempty"`
	// Outside is the other servers that the page loads files from.
	Outside  []string  `json:"outside,omitempty"`
	Digest   string    `json:"digest"`
	Mirrored bool      `json:"mirrored,omitempty"`
	Size     int64     `json:"size"`
	Files    int       `json:"files"`
	AddedAt  time.Time `json:"added_at"`
}

func (v *shellVersion) folder() string { return shellMark + v.ID }

func (v *shellVersion) label() string { return cmp.Or(v.Version, v.ID) }

func (s *shelf) shell() (*shell, error) {
	record, _, err := storage.GetJSON[shell](s.bucket(shellsBucket), s.feed)
	return &record, err
}

func (s *Service) shellRecord(feed string) (record *shell, err error) {
	err = s.view(feed, func(records *shelf) (err error) {
		record, err = records.shell()
		return err
	})
	return record, err
}

func (s *shelf) saveShell(record *shell) (err error) {
	if s.bucket(feedsBucket).Get([]byte(s.feed)) == nil {
		return noSuchFeed(s.feed)
	}
	for _, folder := range record.dropped {
		err = errors.Join(err, s.dropBundle(folder))
	}
	record.dropped = nil
	return errors.Join(err, s.put(shellsBucket, s.feed, record))
}

func (s *shell) index(id string) int {
	return slices.IndexFunc(s.Versions, func(v shellVersion) bool { return v.ID == id })
}

// current is the version that a screen gets when it loads the page, or nil.
func (s *shell) current() *shellVersion {
	for _, at := range []int{s.index(s.Pinned), s.index(s.Offered), len(s.Versions) - 1} {
		if at >= 0 {
			return &s.Versions[at]
		}
	}
	return nil
}

// find takes an ID, or else what the publisher called a version.
func (s *shell) find(typed string) (*shellVersion, error) {
	typed = strings.TrimSpace(typed)
	if at := s.index(strings.TrimPrefix(typed, "#")); at >= 0 {
		return &s.Versions[at], nil
	}
	for at := range slices.Backward(s.Versions) {
		if typed != "" && strings.TrimPrefix(s.Versions[at].Version, "v") == strings.TrimPrefix(typed, "v") {
			return &s.Versions[at], nil
		}
	}
	return nil, route.NotFound("the shell has no version %.100q: show the shell to see its versions", typed)
}

func (s *shell) drop(matches func(*shellVersion) bool) {
	s.Versions = slices.DeleteFunc(s.Versions, func(v shellVersion) bool {
		if !matches(&v) {
			return false
		}
		s.dropped = append(s.dropped, v.folder())
		return true
	})
	if s.index(s.Pinned) < 0 {
		s.Pinned = ""
	}
	if s.index(s.Offered) < 0 {
		s.Offered = ""
	}
}

// addShell records a committed pack as the shell's newest version. A published one is served at once, and a copy
// unless another version is pinned.
func (s *shelf) addShell(label string, content *bundle, files *pack.Writer, page upstream.Page) error {
	record, err := s.shell()
	if err != nil {
		return err
	}
	var replaced string
	if current := record.current(); current != nil {
		replaced = current.ID
	}
	record.Last++
	added := shellVersion{
		ID: strconv.Itoa(record.Last), Version: label, Home: strings.TrimSuffix(content.Entry, indexPage), Mount: page.Mount, Outside: page.Outside,
		Digest: files.Digest(), Mirrored: content.Copy != nil, Size: files.Size, Files: len(files.Files), AddedAt: now(),
	}
	record.Versions = append(record.Versions, added)
	switch {
	case added.Mirrored:
		record.Offered = added.ID
	case record.Offered != "":
		record.Pinned = added.ID
	default:
		record.Pinned = ""
	}
	excess := len(record.Versions) - keptShells
	record.drop(func(v *shellVersion) bool {
		if excess <= 0 || slices.Contains([]string{record.Pinned, record.Offered, replaced, added.ID}, v.ID) {
			return false
		}
		excess--
		return true
	})
	return errors.Join(s.addFiles(added.folder(), content, files), s.saveShell(record))
}

// readPage looks at the index.html in the folder home.
func readPage(files *pack.Writer, home string) (upstream.Page, error) {
	return upstream.ReadPage(files.Read(home+indexPage), func(name string) bool {
		_, held := files.Files[home+name]
		return held
	})
}

// followShell is for when the shell's upstream has changed. Without one, its copies go.
func (s *shelf) followShell(hasUpstream bool) error {
	record, err := s.shell()
	if err != nil || len(record.Versions) == 0 {
		return err
	}
	if hasUpstream {
		record.Pinned = ""
	} else {
		record.drop(func(v *shellVersion) bool { return v.Mirrored })
	}
	return s.saveShell(record)
}
