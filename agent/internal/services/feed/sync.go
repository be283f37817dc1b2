package feed

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/services/feed/pack"
	"webdm/agent/internal/services/feed/upstream"
)

const (
	// copiesAtOnce is how many pilets one sync works on.
	copiesAtOnce = 4
	// longestHold is how long finished copies wait for the others, so that the set changes as a whole where it can.
	longestHold = 10 * time.Second
)

// job is the work on one item. Its folder is that of the item's copy, once there is one.
type job struct {
	item   *upstream.Item
	folder string
	err    error
}

// partialFailure is a sync that got all but some pilets.
type partialFailure struct {
	failures []string
	of       int
}

func (f *partialFailure) Error() string {
	return fmt.Sprintf("cannot copy %d of the %d pilets, of which any earlier copies stay: %s", len(f.failures), f.of, strings.Join(f.failures, "; "))
}

// sync copies what is new. If thorough is set, it also checks every file that no checksum vouches for.
func (m *mirror) sync(ctx context.Context, thorough bool) (err error) {
	if err := m.service.syncs.Take(ctx); err != nil {
		return err
	}
	defer m.service.syncs.Release()
	// The shell follows the pilets' switch, which a slow pilet can put off only for a while.
	var shell sync.WaitGroup
	var shellErr error
	confirm := func(context.Context) error { return nil }
	beginShell := sync.OnceFunc(func() {
		if m.shell != "" {
			shell.Go(func() { shellErr = m.syncShell(ctx, confirm, thorough) })
		}
	})
	if m.source.URL != "" {
		remote, failure := upstream.NewClient(m.source, "", upstream.Patience, m.service.options.Proxy)
		if failure != nil {
			return failure
		}
		defer remote.Close()
		confirm = remote.ConfirmFeed
		err = m.syncPilets(ctx, remote, thorough, beginShell)
	}
	// Where the feed cannot be read, what answers at the shell's address may well be a captive portal.
	_, partly := errors.AsType[*partialFailure](err)
	if m.reached = err == nil || partly; m.reached {
		beginShell()
	}
	if shell.Wait(); m.source.URL == "" {
		m.reached = shellErr == nil
	}
	if m.reached {
		if m.fetchOwed(ctx); thorough {
			m.lastThorough = time.Now()
		}
	}
	return errors.Join(err, shellErr)
}

func (m *mirror) syncPilets(ctx context.Context, remote *upstream.Client, thorough bool, switched func()) error {
	s := m.service
	items, etag, err := remote.Feed(ctx, m.etag)
	if errors.Is(err, upstream.ErrUnchanged) {
		return nil
	}
	if err != nil {
		return err
	}
	m.etag = ""
	var folders []string
	err = s.update(m.feed, func(records *shelf) (err error) {
		if folders, err = records.matchCopies(items); err != nil {
			return err
		}
		return records.dropUnlisted(folders)
	})
	if err != nil {
		return err
	}
	jobs := make([]job, len(items))
	for at := range items {
		jobs[at] = job{item: &items[at], folder: folders[at]}
	}
	if err := m.work(ctx, remote, jobs, thorough, switched); err != nil {
		return err
	}
	failure, settled := &partialFailure{of: len(jobs)}, true
	for _, done := range jobs {
		if done.err != nil && !isUpstreams(done.err) {
			return done.err
		}
		if done.err != nil {
			failure.failures = append(failure.failures, fmt.Sprintf("%s: %v", strings.TrimSpace(done.item.Name+" "+done.item.Version), done.err))
		}
		settled = settled && done.item.Fixed()
	}
	if len(failure.failures) > 0 {
		return failure
	}
	if ready, err := s.piletsReadiness(m.feed); settled && ready.Ready && err == nil {
		m.etag = etag
	}
	return nil
}

