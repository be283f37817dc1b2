package feed

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
	"webdm/internal/order"
)

// docs/reference/feed.md describes the keys and records of each bucket.
const (
	feedsBucket   = "feeds"
	piletsBucket  = "pilets"
	bundlesBucket = "bundles"
	filesBucket   = "files"
	packsBucket   = "packs"
	digestsBucket = "digests"
	watchedBucket = "watched"
	mirrorsBucket = "mirrors"
	shellsBucket  = "shells"
)

func buckets() []string {
	return []string{feedsBucket, piletsBucket, bundlesBucket, filesBucket, packsBucket, digestsBucket, watchedBucket, mirrorsBucket, shellsBucket}
}

// bundle is a folder of files beneath /files/, and what the feed says of it.
type bundle struct {
	// Fields is the feed's item without its link and dependencies.
	Fields map[string]json.RawMessage `json:"fields"`
	// Entry and Dependencies are paths in the folder. A dependency may also be an absolute URL.
	Entry        string            `json:"entry,omitempty"`
	Dependencies map[string]string `json:"dependencies,omitempty"`
	Size         int64             `json:"size"`
	Files        int               `json:"files"`
	Copy         *upstream.Copy    `json:"copy,omitempty"`
}

// weight is about how many bytes the bundle adds to the feed's answer.
func (b *bundle) weight() int {
	const perLink = 100
	weight := perLink + len(b.Entry)
	for name, value := range b.Fields {
		weight += len(name) + len(value)
	}
	for name, target := range b.Dependencies {
		weight += len(name) + len(target) + perLink
	}
	return weight
}

// shelf is one feed's records, within a transaction.
type shelf struct {
	tx   *bolt.Tx
	feed string
	// dirty is set by each write; freed are the packs that no record names any more.
	dirty bool
	freed []string
}

var errNothingToWrite = errors.New("nothing has changed")

func (s *Service) view(feed string, read func(*shelf) error) error {
	return s.db.View(func(tx *bolt.Tx) error { return read(&shelf{tx: tx, feed: feed}) })
}

// update changes a feed in one transaction. If edit changes nothing, the disk is not touched.
func (s *Service) update(feed string, edit func(*shelf) error) error {
	records := &shelf{feed: feed}
	err := s.db.Update(func(tx *bolt.Tx) error {
		records.tx = tx
		if err := edit(records); err != nil || records.dirty {
			return err
		}
		return errNothingToWrite
	})
	if errors.Is(err, errNothingToWrite) {
		return nil
	}
	if err != nil {
		return err
	}
	s.answers.clear()
	s.handles.clear()
	for _, name := range records.freed {
		s.packs.Remove(name)
	}
	s.changed()
	return nil
}

// updateWith is update for records that name the files of a new pack, which reaches the disk first.
func (s *Service) updateWith(files *pack.Writer, feed string, edit func(*shelf) error) error {
	if len(files.Files) == 0 {
		return s.update(feed, edit)
	}
	err := files.Commit()
	if err == nil {
		err = s.update(feed, edit)
	}
	if err != nil {
		s.packs.Remove(files.Name)
	}
	return err
}

func (s *shelf) bucket(name string) *bolt.Bucket { return s.tx.Bucket([]byte(name)) }

func (s *shelf) key(name string) string { return s.feed + "/" + name }

func (s *shelf) put(bucket, key string, value any) error {
	record, err := marshal(value)
	if err != nil || bytes.Equal(record, s.bucket(bucket).Get([]byte(key))) {
		return err
	}
	s.dirty = true
	return s.bucket(bucket).Put([]byte(key), record)
}

func (s *shelf) remove(bucket, key string) error {
	s.dirty = s.dirty || s.bucket(bucket).Get([]byte(key)) != nil
	return s.bucket(bucket).Delete([]byte(key))
}

// marshal leaves "<" and its like as they are, so that users' JSON keeps its size.
func marshal(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(text.Bytes()), err
}

// names gives what follows prefix in each of the feed's keys that has it. The bucket must not change meanwhile.
func (s *shelf) names(bucket, prefix string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start, cursor := []byte(s.key(prefix)), s.bucket(bucket).Cursor()
		key, _ := cursor.Seek(start)
		for bytes.HasPrefix(key, start) && yield(string(key[len(start):])) {
			key, _ = cursor.Next()
		}
	}
}

// pilet returns a record with no versions for a name that has none.
func (s *shelf) pilet(name string) (*pilet, error) {
	record, _, err := storage.GetJSON[pilet](s.bucket(piletsBucket), s.key(name))
	record.name = name
	return &record, err
}

