package feed

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
)

const (
	maxMisses = 4
	// A browser waits for a missing file, so the upstream gets less time than in a sync.
	missPatience, missWait = 3 * time.Second, 2 * time.Minute
	// missMemory is how long an absent file, or an upstream that was slow to fail, is not asked again.
	missMemory = 30 * time.Second
	slowToFail = time.Second
	maxAbsent  = 256
)

// missLog keeps kiosks from waiting on the upstream again and again.
type missLog struct {
	absent map[string]bool
	// until is when the log is forgotten; while closed is set, nothing is asked before then.
	until  time.Time
	closed bool
}

func (m *mirror) mayAsk(path string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Now().After(m.misses.until) {
		m.misses = missLog{}
	}
	return !m.misses.closed && !m.misses.absent[path]
}

func (m *mirror) noteMiss(path string, slow bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.misses.absent == nil || slow {
		m.misses = missLog{absent: map[string]bool{}, until: time.Now().Add(missMemory), closed: m.misses.closed || slow}
	}
	m.misses.absent[path] = true
	m.misses.closed = m.misses.closed || len(m.misses.absent) >= maxAbsent
}

// fetchMissing adds a file to a copy that may lack some, and reports whether to look for it again.
func (m *mirror) fetchMissing(ctx context.Context, path string) bool {
	s := m.service
	folder, name, _ := strings.Cut(path, "/")
	var content bundle
	err := s.view(m.feed, func(records *shelf) (err error) {
		content, _, err = records.bundle(folder)
		return err
	})
	if err != nil || content.Copy == nil || !pack.ValidPath(name) || content.Copy.Certain(name) || !m.mayAsk(path) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, missWait)
	defer cancel()
	if s.misses.Take(ctx) != nil {
		return false
	}
	defer s.misses.Release()
	// Those ahead in the queue may have fetched it, or found the upstream gone.
	if _, held, _ := s.findFile(m.feed, path); held || !m.mayAsk(path) {
		return held
	}
	began := time.Now()
	switch err := m.addMissing(ctx, folder, name, &content); {
	case err == nil, errors.Is(err, errHeld):
		return true
	case upstream.IsAbsent(err):
		m.noteMiss(path, false)
	case time.Since(began) > slowToFail && !errors.Is(ctx.Err(), context.Canceled):
		m.noteMiss(path, true)
	}
	return false
}

var errHeld = errors.New("another request has fetched the file")

func (m *mirror) addMissing(ctx context.Context, folder, name string, content *bundle) error {
	s := m.service
	remote, err := upstream.NewClient(m.source, content.Copy.Zone, missPatience, s.options.Proxy)
	if err != nil {
		return err
	}
	defer remote.Close()
	files, err := s.packs.Create()
	if err != nil {
		return err
	}
	defer files.Discard()
	room := pack.Limits{Bytes: s.options.Limits.Bytes - content.Size, Files: s.options.Limits.Files - content.Files}
	if err := remote.Missing(ctx, content.Copy, name, files, room); err != nil {
		return err
	}
	return s.updateWith(files, m.feed, func(records *shelf) error {
		content, found, err := records.bundle(folder)
		if err != nil || !found {
			return errors.Join(err, noSuchFile(name))
		}
		if _, held, _ := records.file(folder + "/" + name); held {
			return errHeld
		}
		if err := records.addFiles(folder, &content, files); err != nil {
			return err
		}
		var piletName string
		_ = json.Unmarshal(content.Fields["name"], &piletName)
		p, err := records.pilet(piletName)
		if err != nil || p.byID(folder) == nil {
			return err
		}
		p.byID(folder).sumUp(&content)
		return records.save(p)
	})
}
