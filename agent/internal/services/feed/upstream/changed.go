package upstream

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/services/feed/pack"
)

// Held is a copy that the device has, with its files by path.
type Held struct {
	Copied
	Files map[string]pack.File
}

func (h *Held) lacks(name string) bool {
	return slices.ContainsFunc(h.Lacks, func(lack Lack) bool { return lack.Name == name })
}

// Verdict is what an upstream says of a copy.
type Verdict struct {
	Changed bool
	// Fresh has the files that can be asked about more cheaply from now on, with their new Source.
	Fresh map[string]pack.File
}

// Check asks whether the upstream has other bytes for an item that says nothing new, or has gained what the copy
// lacks. It asks for the entry file and the dependencies or, if thorough is set, for every file.
func (c *Client) Check(ctx context.Context, item *Item, held *Held, thorough bool, limit int64) (Verdict, error) {
	targets := map[string]*url.URL{}
	if !item.Fixed() {
		for name := range held.Files {
			if target := held.locate(name); thorough && target != nil && !strings.HasPrefix(name, elsewhere) {
				targets[name] = target
			}
		}
		for name, target := range item.dependencies {
			targets[held.Dependencies[name]] = target
		}
		targets[held.Entry] = item.link
	}
	verdict := Verdict{Fresh: map[string]pack.File{}}
	var failure error
	var lock sync.Mutex
	var asking sync.WaitGroup
	ask := func(question func() (bool, error)) {
		lock.Lock()
		settled := verdict.Changed || failure != nil
		lock.Unlock()
		if settled || c.downloads.Take(ctx) != nil {
			return
		}
		asking.Go(func() {
			defer c.downloads.Release()
			changed, err := question()
			lock.Lock()
			defer lock.Unlock()
			verdict.Changed, failure = verdict.Changed || changed, cmp.Or(failure, err)
		})
	}
	for _, name := range slices.Sorted(maps.Keys(targets)) {
		ask(func() (bool, error) {
			file := held.Files[name]
			changed, source, err := c.differs(ctx, targets[name], name, file, limit, io.Discard)
			if changed && item.isShell && name == held.Entry {
				return c.isNewPage(ctx, item, held, limit)
			}
			if err == nil && !changed && file.Source.ETag+file.Source.Modified == "" && source != (pack.Source{}) {
				file.Source.ETag, file.Source.Modified = source.ETag, source.Modified
				lock.Lock()
				defer lock.Unlock()
				verdict.Fresh[name] = file
			}
			if IsAbsent(err) && name != held.Entry {
				return true, nil
			}
			return changed, err
		})
	}
	for _, lack := range held.Lacks {
		if target, err := url.Parse(lack.URL); err == nil && IsWeb(target) {
			ask(func() (bool, error) {
				got, err := c.getFile(ctx, target, lack.Name, pack.Source{})
				if err != nil {
					return false, nil // It is lacking still, which the copy says already.
				}
				defer got.close()
				return got.response.ContentLength <= limit, nil
			})
		}
	}
	asking.Wait()
	return verdict, cmp.Or(ctx.Err(), failure)
}

// differs makes a conditional request. If a body comes, it goes to also, and its sum decides.
func (c *Client) differs(ctx context.Context, target *url.URL, name string, held pack.File, limit int64, also io.Writer) (bool, pack.Source, error) {
	got, err := c.getFile(ctx, target, name, held.Source)
	if err != nil {
		return false, pack.Source{}, err
	}
	defer got.close()
	source := sourceOf(got.response.Header)
	if got.response.StatusCode == http.StatusNotModified {
		// A server says "not modified since" of a file that was put back to an older one, too.
		if held.Source.ETag != "" || source.Modified == "" || source.Modified == held.Source.Modified {
			return false, source, nil
		}
		held.Source.Modified = ""
		return c.differs(ctx, target, name, held, limit, also)
	}
	digest := sha256.New()
	_, err = io.Copy(io.MultiWriter(digest, also), io.LimitReader(got, limit+1))
	return err == nil && hex.EncodeToString(digest.Sum(nil)) != cmp.Or(held.Source.SHA256, held.SHA256), source, err
}

// isNewPage tells a deployment from a page that differs at each request, as one with a nonce does.
func (c *Client) isNewPage(ctx context.Context, item *Item, held *Held, limit int64) (bool, error) {
	var pages [2]bytes.Buffer
	for at := range pages {
		if _, _, err := c.differs(ctx, item.link, held.Entry, pack.File{}, min(limit, MaxDocument), &pages[at]); err != nil {
			return false, err
		}
	}
	return bytes.Equal(pages[0].Bytes(), pages[1].Bytes()) || held.namesNewScript(pages[1].String()), nil
}