func (s *shelf) existingPilet(name string) (*pilet, error) {
	found, err := s.pilet(strings.TrimSpace(name))
	if err == nil && len(found.Versions) == 0 {
		found, err = s.pilet(strings.ToLower(strings.TrimSpace(name)))
	}
	if err == nil && len(found.Versions) == 0 {
		err = route.NotFound("the feed %q has no pilet %q: list its pilets to see their names", s.feed, name)
	}
	return found, err
}

// pilets is in the order of the feed: the upstream's as it has them, then the rest as they were first published.
func (s *shelf) pilets() ([]*pilet, error) {
	var all []*pilet
	for name := range s.names(piletsBucket, "") {
		found, err := s.pilet(name)
		if err != nil {
			return nil, err
		}
		all = append(all, found)
	}
	order.Sort(all, func(a, b *pilet) int {
		return cmp.Or(cmp.Compare(cmp.Or(a.Position, maxPilets+1), cmp.Or(b.Position, maxPilets+1)), cmp.Compare(a.Sequence, b.Sequence))
	})
	return all, nil
}

// save writes the pilet, and deletes the files of the versions that were dropped from it.
func (s *shelf) save(p *pilet) (err error) {
	for _, folder := range p.dropped {
		if err := s.dropBundle(folder); err != nil {
			return err
		}
	}
	p.dropped = nil
	// The owner's choices outlast a time in which the upstream does not list the pilet.
	if len(p.Versions) == 0 && !p.Disabled && p.Config == nil {
		return s.remove(piletsBucket, s.key(p.name))
	}
	if p.Sequence == 0 {
		p.CreatedAt = now()
		if p.Sequence, err = s.bucket(piletsBucket).NextSequence(); err != nil {
			return err
		}
	}
	if record, _ := marshal(p); !bytes.Equal(record, s.bucket(piletsBucket).Get([]byte(s.key(p.name)))) {
		p.UpdatedAt = now()
	}
	return s.put(piletsBucket, s.key(p.name), p)
}

// checkSize refuses a change after which the feed's answer would not fit in memory.
func (s *shelf) checkSize() error {
	all, err := s.pilets()
	count, weight := 0, 0
	for _, p := range all {
		if len(p.Versions) > 0 {
			count++
			weight += len(p.Config) + slices.MaxFunc(p.Versions, func(a, b version) int { return a.Weight - b.Weight }).Weight
		}
	}
	if count > maxPilets || weight > maxAnswer {
		return route.TooLarge("the feed %q would pass its limit of %d pilets, or of %d bytes of metadata: delete some pilets, or use another feed", s.feed, maxPilets, maxAnswer)
	}
	return err
}

func (s *shelf) bundle(folder string) (bundle, bool, error) {
	return storage.GetJSON[bundle](s.bucket(bundlesBucket), s.key(folder))
}

// addFiles records the bundle, grown by the files of a committed pack.
func (s *shelf) addFiles(folder string, b *bundle, files *pack.Writer) error {
	b.Size += files.Size
	b.Files += len(files.Files)
	for path, file := range files.Files {
		if err := errors.Join(s.put(filesBucket, s.key(folder+"/"+path), file), s.put(packsBucket, file.Pack, s.key(folder))); err != nil {
			return err
		}
	}
	return s.put(bundlesBucket, s.key(folder), b)
}

func (s *shelf) file(path string) (pack.File, bool, error) {
	return storage.GetJSON[pack.File](s.bucket(filesBucket), s.key(path))
}

// held gives a mirrored copy with all its files.
func (s *shelf) held(folder string) (*upstream.Held, error) {
	content, found, err := s.bundle(folder)
	if err != nil || !found || content.Copy == nil {
		return nil, cmp.Or(err, deletedMeanwhile())
	}
	held := &upstream.Held{Copied: upstream.Copied{Copy: *content.Copy, Entry: content.Entry, Dependencies: content.Dependencies}, Files: map[string]pack.File{}}
	for name := range s.names(filesBucket, folder+"/") {
		if held.Files[name], _, err = s.file(folder + "/" + name); err != nil {
			return nil, err
		}
	}
	return held, nil
}

func deletedMeanwhile() error {
	return route.Conflict("a copy was deleted during the sync: sync again")
}

func (s *shelf) dropBundle(folder string) error {
	for _, path := range slices.Collect(s.names(filesBucket, folder+"/")) {
		file, _, err := s.file(folder + "/" + path)
		if err := errors.Join(err, s.remove(filesBucket, s.key(folder+"/"+path)), s.remove(packsBucket, file.Pack)); err != nil {
			return err
		}
		if !slices.Contains(s.freed, file.Pack) {
			s.freed = append(s.freed, file.Pack)
		}
	}
	return s.remove(bundlesBucket, s.key(folder))
}
