package feed

import (
	"errors"
	"slices"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/feed/upstream"
)

// keptCopies is how many copies of a pilet stay, for pages that are still open and for a rollback.
const keptCopies = 3

// mirrorRecord outlasts a restart, so that a device that boots offline still knows what it lacks.
type mirrorRecord struct {
	// Uncopied gives the reason for each pilet that the upstream lists, and of which there is no copy at all.
	Uncopied map[string]string `json:"uncopied,omitempty"`
}

func (s *shelf) mirrorRecord() (mirrorRecord, bool, error) {
	return storage.GetJSON[mirrorRecord](s.bucket(mirrorsBucket), s.feed)
}

// matchCopies gives the folder of each item's copy, or "" where there is none yet.
func (s *shelf) matchCopies(items []upstream.Item) ([]string, error) {
	held := map[string]string{}
	for id := range s.names(bundlesBucket, copyMark) {
		content, _, err := s.bundle(copyMark + id)
		if err != nil {
			return nil, err
		}
		held[content.Copy.Fingerprint] = copyMark + id
	}
	folders := make([]string, len(items))
	for at := range items {
		if items[at].Problem != nil {
			continue
		}
		p, err := s.pilet(items[at].Name)
		if err != nil {
			return nil, err
		}
		// After a redeployment two copies match, of which the one in use is the later.
		folders[at] = held[items[at].Fingerprint()]
		if offered, _, _ := s.bundle(p.Offered); offered.Copy != nil && offered.Copy.Fingerprint == items[at].Fingerprint() {
			folders[at] = p.Offered
		}
	}
	return folders, nil
}

// dropUnlisted deletes the copies of unfinished syncs, but for those that are still wanted.
func (s *shelf) dropUnlisted(wanted []string) error {
	all, err := s.pilets()
	used := map[string]bool{}
	for _, p := range all {
		for _, v := range p.Versions {
			used[v.ID] = true
		}
	}
	for _, id := range slices.Collect(s.names(bundlesBucket, copyMark)) {
		if folder := copyMark + id; err == nil && !used[folder] && !slices.Contains(wanted, folder) {
			err = s.dropBundle(folder)
		}
	}
	return err
}

// switchTo makes the upstream's list the set that the feed serves. A pilet with no new copy keeps the one that it has.
func (s *shelf) switchTo(jobs []job) error {
	listed := map[string]bool{}
	for at, next := range jobs {
		listed[next.item.Name] = true
		if err := s.offer(next.item, next.folder, at+1); err != nil {
			return err
		}
	}
	all, err := s.pilets()
	newSet := s.dirty
	for _, p := range all {
		switch {
		case err != nil || listed[p.name]:
			continue
		case p.Offered != "": // Its files stay until the next change, for pages that are open.
			p.Offered, p.Position = "", 0
		case newSet:
			p.retain(0, true)
		}
		err = s.save(p)
	}
	if err != nil {
		return err
	}
	return errors.Join(s.checkSize(), s.noteUncopied(jobs))
}

// noteUncopied keeps a pilet's first reason, since later ones differ in passing details and would be written each time.
func (s *shelf) noteUncopied(jobs []job) error {
	before, _, err := s.mirrorRecord()
	record := mirrorRecord{Uncopied: map[string]string{}}
	for _, next := range jobs {
		p, failure := s.pilet(next.item.Name)
		switch err = errors.Join(err, failure); {
		case p.Offered != "":
		case before.Uncopied[p.name] != "":
			record.Uncopied[p.name] = before.Uncopied[p.name]
		case next.err != nil:
			record.Uncopied[p.name] = oneLine(next.err.Error(), 400)
		default:
			record.Uncopied[p.name] = ""
		}
	}
	return errors.Join(err, s.put(mirrorsBucket, s.feed, record))
}

func (s *shelf) offer(item *upstream.Item, folder string, position int) error {
	p, err := s.pilet(item.Name)
	if err != nil {
		return err
	}
	if folder == "" {
		if p.Offered == "" {
			return nil
		}
		p.Position = position
		return s.save(p)
	}
	content, found, err := s.bundle(folder)
	if err != nil {
		return err
	}
	if !found {
		return deletedMeanwhile()
	}
	content.Fields = item.Fields // Its config can change while its files do not.
	if p.byID(folder) == nil {
		p.Versions = append(p.Versions, version{ID: folder, Version: item.Version, AddedAt: now()})
	}
	p.byID(folder).Spec = item.Spec
	p.byID(folder).sumUp(&content)
	p.Offered, p.Position = folder, position
	p.retain(keptCopies, true)
	return errors.Join(s.put(bundlesBucket, s.key(folder), content), s.save(p))
}

// dropCopies deletes all that came from an upstream.
func (s *shelf) dropCopies() error {
	all, err := s.pilets()
	for _, p := range all {
		p.drop((*version).mirrored)
		err = errors.Join(err, s.save(p))
	}
	return errors.Join(err, s.dropUnlisted(nil), s.remove(mirrorsBucket, s.feed))
}
