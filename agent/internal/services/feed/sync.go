package feed

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
)

// keptCopies is how many copies of a pilet stay, for pages that are still open and for a rollback.
const keptCopies = 3

// sync copies what is new, and then switches to the upstream's set in one transaction.
// A finished copy outlasts a failure, unlisted, so that a poor link gets there in the end.
func (m *mirror) sync(ctx context.Context) error {
	s := m.service
	if err := s.syncs.Take(ctx); err != nil {
		return err
	}
	defer s.syncs.Release()
	remote, err := upstream.NewClient(m.source, "", upstream.Patience, s.options.Proxy)
	if err != nil {
		return err
	}
	defer remote.Close()
	items, etag, err := remote.Feed(ctx, m.etag)
	if errors.Is(err, upstream.ErrUnchanged) {
		return nil
	}
	if err != nil {
		return err
	}
	var folders []string
	err = s.update(m.feed, func(records *shelf) (err error) {
		if folders, err = records.matchCopies(items); err != nil {
			return err
		}
		return records.dropUnlisted(folders)
	})
	for at := 0; err == nil && at < len(items); at++ {
		if folders[at] == "" {
			if folders[at], err = m.copy(ctx, remote, &items[at]); err != nil {
				err = fmt.Errorf("%s %s: %w", items[at].Name, items[at].Version, err)
			}
		}
	}
	if err == nil {
		err = s.update(m.feed, func(records *shelf) error { return records.switchTo(items, folders) })
	}
	if err == nil {
		m.etag = etag
	}
	return err
}

func (m *mirror) copy(ctx context.Context, remote *upstream.Client, item *upstream.Item) (string, error) {
	files, err := m.service.packs.Create()
	if err != nil {
		return "", err
	}
	defer files.Discard()
	copied, err := remote.Copy(ctx, item, files, m.service.options.Limits)
	if err != nil {
		return "", err
	}
	// A folder of its own for each copy: an upstream may give one version other bytes, and browsers cache ours for ever.
	folder := copyMark + strings.ToLower(rand.Text()[:12])
	content := &bundle{Fields: item.Fields, Entry: copied.Entry, Dependencies: copied.Dependencies, Copy: &copied.Copy}
	return folder, m.service.updateWith(files, m.feed, func(records *shelf) error { return records.addFiles(folder, content, files) })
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
		folders[at] = held[items[at].Fingerprint()]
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

// switchTo makes the copies in folders the set that the feed serves.
func (s *shelf) switchTo(items []upstream.Item, folders []string) error {
	listed := map[string]bool{}
	for at := range items {
		listed[items[at].Name] = true
		if err := s.offer(&items[at], folders[at], at+1); err != nil {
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
	return s.checkSize()
}

func (s *shelf) offer(item *upstream.Item, folder string, position int) error {
	p, err := s.pilet(item.Name)
	if err != nil {
		return err
	}
	content, found, err := s.bundle(folder)
	if err != nil {
		return err
	}
	if !found {
		return route.Conflict("a copy of %s was deleted during the sync: sync again", item.Name)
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
	return errors.Join(err, s.dropUnlisted(nil))
}
