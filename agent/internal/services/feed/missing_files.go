package feed

import (
	"context"
	"errors"
	"slices"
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
	maxOwed    = 32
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
	if err != nil || content.Copy == nil || !content.Copy.MayHave(name) {
		return false
	}
	if !m.mayAsk(path) {
		m.owe(path, content.Copy)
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
	case errors.Is(ctx.Err(), context.Canceled):
	default:
		if m.owe(path, content.Copy); time.Since(began) > slowToFail {
			m.noteMiss(path, true)
		}
	}
	return false
}

// owe notes a file that a screen went without, unless it is known or likely that the upstream has none either.
func (m *mirror) owe(path string, held *upstream.Copy) {
	_, name, _ := strings.Cut(path, "/")
	askedUnbidden := strings.HasSuffix(name, ".map") || strings.HasSuffix(name, ".txt") || strings.Contains(name, ".well-known/") || strings.Contains(name, "apple-touch-icon") ||
		strings.HasSuffix(name, "favicon.ico")
	if askedUnbidden || !pack.IsAsset(name) || slices.Contains(held.Absent, name) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.misses.absent[path] && len(m.owed) < maxOwed && !slices.Contains(m.owed, path) {
		m.owed = append(m.owed, strings.Clone(path))
		m.service.changed()
	}
}

func (m *mirror) owedFiles() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.owed)
}

// fetchOwed is for when the upstream answers again. A file that still cannot be had is owed anew.
func (m *mirror) fetchOwed(ctx context.Context) {
	m.mu.Lock()
	owed := m.owed
	m.owed, m.misses = nil, missLog{}
	m.mu.Unlock()
	for _, path := range owed {
		m.fetchMissing(ctx, path)
	}
}

var errHeld = errors.New("another request has fetched the file")

func (m *mirror) addMissing(ctx context.Context, folder, name string, content *bundle) error {
	s := m.service
	source := m.source
	if strings.HasPrefix(folder, shellMark) {
		// Anyone may choose the name, and a shell's files can be anywhere on its origin.
		source = upstream.Source{URL: m.shell, CA: source.CA}
	}
	remote, err := upstream.NewClient(source, content.Copy.Zone, missPatience, s.options.Proxy)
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
		all, err := records.pilets()
		for _, p := range all {
			if grown := p.byID(folder); grown != nil {
				grown.sumUp(&content)
				return records.save(p)
			}
		}
		return err
	})
}

// learned lists the files of a copy that only browsers' misses have shown. Each came in a pack of its own.
func learned(held *upstream.Held) []string {
	names := slices.Clone(held.Learned)
	for name, file := range held.Files {
		if held.Entry != "" && file.Pack != held.Files[held.Entry].Pack {
			names = append(names, held.Portable(name))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