// work does the jobs, and then switches to their outcome in one transaction. If some are slow, the rest go ahead.
// A finished copy outlasts an interruption, unlisted, so that a poor link gets there in the end.
func (m *mirror) work(ctx context.Context, remote *upstream.Client, jobs []job, thorough bool, switched func()) (err error) {
	type outcome struct {
		at int
		job
	}
	outcomes, hold := make(chan outcome), time.NewTicker(longestHold)
	defer hold.Stop()
	commit := func() error {
		return m.service.update(m.feed, func(records *shelf) error { return records.switchTo(jobs) })
	}
	for begun, running := 0, 0; begun < len(jobs) || running > 0; {
		for ; begun < len(jobs) && running < copiesAtOnce; begun, running = begun+1, running+1 {
			next := outcome{begun, jobs[begun]}
			go func() {
				next.folder, next.err = m.refresh(ctx, remote, next.job, thorough)
				outcomes <- next
			}()
		}
		select {
		case done := <-outcomes:
			jobs[done.at], running = done.job, running-1
		case <-hold.C:
			err = cmp.Or(err, commit())
			switched()
		}
	}
	if ctx.Err() != nil || err != nil {
		return cmp.Or(ctx.Err(), err)
	}
	return commit()
}

// refresh gives the folder of the item's best copy, also along with an error.
func (m *mirror) refresh(ctx context.Context, remote *upstream.Client, next job, thorough bool) (string, error) {
	s := m.service
	if next.item.Problem != nil || ctx.Err() != nil {
		return next.folder, cmp.Or(next.item.Problem, ctx.Err())
	}
	earlier := next.folder
	if earlier != "" {
		if changed, err := m.hasChanged(ctx, remote, next.item, earlier, thorough); !changed {
			return earlier, err
		}
	} else if err := s.view(m.feed, func(records *shelf) error {
		p, err := records.pilet(next.item.Name)
		for _, v := range p.Versions {
			if v.mirrored() && (earlier == "" || earlier != p.Offered) {
				earlier = v.ID
			}
		}
		return err
	}); err != nil {
		return "", err
	}
	// A folder of its own for each copy: an upstream may give one version other bytes, and browsers cache ours for ever.
	folder := copyMark + strings.ToLower(rand.Text()[:12])
	err := m.copy(ctx, remote, next.item, earlier, func(content *bundle, files *pack.Writer) error {
		return s.updateWith(files, m.feed, func(records *shelf) error { return records.addFiles(folder, content, files) })
	})
	if err != nil {
		return next.folder, err
	}
	return folder, nil
}

// hasChanged asks the upstream about a copy whose item reads as it did.
func (m *mirror) hasChanged(ctx context.Context, remote *upstream.Client, item *upstream.Item, folder string, thorough bool) (bool, error) {
	s := m.service
	var held *upstream.Held
	err := s.view(m.feed, func(records *shelf) error {
		content, _, err := records.bundle(folder)
		if err == nil && (!item.Fixed() || content.Copy == nil || content.Copy.Outdated() || len(content.Copy.Lacks) > 0) {
			held, err = records.held(folder)
		}
		return err
	})
	if held == nil || held.Outdated() {
		return held != nil, err
	}
	verdict, err := remote.Check(ctx, item, held, thorough, s.options.Limits.Bytes)
	if verdict.Changed || err != nil || len(verdict.Fresh) == 0 {
		return verdict.Changed, err
	}
	return false, s.update(m.feed, func(records *shelf) (err error) {
		for name, file := range verdict.Fresh {
			if _, stillHeld, _ := records.file(folder + "/" + name); stillHeld {
				err = errors.Join(err, records.put(filesBucket, records.key(folder+"/"+name), file))
			}
		}
		return err
	})
}

// copy fetches the item's files, with those that browsers taught the copy in the folder earlier, and hands them to keep.
func (m *mirror) copy(ctx context.Context, remote *upstream.Client, item *upstream.Item, earlier string, keep func(*bundle, *pack.Writer) error) error {
	s := m.service
	var hints []string
	_ = s.view(m.feed, func(records *shelf) error {
		held, err := records.held(earlier)
		if err != nil { // Without an earlier copy there is nothing to learn from.
			return err
		}
		hints = learned(held)
		for _, path := range m.owedFiles() {
			if name, ours := strings.CutPrefix(path, earlier+"/"); ours {
				hints = append(hints, held.Portable(name))
			}
		}
		return nil
	})
	files, err := s.packs.Create()
	if err != nil {
		return err
	}
	defer files.Discard()
	copied, err := remote.Copy(ctx, item, hints, files, s.options.Limits)
	if err != nil {
		return err
	}
	return keep(&bundle{Fields: item.Fields, Entry: copied.Entry, Dependencies: copied.Dependencies, Copy: &copied.Copy}, files)
}
